"""A file in, a dated table out."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from bayesvar.common.arguments import quoted
from bayesvar.data.dates import frequency_name
from bayesvar.data.reading.axis import Axis, NoDates, find_axis
from bayesvar.data.reading.grid import MAX_CELLS, Grid, require_at_most
from bayesvar.data.reading.layout import find_layout
from bayesvar.data.reading.numbers import decimal_mark, read_numbers
from bayesvar.data.reading.options import Options, texts
from bayesvar.data.reading.sources import grids_of
from bayesvar.errors import DataWarning, InputError, advise


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    columns: str | Sequence[str] | None = None,
    date_column: str | Sequence[str] | None = None,
    date_order: str | None = None,
    first_year: int | None = None,
    frequency: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    duplicates: str | None = None,
    header: int | None = None,
    last_row: int | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read monthly, quarterly or annual series from CSV, TSV, xlsx, xls, Stata or Parquet.

    The result holds floats on a PeriodIndex without gaps, oldest first, with NaN where a value
    is missing. Labelled rows between the names and the data, such as FRED-QD's `transform`, are
    kept as `frame.attrs[label][column]`.

    The layout is detected. Where a file can be read in two ways, the error names the option
    that settles it:

    - `sheet`: the name of the workbook's sheet.
    - `columns`: the series to read; faults in the others then do not matter.
    - `date_column`: the name above the dates, or two names, such as ["year", "quarter"].
    - `date_order`: "day-first" or "month-first", for 01/02/2024.
    - `first_year`: the oldest date's year, where years have two digits.
    - `frequency`: "quarterly" or "monthly", for 1947:1.
    - `decimal`: "." or ","; the other mark then separates thousands.
    - `missing`: further marks of a missing value, such as ["x", -999].
    - `duplicates`: keep the "first" or "last" series of a repeated name, or "number" them.
    - `header`: the row of names, from 1; their column where time runs across.
    - `last_row`: the last row to read.
    - `separator`: ",", ";", "\\t", "|" or " ".
    - `encoding`: such as "cp1251".
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path must be the path of a file, not {type(path).__name__}.")
    options = Options(
        sheet=sheet,
        columns=texts(columns, "columns"),
        date_column=texts(date_column, "date_column"),
        date_order=date_order,
        first_year=first_year,
        frequency=frequency,
        decimal=decimal,
        missing=texts(missing, "missing"),
        duplicates=duplicates,
        header=header,
        last_row=last_row,
        separator=separator,
        encoding=encoding,
    )
    notices: list[str] = []
    try:
        grids = grids_of(Path(path).expanduser(), options, notices)
        frame = _frame(_only_table(grids, options), options, notices)
    except InputError as error:
        raise InputError(f"{path}: " + str(error)) from error.__cause__
    for notice in notices:
        DataWarning.warn(f"{path}: " + notice)
    return frame


def _only_table(grids: dict[str, Grid], options: Options) -> Axis:
    if len(grids) == 1:
        return find_axis(next(iter(grids.values())), options)
    dated = [name for name, grid in grids.items() if _has_dates(grid)]
    if len(dated) != 1:
        raise InputError(
            f"{'Several sheets hold' if dated else 'No sheet seems to hold'} dated series. "
            + advise("Pass {sheet}", "reader")
            + f", as one of {quoted(dated or grids)}."
        )
    return find_axis(grids[dated[0]], options)


def _has_dates(grid: Grid) -> bool:
    try:
        find_axis(grid, Options())
    except InputError as error:
        return not isinstance(error, NoDates)
    return True


def _frame(axis: Axis, options: Options, notices: list[str]) -> pd.DataFrame:
    found = frequency_name(axis.periods)
    if options.frequency not in (None, found):
        raise InputError(
            f"frequency is {options.frequency!r}, but the dates are {found}. Drop the option: "
            "it does not convert data."
        )
    layout = find_layout(axis, options, notices)
    decimal = options.decimal or decimal_mark(
        layout.series, layout.others, axis.periods, options, axis.grid.separator
    )
    values = read_numbers(layout.series, axis.periods, options, decimal, notices)
    if not values:
        raise InputError("No named column holds numbers. Check header and separator.")
    frame = _on_calendar(pd.DataFrame(values, index=axis.periods), notices)
    frame.attrs = layout.notes
    return frame


def _on_calendar(frame: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """Put the rows oldest first, with an empty row for each period that the file skips."""
    dates = frame.index
    calendar = pd.period_range(dates.min(), dates.max(), name="date")
    require_at_most(len(calendar) * frame.shape[1], MAX_CELLS, "cells")
    absent = calendar.difference(dates)
    forward = np.diff(dates.asi8) > 0
    if forward.any() and not forward.all():
        row = int(np.argmax(forward != (forward.mean() > 0.5)))
        disorder = f"The dates are out of order: {dates[row + 1]} follows {dates[row]}"
        if len(absent):
            raise InputError(f"{disorder}, and {absent[0]} is absent. One may be mistyped.")
        notices.append(f"{disorder}. They were sorted.")
    if len(absent):
        more = f" and {len(absent) - 1} later periods" if len(absent) > 1 else ""
        notices.append(f"The dates skip {absent[0]}{more}; the values there count as missing.")
    return frame.reindex(calendar)
