"""Exogenous regressors: put them on the data's rows, and refuse those that cannot be estimated."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesvar.data.checks import as_frame, as_pandas, place_of, span_of
from bayesvar.data.dates import frequency_name
from bayesvar.data.suitability import COLLINEAR, TREND_TERMS
from bayesvar.errors import InputError, advise
from bayesvar.numerics.least_squares import detrend, first_dependence

# The powers 0, 1 and 2 of a time that runs from -1 to 1 over the data.
TREND_NAMES = ("intercept", "linear trend", "quadratic trend")


def aligned_regressors(
    exog: object, rows: pd.Index, *, labelled: bool, gaps: bool = False
) -> pd.DataFrame:
    """`exog` as a frame on `rows`: by label if both are `labelled` alike, or in order.

    Only with `gaps` may values be missing.
    """
    parts: list[tuple[str | None, object]] = [] if exog is None else [(None, exog)]
    if isinstance(exog, Mapping):
        parts = [(str(name), values) for name, values in exog.items()]
    elif isinstance(exog, list | tuple) and all(isinstance(one, pd.Series) for one in exog):
        parts = [
            (f"x{k}" if one.name is None else str(one.name), one) for k, one in enumerate(exog, 1)
        ]
    columns = [_aligned(values, rows, name, by_label=labelled) for name, values in parts]
    table = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    if table.columns.empty:
        return pd.DataFrame(np.empty((len(rows), 0)), index=rows.copy())
    if taken := [name for name in TREND_NAMES if name in table.columns]:
        raise InputError(
            f"A regressor cannot be named {taken[0]!r}. "
            + advise(
                "Pass {intercept} for one.", "model", "For one, set {intercept}.", intercept=True
            )
        )
    for name, column in table.items():
        if (missing := rows[column.isna().to_numpy()]).size and not (gaps and column.count()):
            more = f" and in {len(missing) - 1} later rows" if len(missing) > 1 else ""
            raise InputError(
                f"The regressor {name!r} has no value at {place_of(missing[0])}{more}. It needs "
                "one in every row of the data: a dummy is 0 where it does not apply."
            )
    return as_frame(table, allow_missing=gaps)


def require_estimable(exog: pd.DataFrame, data: pd.DataFrame, *, order: int, trend: str) -> None:
    """Refuse a regressor that is constant or collinear in these rows, those of the likelihood."""
    span = f"from {span_of(data)}"
    terms, both = max(TREND_TERMS[trend], 1), pd.concat([exog, data], axis=1)
    if len(both) <= both.shape[1] + terms + order:
        raise InputError(f"{exog.shape[1]} regressors are too many for the rows {span}.")
    cycles = detrend(both.to_numpy(), terms)
    for (name, column), cycle in zip(exog.items(), cycles.T, strict=False):
        if column.nunique() == 1:
            raise InputError(
                f"The regressor {name!r} is constant {span}, the rows in the likelihood. "
                "Drop it; for a constant term, "
                + advise("pass {intercept}.", "model", "set {intercept}.", intercept=True)
            )
        if np.abs(cycle).max() <= COLLINEAR * np.ptp(column.to_numpy()):
            raise InputError(
                f"Nothing is left of the regressor {name!r} once the {trend} trend is removed. "
                "Drop it: a model with regressors estimates that trend already."
            )
    if found := first_dependence(cycles, COLLINEAR):
        column, partners = both.columns[found[0]], both.columns[found[1]]
        raise InputError(
            f"The regressors are collinear {span}: {column!r} is an exact linear function of "
            f"{', '.join(map(repr, partners))} and the trend or a constant. Drop one of them."
        )


def _aligned(values: object, rows: pd.Index, name: str | None, *, by_label: bool) -> pd.DataFrame:
    labelled = isinstance(values, pd.Series | pd.DataFrame)
    values = as_pandas(values)
    in_pandas = isinstance(values, pd.Series | pd.DataFrame)
    try:
        table = pd.DataFrame(values if in_pandas else np.asarray(values))
    except ValueError as error:
        raise InputError(
            "exog must be a DataFrame, a Series, a list of Series, a dict of columns, or an array "
            f"of shape (periods, regressors), not {values!r:.60}."
        ) from error
    if name is not None:
        if table.shape[1] != 1:
            raise InputError(f"The regressor {name!r} must be one column, not {table.shape[1]}.")
        table = table.set_axis([name], axis=1)
    elif pd.api.types.is_integer_dtype(table.columns):
        table = table.set_axis([f"x{number + 1}" for number in range(table.shape[1])], axis=1)
    if table.columns.empty:
        return table
    flags = [column for column, kind in table.dtypes.items() if pd.api.types.is_bool_dtype(kind)]
    table = as_frame(table.astype(dict.fromkeys(flags, float)), allow_missing=True)

    theirs, ours = frequency_name(table.index), frequency_name(rows)
    if by_label and (labelled or theirs != "undated") and theirs == ours:
        return table.reindex(rows)
    if isinstance(table.index, pd.PeriodIndex):
        raise InputError(f"exog is {theirs}, but the data are {ours}. Give both the same dates.")
    if len(table) != len(rows):
        raise InputError(
            f"exog has {len(table)} undated rows, but {len(rows)} are needed, from "
            f"{span_of(rows)}. Give it dates, or that many rows."
        )
    return table.set_axis(rows)
