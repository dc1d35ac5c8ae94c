"""The layout of printed results."""

import textwrap
from collections.abc import Iterable, Mapping

WIDTH = 88


def paragraph(text: str) -> str:
    return textwrap.fill(text, WIDTH)


def notes(label: str, sentences: Iterable[str]) -> list[str]:
    """A paragraph for each sentence, such as "Problem: ..."."""
    return [paragraph(f"{label}: {sentence}") for sentence in sentences]


def pvalue_text(pvalue: float) -> str:
    """A p-value as results print it."""
    return "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def fact_list(title: str, facts: Mapping[str, str]) -> str:
    """`title`, and under it each fact beside its name."""
    margin = " " * (max(map(len, facts)) + 4)
    lines = (
        textwrap.fill(f"  {name}:".ljust(len(margin)) + fact, WIDTH, subsequent_indent=margin)
        for name, fact in facts.items()
        if fact
    )
    return "\n".join([title, *lines])


def check_report(verdict: str, rows: list[tuple[str, str, float]], problems: Iterable[str]) -> str:
    """The verdict, a row for each check with what it looks at and its p-value, and the problems."""
    table = [f"{'check':<17}{'looks at':<34}p-value"]
    table += [f"{name:<17}{subject:<34}{pvalue_text(p):>7}" for name, subject, p in rows]
    return "\n\n".join([verdict, "\n".join(table), *notes("Problem", problems)])
