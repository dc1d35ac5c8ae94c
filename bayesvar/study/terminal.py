"""The short form of a report, for the screen."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Column, Table

from bayesvar.common.console import spelled_for
from bayesvar.study.results import Results, Section
from bayesvar.study.verdict import verdict_on


def print_results(results: Results, sections: dict[str, Section], report: Path) -> None:
    """Print the finding, the main tables, and the verdict."""
    console = Console(markup=False, highlight=False, emoji=False)

    def printable(text: str) -> str:
        return spelled_for(console.encoding, text.replace("−", "-").replace("–", "-"))

    for section in sections.values():
        if section.finding:
            console.print(printable(f"\n{' '.join(section.finding)}"))
    console.print()
    for name in ("multiplier", "tax_multiplier", "variance_shares", "modes", "comparison"):
        if name in sections and (table := sections[name].table):
            # With both bands, the multiplier's table would not fit 80 columns.
            kept = [place for place, title in enumerate(table.header) if title != "68% band"]
            columns = (Column(table.header[i], justify="right", overflow="fold") for i in kept)
            shown = Table(*columns, box=box.SIMPLE_HEAD, padding=0)
            for row in table.rows:
                # The band of a share that is 100% by construction would not fit either.
                cells = (row.cells[i].replace("[100.0, 100.0]", "") for i in kept)
                shown.add_row(*map(printable, cells))
            console.print(printable(table.caption), shown)
    verdict = verdict_on(results)
    console.print(verdict.title, style="bold green" if verdict.ok else "bold red")
    for sentence in (*verdict.reasons, *verdict.cautions):
        console.print(printable(sentence))
    console.print(printable(f"\nReport: {report}"), soft_wrap=True)
