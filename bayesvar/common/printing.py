"""The layout of printed results."""

import textwrap
from collections.abc import Iterable

WIDTH = 88


def paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH)


def notes(label: str, sentences: Iterable[str]) -> list[str]:
    """A paragraph for each sentence, such as "Problem: ..."."""
    return [paragraph(f"{label}: {sentence}") for sentence in sentences]
