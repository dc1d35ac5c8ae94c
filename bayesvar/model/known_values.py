"""Checks of what a process with known parameters is given."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesvar.common.arguments import positions_of
from bayesvar.data.checks import as_frame, default_names
from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats


def read_only(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values).astype(np.float64, order="C", casting="same_kind")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of real numbers.") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a missing or infinite value.")
    array.flags.writeable = False
    return array


def as_coefs(values: ArrayLike | None, name: str, n: int, like: str) -> Floats:
    coefs = read_only([] if values is None else values, name)
    if not coefs.size:
        return coefs.reshape(0, n, n)
    if not (coefs.ndim <= 3 and coefs.shape[-2:] == (n, n)) and not (n == 1 and coefs.ndim < 2):
        raise InputError(
            f"{name} must have shape (order, {n}, {n}) to match {like}, not {coefs.shape}."
        )
    return coefs.reshape(-1, n, n)


def as_names(names: Iterable[str] | None, n: int) -> tuple[str, ...]:
    if names is None:
        return default_names(n)
    several = isinstance(names, Iterable) and not isinstance(names, str)
    given = tuple(map(str, names if several else [names]))
    if len(given) != n or len(set(given)) != n:
        raise InputError(f"names must be {n} different names, one for each variable, not {given}.")
    return given


def own_columns(data: object, names: tuple[str, ...]) -> pd.DataFrame:
    """The columns called `names`; all of them if the data or the process have no names."""
    frame, n = as_frame(data), len(names)
    columns = tuple(frame.columns)
    unnamed = (default_names(len(columns)), tuple(map(str, range(len(columns)))))
    if set(names).isdisjoint(columns) and (columns in unnamed or names == default_names(n)):
        if len(columns) != n:
            raise InputError(f"data has {len(columns)} columns, but the process has {n}.")
        return frame
    return frame.iloc[:, positions_of(names, columns, argument="columns of data")]
