"""The polynomials as PyMC variables: what a prior's PyMC terms are written with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayesvar.model.state import Tensor
from bayesvar.numerics.arrays import Floats


class Start(NamedTuple):
    """Where a block of coefficients starts, and how far a sampler's jitter of ±1 moves it."""

    point: Floats
    step: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """The variables get the units `units`, whereas a kernel's constants are standardised."""

    names: tuple[str, ...]
    lags: int
    leads: int
    with_leads: tuple[int, ...]  # the equations that have leads
    units: Floats
    times: Sequence[Any]  # the labels of the likelihood's rows
    # Π, Φ ↦ the log likelihood, and the stability constraint's 0 or -∞.
    log_fit: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]] | None = None
    # By "lag" and "lead": a start, and a factor by which the user stretches the prior.
    starts: dict[str, Start] = field(default_factory=dict)
    stretches: dict[str, Tensor] = field(default_factory=dict)

    def add_coords(self) -> None:
        coords = {"lag": range(1, self.lags + 1), "lead": range(1, self.leads + 1)}
        labels = coords | {"equation": self.names, "variable": self.names}
        pm.modelcontext(None).add_coords({dim: list(at) for dim, at in labels.items() if len(at)})

    def normal_lags(self, mean: Tensor, sd: Tensor) -> Tensor:
        """Π with independent normal elements. Only own lags have a mean, and that has no units."""
        if not self.lags:
            return pt.as_tensor(np.zeros((0, len(self.names), len(self.names))))
        dims = "lag", "equation", "variable"
        return normal("lag_coefs", self._sd("lag", sd), dims, self.starts.get("lag"), mean)

    def normal_leads(self, sd: Tensor) -> Tensor:
        """Φ likewise, with mean zero. `sd` covers the equations without leads too."""
        n, rows, start = len(self.names), list(self.with_leads), self.starts.get("lead")
        coefs, dims = pt.as_tensor(np.zeros((self.leads, n, n))), ("lead", "equation", "variable")
        if not self.leads:
            return coefs
        if len(rows) == n:
            return normal("lead_coefs", self._sd("lead", sd), dims, start)
        if rows:
            pm.modelcontext(None).add_coord("free_equation", [self.names[i] for i in rows])
            free_sd = pt.specify_shape(self._sd("lead", sd)[:, rows], (self.leads, len(rows), n))
            free = normal("free_lead_coefs", free_sd, ("lead", "free_equation", "variable"), start)
            coefs = self.all_leads(free)
        return pm.Deterministic("lead_coefs", coefs, dims=dims)

    def either(self, first: tuple[Tensor, Tensor], second: tuple[Tensor, Tensor]) -> Tensor:
        """Add the likelihood of two equally likely pairs of Π and Φ. Says if a draw has the second.

        The choice is summed out, for NUTS. A uniform that nothing depends on then makes it.
        """
        assert self.log_fit is not None
        (one, wall), (other, other_wall) = self.log_fit(*first), self.log_fit(*second)
        both = pm.Potential("stable", pt.maximum(wall, other_wall))
        # A finite penalty keeps the gradient finite where only one pair is stable.
        one, other = (
            pt.switch(pt.lt(own, both), -1e10, value)
            for own, value in ((wall, one), (other_wall, other))
        )
        pm.Potential("likelihood", pt.logaddexp(one, other))
        return pt.lt(pm.Uniform("choice"), pt.sigmoid(other - one))

    def all_leads(self, free: Tensor) -> Tensor:
        """Φ from the rows of the equations that have leads."""
        zeros = pt.as_tensor(np.zeros((self.leads, len(self.names), len(self.names))))
        return pt.set_subtensor(zeros[:, list(self.with_leads)], free)

    def _sd(self, kind: str, sd: Tensor) -> Tensor:
        sd = pt.as_tensor(sd * (self.units[:, None] / self.units))
        return sd * self.stretches[kind] if kind in self.stretches else sd


def normal(
    name: str, sd: Tensor, dims: tuple[str, ...] | None, start: Start | None, mean: Tensor = 0.0
) -> Tensor:
    """N(mean, sd²) coefficients. An `initval` would bar `pm.do` and the like, so none is used."""
    shape = sd.type.shape
    if start is None:
        return pm.Normal(name, mean, sd, shape=shape, dims=dims)
    coefs = pm.CustomDist(
        name,
        mean,
        sd,
        dist=lambda mean, sd, size: pm.Normal.dist(mean, sd, size=size),
        support_point=lambda *_: pt.as_tensor(start.point),
        class_name="Minnesota",
        default_transform=InSteps(start.step),
        shape=shape,
        dims=dims,
    )
    return pt.specify_shape(coefs, shape)


class InSteps(Transform):
    """Samplers see a coefficient divided by `step`, so that their jitter leaves it stable."""

    name = "steps"

    def __init__(self, step: Floats) -> None:
        self.step = step

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        return value / self.step

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        return value * self.step

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        return pt.zeros_like(value) + np.log(self.step)
