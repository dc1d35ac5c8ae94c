"""Checks of arguments. Each returns the clean value or raises `InputError`."""

import difflib
import math
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from bayesvar.common.limits import LARGEST_COUNT
from bayesvar.errors import InputError, advise

RandomSeed = int | np.random.Generator | None
# Whether to sum the responses over horizons, or the names of those to sum.
Cumulative = bool | str | Iterable[str]


def quoted(names: Iterable[object]) -> str:
    """List names for a message: 'a', 'b', 'c'."""
    return ", ".join(repr(str(name)) for name in names)


def first_few(items: Iterable[str], shown: int = 4) -> str:
    """Join items for a message: a, b, c, d and 3 more."""
    listed = list(items)
    more = f" and {len(listed) - shown} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more


def _choices(value: object, options: Sequence[str]) -> str:
    """Say which option is nearest to `value`, and what all of them are."""
    by_lower_case = {str(option).lower(): str(option) for option in options}
    nearest = difflib.get_close_matches(str(value).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f"Did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Choose from {first_few((repr(str(option)) for option in options), 20)}."


def position_of(name: object, names: Iterable[str], *, argument: str) -> int:
    """Find a name among `names`. `argument` is the option that supplied it."""
    known = list(names)
    if not isinstance(name, str):
        raise InputError(f"{argument} takes a name, not {name!r}. {_choices(name, known)}")
    if name not in known:
        raise InputError(f"{argument}: unknown name {name!r}. {_choices(name, known)}")
    return known.index(name)


def positions_of(chosen: object, names: Iterable[str], *, argument: str) -> list[int]:
    """Find one name or several among `names`, in the order given and without repeats."""
    several = chosen if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]
    known = list(names)
    return list(dict.fromkeys(position_of(name, known, argument=argument) for name in several))


def summed_variables(
    cumulative: Cumulative, names: Sequence[str], argument: str = "cumulative"
) -> list[int]:
    if isinstance(cumulative, bool | np.bool_):
        cumulative = names if cumulative else ()
    return positions_of(cumulative, names, argument=argument)


def true_or_false(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        words = advise("True or False", in_file="true or false, without quotes")
        raise InputError(f"{name} must be " + words + f", not {value!r}.")
    return bool(value)


def require_result(value: object, kind: type, source: str) -> None:
    """Check that `value` is of the `kind` that the function `source` returns."""
    if not isinstance(value, kind):
        raise InputError(f"Pass the result of {source}, not a {type(value).__name__}.")


def one_of(value: object, options: Iterable[str], name: str) -> str:
    """Check that the argument `name` is one of `options`."""
    known = list(options)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name} cannot be {value!r}. {_choices(value, known)}")
    return value


def whole_number(
    value: object, name: str, *, minimum: int | None, maximum: float = LARGEST_COUNT
) -> int:
    """Check that the argument `name` is an integer from `minimum` to `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number, least = int(value), -LARGEST_COUNT if minimum is None else minimum
    if least <= number <= maximum:
        return number
    given = number if abs(number) < 10**30 else "a number of over 30 digits"
    bound = f"at least {least}" if number < least else f"at most {maximum:,}"
    raise InputError(f"{name} must be {bound}, not {given}.")


def generator_of(random_seed: object) -> np.random.Generator:
    """A generator from a seed or from None; one that is passed in is used as it is."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return np.random.default_rng(random_seed)
    return np.random.default_rng(_whole_seed(random_seed))


def seed_of(random_seed: RandomSeed) -> int:
    """The integer that reproduces a run, drawn afresh where the user gave none."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**53))
    return _whole_seed(random_seed)


def _whole_seed(random_seed: object) -> int:
    return whole_number(random_seed, "random_seed", minimum=0, maximum=math.inf)


def real_number(
    value: Any,
    name: str,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    above: float | None = None,
    below: float | None = None,
) -> float:
    """Check that the argument `name` is a finite number. `above` and `below` are strict bounds."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} must be a finite number, not one of over 300 digits.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    number = float(value)
    if minimum is not None and number < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {number:g}.")
    if maximum is not None and number > maximum:
        raise InputError(f"{name} must be at most {maximum:g}, not {number:g}.")
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:g}.")
    if below is not None and number >= below:
        raise InputError(f"{name} must be below {below:g}, not {number:g}.")
    return number
