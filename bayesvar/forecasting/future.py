"""Read what users say about the future: paths to condition on, and the regressors' values."""

import re
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesvar.common.arguments import first_few, position_of, quoted
from bayesvar.data.checks import as_pandas, finite_numbers, place_of
from bayesvar.data.dates import frequency_name, time_index
from bayesvar.errors import InputError, advise
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.arrays import Floats, Ints

Paths: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, Any]

_CALENDAR_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def labels_at(index: pd.Index, steps: Ints) -> pd.Index:
    """The labels that lie `steps` periods after the last of `index`."""
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8[-1] + index.freq.n * steps
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq)
    return pd.Index(index[-1] + (index[-1] - index[-2]) * steps)


def span_of(index: pd.Index, steps: Ints) -> str:
    """The periods at `steps` as messages print them."""
    places = [place_of(label) for label in labels_at(index, steps)]
    if len(places) > 1 and (np.diff(steps) == 1).all():
        return f"{places[0]} to {places[-1]}"
    return first_few(places, 6)


def read_conditions(
    conditions: Paths | None, model: NoncausalVAR, steps: int, *, label: str = "conditions[{!r}]"
) -> Floats:
    """The conditions as an array (steps, n) in the data's units, NaN where a cell is free."""
    index = model.data.index
    table = np.full((steps, len(model.names)), np.nan)
    for name, path in _named(conditions, "conditions").items():
        column = position_of(name, model.names, argument="conditions")
        ahead, values = _read_path(path, label.format(name), index)
        if (outside := ahead[(ahead < 1) | (ahead > steps)]).size:
            longer = advise(", or set {steps}.", steps=int(ahead.max()))
            raise InputError(
                f"{label.format(name)} has values at {span_of(index, outside)}, but the forecast "
                f"covers {span_of(index, np.arange(1, steps + 1))}. Drop them"
                + (longer if outside.min() > steps else ".")
            )
        table[ahead - 1, column] = values
    return table


def read_exog(exog: Paths | None, model: NoncausalVAR, steps: int) -> dict[str, Floats]:
    """Each regressor's values from the first step on: `steps` of them, or more if given."""
    fitted, index = model.exog, model.data.index
    if exog is not None and fitted.columns.empty:
        raise InputError("The model has no regressors that need future values. Drop exog.")
    if _is_unnamed(exog := as_pandas(exog), fitted.columns):
        exog = _by_position(exog, list(fitted.columns))
    given, future = _named(exog, "exog"), {}
    for name in fitted.columns:
        ahead, values = _read_path(given.get(name, []), f"exog[{name!r}]", index)
        if ahead[:1].tolist() == [1] and not _has_labels(given[name]):
            ahead = ahead - _rows_before_future(fitted[name], values)
        _require_same_past(fitted[name], ahead, values)
        wanted = np.arange(1, ahead.max(initial=steps) + 1)
        if (missing := np.setdiff1d(wanted, ahead)).size:
            others = f" It has {quoted(given)}." if given and name not in given else ""
            raise InputError(
                f"exog lacks the regressor {name!r} at {span_of(index, missing)}.{others} Give its "
                f"value in every period to come, as in exog={{{name!r}: [0.0] * {steps}}}."
            )
        future[name] = values[ahead > 0]
    return future


def _rows_before_future(fitted: pd.Series, values: Floats) -> int:
    """Undated values may begin with the fitted ones, or even before them. Find where those end."""
    tolerance = 1e-6 * np.ptp(fitted.to_numpy())
    for first in range(len(values) - len(fitted) + 1):
        if np.abs(values[first : first + len(fitted)] - fitted.to_numpy()).max() <= tolerance:
            return first + len(fitted)
    return 0


def _is_unnamed(exog: object, names: pd.Index) -> bool:
    """Integer labels, as from `pd.get_dummies`, became x1, x2, ... when the model was made."""
    if isinstance(exog, pd.Series | pd.DataFrame):
        labels = pd.DataFrame(exog).columns
        return pd.api.types.is_integer_dtype(labels) and (
            getattr(exog, "name", "") is None or not names.isin(labels.astype(str)).any()
        )
    return isinstance(exog, np.ndarray | list | tuple)


def _by_position(exog: Any, names: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(exog) if np.ndim(np.array(exog, dtype=object)) < 3 else pd.DataFrame()
    if table.shape[1] != len(names):
        raise InputError(
            f"exog needs a row for each period and a column for each of {quoted(names)}. "
            "Pass a DataFrame or a dict with these names."
        )
    return table.set_axis(names, axis=1)


def _has_labels(path: Any) -> bool:
    if isinstance(path, pd.Series):
        return not path.index.equals(pd.RangeIndex(len(path)))
    return isinstance(path, Mapping)


def _require_same_past(fitted: pd.Series, ahead: Ints, values: Floats) -> None:
    inside = (ahead < 1) & (ahead > -len(fitted))
    rows = ahead[inside] - 1
    tolerance = 1e-6 * np.ptp(fitted.to_numpy())
    if (changed := rows[np.abs(values[inside] - fitted.to_numpy()[rows]) > tolerance]).size:
        raise InputError(
            f"exog[{fitted.name!r}] at {span_of(fitted.index, changed + 1)} differs from what the "
            "model was fitted to. Pass only the periods to come, or fit the model again."
        )


def _named(paths: Paths | None, argument: str) -> dict[str, Any]:
    if paths is None:
        return {}
    paths = as_pandas(paths)
    if isinstance(paths, pd.Series) and paths.name is not None:
        paths = paths.to_frame()
    if not isinstance(paths, pd.DataFrame | Mapping):
        raise InputError(
            f"{argument} must be a DataFrame, or a dict from names to paths, "
            f"not a {type(paths).__name__}."
        )
    names = pd.Index([str(name) for name in paths])
    if names.has_duplicates:
        raise InputError(f"{argument} has {names[names.duplicated()][0]!r} twice. Keep one.")
    return {str(name): path for name, path in paths.items()}


def _read_path(path: Any, subject: str, index: pd.Index) -> tuple[Ints, Floats]:
    """How many steps ahead each value that is not missing lies, in order, and those values."""
    if not isinstance(path, pd.Series | Mapping) and np.array(path, dtype=object).ndim != 1:
        raise InputError(
            f"{subject} must be a list with a value for each step, or "
            + advise(
                "a Series or dict by date", in_file="values by date such as {{ 2020Q1 = 1.5 }}"
            )
            + f", not {path!r}."
        )
    series = pd.Series(dict(path) if isinstance(path, Mapping) else path, name=subject)
    if pd.api.types.is_bool_dtype(series):
        series = series.astype(float)
    # An undated table that goes on from the data's own row numbers is read by those numbers.
    continues = isinstance(path, pd.Series) and not isinstance(index, pd.PeriodIndex)
    if series.empty or not (_has_labels(path) or (continues and 0 <= index[-1] < len(path))):
        ahead = np.arange(1, len(series) + 1)
    else:
        ahead = steps_to(series.index, subject, index)
    labels = labels_at(index, ahead)
    if labels.has_duplicates:
        repeated = place_of(labels[labels.duplicated()][0])
        raise InputError(f"{subject} has several values for {repeated}. Keep one a period.")
    values = finite_numbers(series.set_axis(labels), allow_missing=True)
    order = [row for row in np.argsort(ahead) if not np.isnan(values[row])]
    return ahead[order], values[order]


def steps_to(labels: pd.Index, subject: str, index: pd.Index) -> Ints:
    """How many periods after the last of `index` each of `labels` lies."""
    if isinstance(index, pd.PeriodIndex):
        if all(isinstance(label, date) or _CALENDAR_DATE.match(str(label)) for label in labels):
            labels = _periods_holding(labels, index)
        labels = time_index(labels)
        if labels.dtype != index.dtype:
            raise InputError(
                f"{subject} is {frequency_name(labels)}, but the data are {frequency_name(index)}. "
                f"Use dates such as {str(index[-1])!r}."
            )
        steps, rest = np.divmod(labels.asi8 - index.asi8[-1], index.freq.n)
    elif pd.api.types.is_integer_dtype(labels):
        steps, rest = np.divmod(labels.to_numpy(dtype=np.int64) - index[-1], index[-1] - index[-2])
    else:
        raise InputError(
            f"{subject} has the label {labels[0]!r}, but the data are undated. Use row numbers."
        )
    if rest.any():
        raise InputError(
            f"{subject} has {place_of(labels[np.argmax(rest)])}, which falls between two periods. "
            "Space the labels as the data's are."
        )
    return steps


def _periods_holding(days: pd.Index, index: pd.PeriodIndex) -> pd.Index:
    if isinstance(days, pd.PeriodIndex):
        return days
    stamps = pd.DatetimeIndex(pd.to_datetime(days, errors="coerce"))
    return stamps.tz_localize(None).to_period(index.freq)
