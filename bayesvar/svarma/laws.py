"""The distributions of the shocks."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import poch

from bayesvar.common.arguments import RandomSeed, generator_of, real_number
from bayesvar.numerics.arrays import Floats


class Law(Protocol):
    """What is needed of a distribution. SciPy's frozen continuous ones have it."""

    def mean(self) -> float: ...
    def std(self) -> float: ...
    def logpdf(self, x: ArrayLike) -> Floats: ...
    def rvs(self, size: int, random_state: Any) -> Floats: ...


def standard_draws(law: Law, count: int, generator: np.random.Generator) -> Floats:
    """Draws from `law` moved to mean 0 and variance 1."""
    return (law.rvs(count, generator) - law.mean()) / law.std()


def standard_logpdf(law: Law, x: Floats) -> Floats:
    """The log density of `law` moved to mean 0 and variance 1."""
    return law.logpdf(law.mean() + law.std() * x) + np.log(law.std())


@dataclass(frozen=True)
class SkewedT:
    """f(x) = b c (1 + z² / (ν - 2))^(-(ν + 1) / 2) with z = (b x + a) / (1 ± λ): Hansen (1994).

    The sign is that of b x + a, and a, b and c give a density with mean 0 and variance 1.
    `dof` is ν, above 2, or `math.inf` for Gaussian tails. `skew` is λ, between -1 and 1: a share
    (1 + λ) / 2 of the mass lies above the mode. The methods are named as in `scipy.stats`.
    """

    dof: float
    skew: float = 0.0

    def __post_init__(self) -> None:
        gaussian = isinstance(self.dof, float) and self.dof == math.inf
        vars(self).update(
            dof=math.inf if gaussian else real_number(self.dof, "dof", above=2),
            skew=real_number(self.skew, "skew", above=-1, below=1),
        )

    def mean(self) -> float:
        return 0.0

    def std(self) -> float:
        return 1.0

    def logpdf(self, x: ArrayLike) -> Floats:
        """log f(x)."""
        a, b, c = self._constants()
        centred = b * np.asarray(x, dtype=np.float64) + a
        squares = (centred / (1 + self.skew * np.sign(centred))) ** 2
        if self.dof < math.inf:
            squares = (self.dof + 1) * np.log1p(squares / (self.dof - 2))
        return math.log(b * c) - squares / 2

    def rvs(self, size: int, random_state: RandomSeed = None) -> Floats:
        """`size` independent draws."""
        generator = generator_of(random_state)
        a, b, _ = self._constants()
        sizes = np.abs(generator.standard_normal(size))
        if self.dof < math.inf:
            sizes *= np.sqrt((self.dof - 2) / generator.chisquare(self.dof, size))
        sides = np.where(generator.random(size) < (1 + self.skew) / 2, 1.0, -1.0)
        return ((sides + self.skew) * sizes - a) / b

    def _constants(self) -> tuple[float, float, float]:
        c = 1 / math.sqrt(2 * math.pi)
        if self.dof < math.inf:
            c = poch(self.dof / 2, 0.5) / math.sqrt(math.pi * (self.dof - 2))
        a = 4 * self.skew * c * (1 - 1 / (self.dof - 1))
        return a, math.sqrt(1 + 3 * self.skew**2 - a**2), c
