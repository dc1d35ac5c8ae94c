"""The Minnesota prior for lags and leads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayesvar.common.arguments import real_number
from bayesvar.errors import advise
from bayesvar.model.parameters import Parameters
from bayesvar.model.priors.prior import Prior
from bayesvar.model.priors.ridge import Ridge, fit_ridge, pymc_lags, straightener, through_ridge
from bayesvar.model.priors.stable_mass import log_stable_mass, stable_normal
from bayesvar.model.state import State, Target, Tensor
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.convolution import side_by_side
from bayesvar.numerics.factorizations import invert_near_identity

# Below this share of stable draws, rejection is too slow and the prior is not what it seems.
_LEAST_STABLE_MASS = 1e-3
# At this many posterior standard deviations, a 90% band misses the truth one time in three.
_STRONG_PULL = 1.25


@dataclass(frozen=True, kw_only=True)
class Minnesota(Prior):
    """Independent normal priors with mean zero, cut to where both polynomials are stable.

        sd(Π_l[i, j]) = lag_tightness  / l^decay · (1 if i = j else cross · σ_i / σ_j)
        sd(Φ_l[i, j]) = lead_tightness / l^decay · (1 if i = j else cross · σ_i / σ_j)

    σ_i is the residual standard error of a univariate AR(r+s), so results do not depend on
    units. Σ is inverse Wishart with scale diag(σ²) and n + 2 degrees of freedom. λ is exponential
    with mean `dof_mean`, cut at 2. The defaults are those of Nelimarkka (2017).

    Where the model has regressors, sd(D[i, j]) = exog_tightness · σ_i / (root mean square of x_j).
    They also enter the AR behind σ_i. With an intercept, y and x are measured from their means.
    """

    _kind = "minnesota"
    _title = "Minnesota"

    lag_tightness: float = 0.2
    lead_tightness: float = 0.15
    cross: float = 0.5
    decay: float = 1.0
    dof_mean: float = 10.0
    exog_tightness: float = 10.0

    def __post_init__(self) -> None:
        for name in ("lag_tightness", "lead_tightness", "cross", "dof_mean", "exog_tightness"):
            object.__setattr__(self, name, real_number(getattr(self, name), name, above=0))
        object.__setattr__(self, "decay", real_number(self.decay, "decay", minimum=0))

    def _kernel(
        self, y: Floats, x: Floats, lags: int, free_leads: np.ndarray
    ) -> tuple["MinnesotaKernel", Floats]:
        identity = np.eye(y.shape[1])

        def sd(tightness: float, order: int) -> Floats:
            by_distance = tightness / np.arange(1.0, order + 1) ** self.decay
            return by_distance[:, None, None] * np.where(identity, 1.0, self.cross)

        lead_sd = sd(self.lead_tightness, len(free_leads)) * free_leads
        return normal_kernel(sd(self.lag_tightness, lags), lead_sd), identity


class MinnesotaKernel(NamedTuple):
    """Its coordinates are Z and the free elements of Φ, as `Ridge` defines them."""

    lag_sd: Floats  # (r, n, n)
    lead_sd: Floats  # (s, n, n); zero where a coefficient is fixed at zero
    lag_precision: Floats  # (r n²,)
    lead_precision: Floats  # one for each free lead coefficient
    free_leads: Ints

    def add_precision(self, state: State, of_leads: bool, precision: Floats, shift: Floats) -> None:
        own = self.lead_precision if of_leads else self.lag_precision
        for k in range(len(own)):
            precision[k, k] += own[k]

    def log_tilt(self, state: State) -> float:
        return 0.0

    def draw_hyper(
        self, target: Target, chart: Ridge, state: State, switching: bool, rng: Generator
    ) -> None:
        pass

    def log_prior(self, state: State) -> float:
        lags, leads = state.lag_coefs.ravel(), state.lead_coefs.ravel()
        total = 0.0
        for k in range(len(lags)):
            total += self.lag_precision[k] * lags[k] ** 2
        for k in range(len(self.free_leads)):
            total += self.lead_precision[k] * leads[self.free_leads[k]] ** 2
        return -0.5 * total

    def locate_coefs(self, chart: Ridge, state: State, point: Floats) -> None:
        lag_row, leads = side_by_side(state.lag_coefs), state.lead_coefs.ravel()
        matrix = straightener(chart, side_by_side(state.lead_coefs), len(state.lag_coefs))
        np.dot(lag_row, matrix, point[: lag_row.size].reshape(lag_row.shape))
        for k in range(len(self.free_leads)):
            point[lag_row.size + k] = leads[self.free_leads[k]]

    def place_coefs(self, chart: Ridge, point: Floats, state: State) -> tuple[float, Any]:
        lags, n, _ = state.lag_coefs.shape
        first_lead, leads = lags * n * n, state.lead_coefs.ravel()
        for k in range(len(self.free_leads)):
            leads[self.free_leads[k]] = point[first_lead + k]
        inverse = straightener(chart, side_by_side(state.lead_coefs), lags)
        log_jacobian = -n * invert_near_identity(inverse)
        lag_row = np.dot(point[:first_lead].reshape(n, lags * n), inverse)
        for i in range(lags):
            for a in range(n):
                for b in range(n):
                    state.lag_coefs[i, a, b] = lag_row[a, i * n + b]
        return log_jacobian + self.log_prior(state), (lag_row, leads, inverse)

    def pull_back(
        self, chart: Ridge, notes: Any, by_lags: Floats, by_leads: Floats, gradient: Floats
    ) -> None:
        lag_row, leads, inverse = notes
        n, size = lag_row.shape
        for i in range(size // n):
            for a in range(n):
                for b in range(n):
                    precision = self.lag_precision[(i * n + a) * n + b]
                    by_lags[a, i * n + b] -= precision * lag_row[a, i * n + b]
        by_straight = np.dot(by_lags, inverse.T, gradient[: n * size].reshape(n, size))
        if len(self.free_leads):
            total = through_ridge(chart, lag_row, inverse, by_straight, by_leads, float(n))
            for k in range(len(self.free_leads)):
                place = self.free_leads[k]
                slope = total[place // n % n, place // (n * n) * n + place % n]
                gradient[n * size + k] = slope - self.lead_precision[k] * leads[place]

    def flat_chart(self) -> Ridge:
        (lags, n, _), leads = self.lag_sd.shape, len(self.lead_sd)
        return Ridge(np.zeros((n, leads * n)), np.zeros((leads * n, lags * lags * n)))

    def fit_chart(self, target: Target, states: Sequence[State]) -> Ridge:
        if not (self.lag_sd.size and self.lead_sd.size):
            return self.flat_chart()
        return fit_ridge(target.series, self.lag_precision.reshape(self.lag_sd.shape), states)

    def start(self, rng: Generator) -> tuple[Floats, Floats, Floats]:
        return self.lag_sd, self.lead_sd, np.empty(0)

    def draw(self, size: int, rng: Generator) -> tuple[Floats, Floats, Floats]:
        advice = "Lower the prior's {}_tightness or cross, or raise its decay."
        lag_coefs, lead_coefs = (
            stable_normal(sd, size, rng, least_mass=_LEAST_STABLE_MASS, advice=advice.format(kind))
            for kind, sd in (("lag", self.lag_sd), ("lead", self.lead_sd))
        )
        return lag_coefs[0], lead_coefs[0], np.empty((size, 0))

    def named(self, states: State) -> dict[str, Floats]:
        return {"lag_coefs": states.lag_coefs, "lead_coefs": states.lead_coefs}

    def packed(self, draws: Parameters) -> Floats:
        return np.empty((*draws.shape, 0))

    def unconstrained(self, hypers: Floats) -> Floats:
        return hypers

    def constrained(self, values: Floats) -> tuple[Floats, Floats]:
        precisions = np.concatenate([self.lag_precision, self.lead_precision])
        return values, 0.5 * np.log(precisions / (2 * math.pi)).sum()

    def log_stable_mass(self, rng: Generator) -> tuple[float, float, tuple[str, ...]]:
        values, errors = np.transpose([log_stable_mass(sd, rng) for sd in self[:2]])
        problems = tuple(
            f"The prior has too little mass on stable {kind}s to measure. "
            + advise(f"Lower its {{{kind}_tightness}} or {{cross}}.", "prior")
            for kind, se in zip(("lag", "lead"), errors, strict=True)
            if se > 1
        )
        return values.sum(), math.inf if problems else math.hypot(*errors), problems

    def log_stable_ratio(self, rng: Generator) -> tuple[float, float]:
        return log_stable_mass(self.lead_sd, rng)

    def cautions(self, states: State, names: Sequence[str]) -> tuple[str, ...]:
        """Without the prior, the mean would move by the covariance times the prior's slope."""
        if not (self.lag_sd.size and len(states.scale) > 1):
            return ()
        mean = states.lag_coefs.mean(axis=0)
        gaps = states.lag_coefs - mean
        own = np.einsum("dii->di", gaps[:, 0])
        shifts = np.einsum("dkij,kij->d", gaps, mean / self.lag_sd**2) @ own / len(own)
        pulls = np.abs(shifts) / np.maximum(own.std(axis=0), 1e-12)
        if not pulls[i := pulls.argmax()] > _STRONG_PULL:
            return ()
        return (
            f"The prior pulls against the data: it moves the own first lag of {names[i]!r} by "
            f"{pulls[i]:.1f} posterior standard deviations, to {mean[0, i, i]:.2f}. Responses may "
            "fade too fast, and leads may stand in for the lags. "
            + advise(
                "Use prior=Hierarchical(), or raise {lag_tightness}.",
                "prior",
                "Set {kind}, or raise {lag_tightness}.",
                kind="hierarchical",
            ),
        )

    def pymc_terms(self, layout: Any) -> tuple[Tensor, Tensor]:
        return layout.normal_lags(self.lag_sd), layout.normal_leads(self.lead_sd)

    def pymc_values(
        self, layout: Any, chart: Ridge, point: Tensor, values: Tensor
    ) -> tuple[dict[str, Tensor], Tensor]:
        n, first_lead = len(layout.names), layout.lags * len(layout.names) ** 2
        free = point[first_lead:].reshape((layout.leads, len(layout.with_leads), n))
        lag_row, log_jacobian = point[:first_lead].reshape((n, layout.lags * n)), 0.0
        if layout.lags and layout.leads and layout.with_leads:
            lag_row, log_jacobian = pymc_lags(chart, lag_row, layout.all_leads(free), layout.lags)
        lag_coefs = lag_row.reshape((n, layout.lags, n)).transpose(1, 0, 2)
        return {"lag_coefs": lag_coefs, "lead_coefs": free, "free_lead_coefs": free}, log_jacobian


def normal_kernel(lag_sd: Floats, lead_sd: Floats) -> MinnesotaKernel:
    free = np.flatnonzero(lead_sd).astype(np.int64)
    precisions = lag_sd.ravel() ** -2.0, lead_sd.ravel()[free] ** -2.0
    return MinnesotaKernel(lag_sd, lead_sd, *precisions, free)
