"""Draws of a model's parameters by name, whichever parts the model is made of."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import residuals


class Block(NamedTuple):
    """One variable of the posterior, as the part that owns it declares it."""

    title: str
    dims: tuple[str, ...] = ()
    # The cells that a sampler must keep moving.
    free: np.ndarray | bool = True


class Parameters(Mapping[str, Floats]):
    """Arrays with the same leading axes, by name. An absent polynomial has an axis of length 0."""

    def __init__(self, blocks: Mapping[str, Floats]) -> None:
        self._blocks = dict(blocks)
        self.lag_coefs = blocks["lag_coefs"]  # (..., r, n, n)
        self.lead_coefs = blocks["lead_coefs"]  # (..., s, n, n)
        self.exog_coefs = blocks["exog_coefs"]  # (..., n, k)
        self.shape = self.lag_coefs.shape[:-3]

    def __getitem__(self, name: str) -> Floats:
        return self._blocks[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._blocks)

    def __len__(self) -> int:
        return len(self._blocks)

    def map(self, function: Callable[[Floats], Floats]) -> "Parameters":
        return Parameters({name: function(block) for name, block in self.items()})

    def at(self, index: Any) -> "Parameters":
        """The draws that `index` picks from the leading axes."""
        return self.map(lambda block: block[index])

    def pooled(self) -> "Parameters":
        """A copy of the chains, end to end."""
        return self.map(np.concatenate)

    def errors(self, y: Floats, x: Floats) -> Floats:
        """ε_t for t = r+1..T-s, (..., T - r - s, n), where `y` and `x` both have T rows."""
        errors = residuals(y, self.lag_coefs, self.lead_coefs)
        if x.size:
            rows = x[self.lag_coefs.shape[-3] :][: errors.shape[-2]]
            errors -= rows @ self.exog_coefs.swapaxes(-1, -2)
        return errors


def joined(pieces: list[Parameters], axis: int) -> Parameters:
    if len(pieces) == 1:
        return pieces[0]
    return Parameters({name: np.concatenate([x[name] for x in pieces], axis) for name in pieces[0]})
