"""Lay out a MATLAB file's variables as grids: those of one length stand side by side."""

import datetime
import re
from collections.abc import Sequence
from itertools import chain

import numpy as np

from bayesvar.common.arguments import position_of, quoted
from bayesvar.data.dates import decimal_years
from bayesvar.data.reading.grid import Cell, Grid, cell_of, grid_of, require_shape
from bayesvar.data.reading.labels import label_of
from bayesvar.data.reading.mat_files import variables_of
from bayesvar.errors import InputError

_NAMES = re.compile(r"name|label|header|mnem|^vars?$|^variables$|^series$", re.IGNORECASE)
_DATENUM_OFFSET = 366  # MATLAB counts days from the year 0, and Python from the year 1
_DATENUMS = (584_389, 803_535)  # the years 1600 to 2199

Column = tuple[str, list[Cell]]


def matlab_grids(content: bytes, sheet: str | None, notices: list[str]) -> dict[str, Grid]:
    """A grid for each length, under its widest variable's name; or `sheet` with its dates."""
    variables = variables_of(content)
    if unread := [name for name, value in variables.items() if value is None]:
        notices.append(
            f"Variables that are neither matrices nor lists of text were left out: "
            f"{quoted(unread[:10])}. Save a MATLAB table with writetable, and dates with datenum."
        )
    texts = {name: value for name, value in variables.items() if isinstance(value, list)}
    matrices = {
        name: value.T if len(value) == 1 else value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.size > 1
    }
    dates: dict[str, list[Cell]] = {
        name: list(lines)
        for name, lines in texts.items()
        if lines[1:] and all(map(label_of, lines))
    }
    for name, matrix in list(matrices.items()):
        if matrix.shape[1] == 1 and (found := _as_dates(matrix[:, 0])):
            dates[name] = found
            del matrices[name]
    if not matrices:
        raise InputError("The MATLAB file holds no matrix or vector of values.")
    lengths = {len(cells) for cells in dates.values()}
    for name, matrix in matrices.items():
        if len(matrix) not in lengths and matrix.shape[1] in lengths:
            matrices[name] = matrix.T
    titles = {name: _titles(name, matrices, texts) for name in matrices}
    if sheet is not None:
        position_of(sheet, matrices, argument="sheet")
        matrices = {sheet: matrices[sheet]}

    groups: dict[int, list[str]] = {}
    for name, matrix in matrices.items():
        groups.setdefault(len(matrix), []).append(name)
    grids = {}
    for length, names in groups.items():
        require_shape(length, sum(matrices[name].shape[1] for name in names))
        columns: list[Column] = [item for item in dates.items() if len(item[1]) == length]
        for name in names:
            for place, (title, values) in enumerate(
                zip(titles[name], matrices[name].T, strict=True)
            ):
                found = None if place else _as_dates(values)
                column = (title, found or list(map(cell_of, values.tolist())))
                columns.insert(0 if found else len(columns), column)
        grids[max(names, key=lambda name: matrices[name].size)] = _grid(columns)
    return grids


def _grid(columns: Sequence[Column]) -> Grid:
    # An empty row would be taken for the table's end, or for a slip.
    rows = zip(*(chain([title], cells) for title, cells in columns), strict=True)
    return grid_of(["NaN" if cell == "" else cell for cell in row] for row in rows)


def _as_dates(values: np.ndarray) -> list[Cell] | None:
    """Evenly spaced decimal years, or days from `datenum`, as dates in text."""
    numbers = values.astype(float)
    if not np.isfinite(numbers).all():
        return None
    periods = decimal_years(numbers)
    if periods is not None and set(np.diff(periods.asi8)) in ({1}, {-1}):
        return [str(period) for period in periods]
    if _DATENUMS[0] <= numbers.min() and numbers.max() <= _DATENUMS[1]:
        steps = np.abs(np.diff(numbers))
        spacings = ((28, 31), (89, 92), (365, 366))
        if any(low <= steps.min() and steps.max() <= high for low, high in spacings):
            days = (datetime.date.fromordinal(int(n) - _DATENUM_OFFSET) for n in numbers)
            return [day.isoformat() for day in days]
    return None


def _titles(name: str, matrices: dict[str, np.ndarray], texts: dict[str, list[str]]) -> list[str]:
    """The file's list of names, if it can belong to no other matrix; else X_1, X_2 and so on."""
    matrix = matrices[name]
    width = matrix.shape[1]
    if width == 1:
        return [name]
    numbered = [f"{name}_{number}" for number in range(1, width + 1)]
    lists = {tuple(lines) for key, lines in texts.items() if _NAMES.search(key.split(".")[-1])}
    dated = _as_dates(matrix[:, 0]) is not None
    fitting = [lines for lines in lists if len(lines) in (width, width - dated) and all(lines)]
    if len(fitting) != 1:
        return numbered
    count = len(fitting[0])
    rivals = [
        other
        for other in matrices.values()
        if other.shape[1] == count or (other.shape[1] == count + 1 and _as_dates(other[:, 0]))
    ]
    return [*numbered[: width - count], *fitting[0]] if len(rivals) == 1 else numbered
