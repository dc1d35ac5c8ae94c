"""A file in, a dated table out."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from bayesvar.data.dates import frequency_name
from bayesvar.data.reading.detection import only_layout
from bayesvar.data.reading.grid import MAX_CELLS, require_at_most
from bayesvar.data.reading.layout import Layout
from bayesvar.data.reading.numbers import decimal_mark, read_numbers
from bayesvar.data.reading.options import Options, texts
from bayesvar.data.reading.periods import check_order, one_period
from bayesvar.data.reading.sources import content_of, grids_of
from bayesvar.errors import DataWarning, InputError, Message


def read_table(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    columns: str | Sequence[str] | None = None,
    date_column: str | Sequence[str] | None = None,
    key_columns: str | Sequence[str] | None = None,
    first_period: str | int | pd.Period | None = None,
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
    """Read monthly, quarterly or annual series from CSV, TSV, Excel, Stata, Parquet or MATLAB.

    The result holds floats on a PeriodIndex without gaps, oldest first, with NaN where a value
    is missing. Labelled rows between the names and the data, such as FRED-QD's `transform`, are
    kept as `frame.attrs[label][column]`. In long and wide tables, a series is named by the keys
    that tell it from the others, as in "B1GQ, DE", and all its keys are kept in the same way.

    The layout is detected. Where a file can be read in two ways, the error names the option
    that settles it:

    - `sheet`: the name of the workbook's sheet, or of a MATLAB variable.
    - `columns`: the series to read; faults in the others then do not matter.
    - `date_column`: the name above the dates, or two names, such as ["year", "quarter"].
    - `key_columns`: the columns whose entries name the series, such as ["item", "geo"].
    - `first_period`: the date of the first row of an undated table, such as "1947Q1".
    - `date_order`: "day-first" or "month-first", for 01/02/2024.
    - `first_year`: the oldest date's year, where years have two digits.
    - `frequency`: "annual", "quarterly" or "monthly", where a file holds several, or for 1947:1.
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
        key_columns=texts(key_columns, "key_columns"),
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
    first = None if first_period is None else _first_period(first_period, frequency)
    try:
        content = content_of(Path(path).expanduser())
    except InputError as error:
        raise InputError(f"{path}: " + str(error)) from error.__cause__
    return table_of(content, str(path), options, first)


def table_of(
    content: bytes, origin: str, options: Options, first: pd.Period | None = None
) -> pd.DataFrame:
    """The table that a file's `content` holds. Messages begin with its `origin`."""
    losses: list[str] = []
    notices: list[str] = []
    try:
        with _collector_paused():
            grids = grids_of(content, options, losses)
            layout = only_layout(grids, first, options, notices)
            frame = _frame(layout, next(iter(grids.values())).separator, options, notices)
    except InputError as error:
        # What was lost on opening the file, such as formulas, may be the true cause.
        message = Message(f"{origin}:", str(error), *losses, sep=" ")
        raise InputError(message) from error.__cause__
    for notice in dict.fromkeys(losses + notices):
        DataWarning.warn(f"{origin}: " + notice)
    return frame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Parsing makes no cycles, yet searches for them would cost more than in step with size."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _first_period(value: object, frequency: str | None) -> pd.Period:
    period = one_period(value, "first_period")
    if period.freqstr == "D" and frequency:
        return period.asfreq({"annual": "Y", "quarterly": "Q", "monthly": "M"}[frequency])
    if period.freqstr not in ("Y-DEC", "Q-DEC", "M"):
        raise InputError(
            f"first_period must show the frequency, as '1947', '1947Q1' and '1947-01' do, "
            f"but is {value!r}."
        )
    return period


def _frame(
    layout: Layout, separator: str | None, options: Options, notices: list[str]
) -> pd.DataFrame:
    """The numbers, oldest first, with an empty row for each period that the file skips."""
    dates = layout.periods
    if options.frequency not in (None, found := frequency_name(dates)):
        raise InputError(
            f"frequency is {options.frequency!r}, but the dates are {found}. Drop the option: "
            "it does not convert data."
        )
    decimal = options.decimal or decimal_mark(
        layout.series, layout.others, dates, options, separator
    )
    values = read_numbers(layout.series, dates, options, decimal, notices)
    if not values:
        raise InputError("No named column holds numbers. Check header and separator.")
    calendar = pd.period_range(dates.min(), dates.max(), name="date")
    require_at_most(len(calendar) * len(values), MAX_CELLS, "cells")
    check_order(dates, notices)
    frame = pd.DataFrame(values, index=dates).reindex(calendar)
    frame.attrs = {label: entries for label, entries in layout.notes.items() if entries}
    return frame
