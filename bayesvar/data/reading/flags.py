"""Eurostat's flags, which it writes beside the values: 1.5 p, or : c."""

import re
from dataclasses import replace

from bayesvar.common.arguments import first_few
from bayesvar.data.reading.grid import Cell, Grid, text_of

CORNER = re.compile(r"[\w,]+\\\w+")  # such as unit,geo\TIME_PERIOD
FLAGS = re.compile(r"[bcdefimnprsuz]{1,4}|[bcdefimnprsuz]{0,4} ?[@|][CNP]")
_FLAGGED = re.compile(rf"(:|-?[\d.]+(?:[eE][-+]?\d+)?) ?({FLAGS.pattern})")


def without_flags(grid: Grid, notices: list[str]) -> Grid:
    """Only a table with Eurostat's corner loses its flags. Elsewhere 3m may be three million."""
    top = [text_of(cell) for cell in grid.rows[0]] if grid.rows else []
    corner = next((place for place, text in enumerate(top) if CORNER.fullmatch(text)), None)
    if corner is None:
        return grid
    rows: list[list[Cell]] = [list(cells) for cells in grid.rows]
    flags: dict[str, str] = {}
    for cells in rows[1:]:
        for column, cell in enumerate(cells[corner + 1 :], corner + 1):
            if isinstance(cell, str) and (flagged := _FLAGGED.fullmatch(cell.strip())):
                cells[column] = flagged[1]
                flags.setdefault(flagged[2], top[column])
    if flags:
        found = first_few(f"{flag!r} at {date}" for flag, date in flags.items())
        breaks = " A b marks a break in a series." if "b" in "".join(flags) else ""
        notices.append(f"Flags beside the values were left out: {found}.{breaks}")
    return replace(grid, rows=rows, columns=list(zip(*rows, strict=True)))
