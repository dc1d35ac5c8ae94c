"""Turn what users pass as data into a clean table, or say what is wrong with it."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayesvar.common.arguments import quoted
from bayesvar.data.dates import in_time_order, time_index
from bayesvar.errors import InputError, advise
from bayesvar.numerics.arrays import Floats


def default_names(count: int) -> tuple[str, ...]:
    """Names for variables that have none: y1, y2, ..."""
    return tuple(f"y{number}" for number in range(1, count + 1))


def as_frame(data: object, *, allow_missing: bool = False) -> pd.DataFrame:
    """Copy a DataFrame, Series or array into a finite float64 frame, oldest row first.

    The columns get distinct string names. The index is a PeriodIndex without gaps or repeats
    where the rows are dated, and integers otherwise.
    """
    table = _as_table(as_pandas(data))
    if table.empty:
        raise InputError(f"data is empty: it has {len(table)} rows and {table.shape[1]} columns.")
    names = pd.Index([str(name) for name in table.columns])
    if names.has_duplicates:
        raise InputError(
            f"The column name {names[names.duplicated()][0]!r} is repeated. "
            "Give each column its own name."
        )
    table = table.set_axis(names, axis=1).set_axis(time_index(table.index))
    table = in_time_order(table, may_list_events=allow_missing)
    values = np.column_stack([finite_numbers(table[name], allow_missing) for name in names])
    return pd.DataFrame(values, index=table.index.copy(deep=True), columns=names)


def as_pandas(data: Any) -> Any:
    """A Polars or Arrow table in pandas, indexed by its column of dates. Others pass through."""
    if type(data).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return data
    if not hasattr(data, "to_pandas"):
        raise InputError(f"A {type(data).__name__} holds no values yet. Call its collect() first.")
    table = data.to_pandas()
    if isinstance(table, pd.Series):
        return table.rename(table.name or None)
    others = [
        name
        for name, column in table.items()
        if pd.api.types.infer_dtype(column) in ("date", "datetime", "datetime64", "string")
    ]
    if others[1:]:
        raise InputError(
            f"The columns {quoted(others)} hold dates or text. Keep the one with the dates."
        )
    return table.set_index(others[0]) if others else table


def place_of(label: object) -> str:
    """A row label as messages print it: '1947Q1' or 'row 12'."""
    return str(label) if isinstance(label, pd.Period) else f"row {label}"


def span_of(rows: pd.DataFrame | pd.Series | pd.Index) -> str:
    """The first and last row as messages print them: '1947Q1 to 2013Q4'."""
    labels = rows if isinstance(rows, pd.Index) else rows.index
    return f"{place_of(labels[0])} to {place_of(labels[-1])}"


def _as_table(data: object) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        if isinstance(data.columns, pd.MultiIndex):
            raise InputError("The columns have several levels. Give each column one name.")
        return data
    if isinstance(data, pd.Series):
        return data.to_frame(default_names(1)[0] if data.name is None else data.name)
    wanted = "data must be a DataFrame, a Series or an array of shape (periods, variables)"
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise InputError(f"{wanted}, but its rows differ in length.") from error
    if array.ndim not in (1, 2):
        found = f"shape {array.shape}" if array.ndim else f"a {type(data).__name__}"
        raise InputError(f"{wanted}, not {found}.")
    table = pd.DataFrame(array)
    return table if array.dtype.names else table.set_axis(default_names(table.shape[1]), axis=1)


def finite_numbers(column: pd.Series, allow_missing: bool) -> Floats:
    if not pd.api.types.is_any_real_numeric_dtype(column.dtype):
        _require_numbers(column.dropna())
        column = column.astype(object).where(column.notna(), np.nan)
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    missing = np.isnan(values) & (not allow_missing)
    for fault, bad in (("missing", missing), ("infinite", np.isinf(values))):
        if bad.any():
            more = f" and in {bad.sum() - 1} later rows" if bad.sum() > 1 else ""
            raise InputError(
                f"Column {column.name!r} is {fault} at {place_of(column.index[bad][0])}{more}. "
                "Supply the values, shorten the sample or drop the column."
            )
    return values


def _require_numbers(column: pd.Series) -> None:
    is_number = [isinstance(cell, Real | Decimal) and not isinstance(cell, bool) for cell in column]
    others = column[~np.array(is_number, dtype=bool)].astype(object)
    if others.empty:
        return
    # One stray "n/a" turns a whole file column into text, so point at that cell.
    row = int(np.argmax(pd.to_numeric(others.astype(str), errors="coerce").isna()))
    cell = others.iloc[row]
    kind = "text" if isinstance(cell, str) else f"a {type(cell).__name__} value"
    raise InputError(
        f"Column {column.name!r} holds {kind}, {cell!r}, at {place_of(others.index[row])}. "
        "Convert it to real numbers or drop it"
        + advise(
            "; if it holds the dates, pass data.set_index({keys!r}).", in_file=".", keys=column.name
        )
    )
