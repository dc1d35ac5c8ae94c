"""Checks of the horizons that users ask for."""

from collections.abc import Iterable

import numpy as np

from bayesvar.common.arguments import whole_number
from bayesvar.common.limits import FARTHEST_HORIZON
from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Ints

# Where sums over horizons begin: H_1 in Nelimarkka (2017).
DEFAULT_START = -10


def checked_horizons(horizons: Iterable[int]) -> Ints:
    """Distinct whole numbers, in the order given."""
    if isinstance(horizons, str) or not np.iterable(horizons):
        raise InputError(
            f"horizons must be a range or a list, such as range(41) or [0, 4, 8], not {horizons!r}."
        )
    chosen = np.fromiter(
        (checked_horizon(value, "Each of horizons") for value in horizons), np.int64
    )
    if chosen.size == 0:
        raise InputError("horizons is empty. Give at least one, such as range(41).")
    values, counts = np.unique(chosen, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"horizons has {values[counts.argmax()]} more than once. Drop the repeat.")
    return chosen


def checked_start(start: int, horizons: Ints) -> int:
    """The first horizon of sums that end at each of `horizons`."""
    start = checked_horizon(start, "start")
    if horizons.min() < start:
        raise InputError(
            f"Sums run from start={start} to each horizon, so horizon {horizons.min()} comes too "
            "early. Lower start or leave that horizon out."
        )
    return start


def checked_horizon(value: object, name: str) -> int:
    horizon = whole_number(value, name, minimum=None)
    if abs(horizon) > FARTHEST_HORIZON:
        raise InputError(
            f"{name} must be within {FARTHEST_HORIZON:,} periods of the shock, not {horizon:,}. "
            "Responses so far out would take too much time and memory."
        )
    return horizon


def checked_max_lag(max_lag: int, count: int, series: str) -> int:
    """The longest lag at which to measure dependence in `count` values of a `series`."""
    if whole_number(max_lag, "max_lag", minimum=1) > count // 2:
        raise InputError(
            f"max_lag can be at most {count // 2}, half the number of {series}, not {max_lag}."
        )
    return int(max_lag)


def horizons_in_words(horizons: Ints | list[int]) -> str:
    """Such as "horizons 0, 3 to 7"."""
    ordered = np.sort(horizons)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    spans = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"horizon{'s' if len(ordered) > 1 else ''} {spans}"
