"""The layout of printed results."""

import textwrap
from collections.abc import Iterable

WIDTH = 88


def paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH)


def notes(label: str, sentences: Iterable[str]) -> list[str]:
    """A paragraph for each sentence, such as "Problem: ..."."""
    return [paragraph(f"{label}: {sentence}") for sentence in sentences]


def pvalue_text(pvalue: float) -> str:
    """A p-value as results print it."""
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"
