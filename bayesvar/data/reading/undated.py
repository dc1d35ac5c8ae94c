"""Tables without dates, whose first period the user gives."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from bayesvar.data.reading.axis import Axis
from bayesvar.data.reading.grid import Cell, Grid, grid_of, text_of
from bayesvar.data.reading.layout import Layout, find_layout
from bayesvar.data.reading.numbers import is_number, is_text, number_of
from bayesvar.data.reading.options import Options
from bayesvar.errors import InputError, advise

_SUMMARY = re.compile(r"mean|average|total|sum|median|std\.?( dev\.?)?", re.IGNORECASE)


def undated_layout(grid: Grid, first: pd.Period, options: Options, notices: list[str]) -> Layout:
    """Each row below the names is one period, so no row may be in doubt."""
    numeric = [row for row, cells in enumerate(grid.rows) if _mostly_numbers(cells)]
    numeric = [row for row in numeric if row >= (options.header or 0)]
    if len(numeric) < 2:
        raise InputError("No rows of numbers were found. Check separator, header and last_row.")
    worded = [row for row in range(numeric[0]) if any(map(is_text, grid.rows[row]))]
    top = options.header or (worded[-1] + 1 if worded else 0)
    last = max(row for row in range(top, len(grid.rows)) if any(map(is_number, grid.rows[row])))
    while last + 1 < len(grid.rows) and _marked_missing(grid.rows[last + 1]):
        last += 1
    rows = list(range(top, last + 1))
    for row in rows:
        blank = all(cell == "" for cell in grid.rows[row])
        summary = any(_SUMMARY.fullmatch(text_of(cell)) for cell in grid.rows[row])
        if summary or (blank and not (grid.lengths and grid.lengths[row] > 1)):
            raise InputError(
                f"Row {row + 1} is {'empty' if blank else 'a summary'}, and would move the dates. "
                "Delete it, write NA if a period is missing there, "
                + advise("or pass {header} or {last_row}.", "reader")
            )
    if top == 0:
        grid, rows = _with_numbered_names(grid), [row + 1 for row in rows]
    grid = _with_title_for_row_names(grid, rows)
    counted = grid.rows[rows[0] - 1][0] == ""
    if counted and any(grid.rows[row][0] != "" for row in rows):
        _require_counting(grid, rows)
    axis = Axis(grid, (0,) if counted else (), rows, pd.period_range(first, periods=len(rows)))
    return find_layout(axis, options, notices)


def _mostly_numbers(cells: Sequence[Cell]) -> bool:
    return sum(map(is_number, cells)) >= max(sum(map(is_text, cells)), 1)


def _marked_missing(cells: Sequence[Cell]) -> bool:
    return any(cells) and not any(map(is_text, cells))


def _with_numbered_names(grid: Grid) -> Grid:
    first = [number_of(cell, ".") for cell in grid.rows[0] if cell != ""]
    if first in (list(range(len(first))), list(range(1, len(first) + 1))) and first[1:]:
        raise InputError(
            "Row 1 may be values, or the numbers of the columns. "
            + advise("Pass {header} if it names them, or add a row of names.", "reader", header=1)
        )
    names: list[Cell] = [f"column_{number}" for number in range(1, len(grid.columns) + 1)]
    named = grid_of([names, *map(list, grid.rows)], separator=grid.separator)
    return replace(named, lengths=[len(names), *grid.lengths] if grid.lengths else ())


def _with_title_for_row_names(grid: Grid, rows: list[int]) -> Grid:
    """R's write.table leaves the row numbers without a title, so the names stand one too early."""
    header = rows[0] - 1
    if not grid.lengths or {grid.lengths[row] for row in rows} != {grid.lengths[header] + 1}:
        return grid
    if grid.rows[header][-1] != "":
        return grid
    lines = [list(cells) for cells in grid.rows]
    lines[header] = ["", *lines[header][:-1]]
    lengths = [length + (row == header) for row, length in enumerate(grid.lengths)]
    return replace(grid_of(lines, separator=grid.separator), lengths=lengths)


def _require_counting(grid: Grid, rows: list[int]) -> None:
    numbers = [number_of(grid.rows[row][0], ".") for row in rows]
    for row, (before, number) in zip(rows[1:], pairwise(numbers), strict=True):
        if before is None or number != before + 1:
            raise InputError(
                f"The unnamed first column does not count the rows: row {row + 1} has "
                f"{text_of(grid.rows[row][0])[:40]!r}. Rows may be missing or out of order. "
                "Mend them, or name the column."
            )
