"""What a scheme hands back: B = chol(Γ) Q, with Q orthogonal."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats, Ints


class Rotation(NamedTuple):
    names: tuple[str, ...]
    # The orthonormal columns of Q that belong to `names`, as (chain, draw, n, len(names)).
    columns: Floats
    statistics: Mapping[str, float]
    # Where draws are dropped or repeated: the position of each among all the chains end to end.
    kept: Ints | None = None


def completed(columns: Floats) -> Floats:
    """Orthogonal matrices (..., n, n) that begin with `columns` (..., n, m)."""
    square = np.asarray(np.linalg.qr(columns, mode="complete").Q, np.float64)
    square[..., : columns.shape[-1]] = columns
    return square


def orthonormal(columns: Floats) -> Floats:
    """Each of `columns` (..., n, m) less its projection on those before it, at length 1."""
    orthogonal, upper = np.linalg.qr(columns)
    return np.asarray(orthogonal * np.copysign(1, np.einsum("...ii->...i", upper))[..., None, :])


def normalized(vectors: Floats) -> Floats:
    """`vectors` at length 1 along the last axis. A vector of zeros stays so."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    return vectors / np.where(lengths > 0, lengths, 1.0)


def checked_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} must be a name, not {name!r}.")
    return name


def entries_of(value: object, subject: str, example: str) -> list[tuple[str, object]]:
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{subject} must be a dict such as {example}, not {value!r}.")
    return list(value.items())
