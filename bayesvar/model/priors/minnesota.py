"""The Minnesota prior for lags and leads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayesvar.common.arguments import positions_of, real_number
from bayesvar.errors import InputError, advise
from bayesvar.model.parameters import Parameters
from bayesvar.model.priors.prior import Prior
from bayesvar.model.priors.ridge import Ridge, fit_ridge, gather_free, straightener, through_ridge
from bayesvar.model.priors.stable_mass import Normal, log_stable_mass, stable_draws
from bayesvar.model.state import State, Target, Tensor
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.convolution import side_by_side
from bayesvar.numerics.moments import dot, overwrite
from bayesvar.numerics.products import invert_near_identity

# At this many posterior standard deviations, a 90% band misses the truth one time in three.
_STRONG_PULL = 1.25
# A prior doubts a unit root that lies more than this many standard deviations from its mean.
_DOUBTFUL = 2.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Minnesota(Prior):
    r"""The Minnesota prior of Nelimarkka (2017): normal, and tighter for distant lags and leads.

    .. math:: \operatorname{sd}(\Pi_{l,ij}) = \frac{\text{lag tightness}}{l^{\text{decay}}}
        \times \begin{cases}
        1 & i = j \\ \text{cross} \cdot \sigma_i / \sigma_j & i \ne j \end{cases}

    The leads Φ_l have the same with `lead_tightness`. The coefficients are independent, have mean
    zero but for `own_lag_mean`, and are cut to where both polynomials are stable. σ_i is the
    residual standard error of variable i's own AR(r+s), with any regressors, so results do not
    depend on units. The errors' scale Σ is inverse Wishart, with scale diag(σ²) and n + 2 degrees
    of freedom.

    Lags that are held too tightly can pass for leads. `Hierarchical` guards against that.

    Parameters
    ----------
    lag_tightness, lead_tightness : float
        The standard deviation of a variable's own first lag, and of its own first lead. So a larger
        value is a looser prior.
    cross : float
        The factor for the lags and leads of other variables.
    decay : float
        The power by which distant lags and leads shrink.
    dof_mean : float
        The prior of the t errors' degrees of freedom λ is exponential with this mean, cut at 2.
    exog_tightness : float
        The standard deviation of D[i, j] is this times σ_i over the root mean square of regressor
        j. With an intercept, variables and regressors are measured from their means.
    own_lag_mean : float or dict
        The mean of a variable's own first lag, from -1 to 1: use 1 for a series in levels and 0 for
        a growth rate. A dict gives it by the variable's name, with 0 for those left out.

    Examples
    --------
    >>> prior = bv.Minnesota(own_lag_mean=1)
    >>> model = bv.NoncausalVAR(data, lags=4, leads=0, prior=prior, intercept=True)
    """

    _kind = "minnesota"
    _title = "Minnesota"

    lag_tightness: float = 0.2
    lead_tightness: float = 0.15
    cross: float = 0.5
    decay: float = 1.0
    dof_mean: float = 10.0
    exog_tightness: float = 10.0
    own_lag_mean: float | Mapping[str, float] | tuple[tuple[str, float], ...] = field(
        default=0.0, metadata={"absent_means": 0.0}
    )

    def __post_init__(self) -> None:
        for name in ("lag_tightness", "lead_tightness", "cross", "dof_mean", "exog_tightness"):
            object.__setattr__(self, name, real_number(getattr(self, name), name, above=0))
        object.__setattr__(self, "decay", real_number(self.decay, "decay", minimum=0))
        object.__setattr__(self, "own_lag_mean", _checked_means(self.own_lag_mean))

    def __repr__(self) -> str:
        listed = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"Minnesota({listed})"

    def _options(self) -> dict[str, Any]:
        options = dict(vars(self))
        if means := options.pop("own_lag_mean", None):
            options["own_lag_mean"] = dict(means) if isinstance(means, tuple) else means
        return options

    def _held_back(self, names: Sequence[str]) -> list[str]:
        gaps = (1 - self._own_means(names)) / self.lag_tightness
        return [name for name, gap in zip(names, gaps, strict=True) if gap > _DOUBTFUL]

    def _own_means(self, names: Sequence[str]) -> Floats:
        if not isinstance(self.own_lag_mean, tuple):
            return np.full(len(names), self.own_lag_mean)
        given, means = dict(self.own_lag_mean), np.zeros(len(names))
        means[positions_of(list(given), names, argument="own_lag_mean")] = list(given.values())
        return means

    def _kernel(
        self, y: Floats, x: Floats, lags: int, free_leads: np.ndarray, names: Sequence[str]
    ) -> tuple["MinnesotaKernel", Floats]:
        identity = np.eye(y.shape[1])

        def sd(tightness: float, order: int) -> Floats:
            by_distance = tightness / np.arange(1.0, order + 1) ** self.decay
            return by_distance[:, None, None] * np.where(identity, 1.0, self.cross)

        lead_sd = sd(self.lead_tightness, len(free_leads)) * free_leads
        lag_mean = np.zeros((lags, *identity.shape))
        lag_mean[:1] = np.diag(self._own_means(names))
        return normal_kernel(sd(self.lag_tightness, lags), lead_sd, lag_mean), identity


def _checked_means(given: Any) -> float | tuple[tuple[str, float], ...]:
    """One number, or pairs of a name and a number, which unlike a dict cannot be changed."""
    checked = partial(real_number, minimum=-1, maximum=1)
    if isinstance(given, tuple) and all(isinstance(x, tuple) and len(x) == 2 for x in given):
        given = dict(given)
    if not np.iterable(given) or isinstance(given, str):
        return checked(given, "own_lag_mean")
    pairs = list(given.items()) if hasattr(given, "items") else None
    if pairs is None or not all(isinstance(name, str) for name, _ in pairs):
        raise InputError(
            f"own_lag_mean must be one number, or numbers by the variables' names, not {given!r}."
        )
    means = {name: checked(value, f"own_lag_mean of {name!r}") for name, value in pairs}
    return tuple(sorted(means.items())) or 0.0


class MinnesotaKernel(NamedTuple):
    """Its coordinates are Z and the free elements of Φ, as `Ridge` defines them."""

    lag_sd: Floats  # (r, n, n)
    lead_sd: Floats  # (s, n, n); zero where a coefficient is fixed at zero
    lag_precision: Floats  # (r n²,)
    lead_precision: Floats  # one for each free lead coefficient
    free_leads: Ints
    lag_mean: Floats  # (r, n, n)

    @property
    def normals(self) -> dict[str, Normal]:
        leads = Normal(np.zeros_like(self.lead_sd), self.lead_sd)
        return {"lag": Normal(self.lag_mean, self.lag_sd), "lead": leads}

    def add_precision(self, state: State, of_leads: bool, precision: Floats, shift: Floats) -> None:
        own = self.lead_precision if of_leads else self.lag_precision
        means = self.lag_mean.ravel()
        for k in range(len(own)):
            precision[k, k] += own[k]
            if not of_leads:
                shift[k] += own[k] * means[k]

    def log_tilt(self, state: State) -> float:
        return 0.0

    def draw_hyper(
        self, target: Target, chart: Ridge, state: State, switching: bool, rng: Generator
    ) -> None:
        pass

    def hyper_density(
        self, chart: Ridge, state: State, point: Floats, by_point: Floats, by_hyper: Floats
    ) -> float:
        return 0.0

    def locate_no_leads(self, chart: Ridge, state: State, point: Floats) -> None:
        point.fill(0.0)

    def log_prior(self, state: State) -> float:
        lags, leads = state.lag_coefs.ravel(), state.lead_coefs.ravel()
        means, total = self.lag_mean.ravel(), 0.0
        for k in range(len(lags)):
            total += self.lag_precision[k] * (lags[k] - means[k]) ** 2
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
        lag_row = dot(point[:first_lead].reshape(n, lags * n), inverse)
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
                    gap = lag_row[a, i * n + b] - self.lag_mean[i, a, b]
                    by_lags[a, i * n + b] -= precision * gap
        by_straight = dot(by_lags, inverse.T)
        overwrite(gradient, by_straight.ravel())
        if len(self.free_leads):
            total = through_ridge(chart, lag_row, inverse, by_straight, by_leads, float(n))
            gather_free(total, self.free_leads, gradient[n * size :])
            for k in range(len(self.free_leads)):
                gradient[n * size + k] -= self.lead_precision[k] * leads[self.free_leads[k]]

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
            stable_draws(normal, size, rng, advice=advice.format(kind))
            for kind, normal in self.normals.items()
        )
        return lag_coefs, lead_coefs, np.empty((size, 0))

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
        values, errors = np.transpose([log_stable_mass(x, rng) for x in self.normals.values()])
        problems = tuple(
            f"The prior has too little mass on stable {kind}s to measure. "
            + advise(f"Lower its {{{kind}_tightness}} or {{cross}}.", "prior")
            for kind, se in zip(("lag", "lead"), errors, strict=True)
            if se > 1
        )
        return values.sum(), math.inf if problems else math.hypot(*errors), problems

    def log_stable_ratio(self, rng: Generator) -> tuple[float, float]:
        return log_stable_mass(self.normals["lead"], rng)

    def cautions(self, states: State, names: Sequence[str]) -> tuple[str, ...]:
        """Without the prior, the mean would move by the covariance times the prior's slope."""
        if not (self.lag_sd.size and len(states.scale) > 1):
            return ()
        mean = states.lag_coefs.mean(axis=0)
        gaps = states.lag_coefs - mean
        own = np.einsum("dii->di", gaps[:, 0])
        slope = (mean - self.lag_mean) / self.lag_sd**2
        shifts = np.einsum("dkij,kij->d", gaps, slope) @ own / len(own)
        pulls = np.abs(shifts) / np.maximum(own.std(axis=0), 1e-12)
        if not pulls[i := pulls.argmax()] > _STRONG_PULL:
            return ()
        return (
            f"The prior pulls against the data: it moves the own first lag of {names[i]!r} by "
            f"{pulls[i]:.1f} posterior standard deviations, to {mean[0, i, i]:.2f}. Responses may "
            "fade too fast, and leads may stand in for the lags. "
            + advise(
                "Use prior=Hierarchical(), raise {lag_tightness}, or set {own_lag_mean} nearer.",
                "prior",
                "Set {kind}, raise {lag_tightness}, or choose a nearer {own_lag_mean}.",
                kind="hierarchical",
            ),
        )

    def pymc_terms(self, layout: Any) -> tuple[Tensor, Tensor]:
        return layout.normal_lags(self.lag_mean, self.lag_sd), layout.normal_leads(self.lead_sd)


def normal_kernel(lag_sd: Floats, lead_sd: Floats, lag_mean: Floats) -> MinnesotaKernel:
    free = np.flatnonzero(lead_sd).astype(np.int64)
    precisions = lag_sd.ravel() ** -2.0, lead_sd.ravel()[free] ** -2.0
    return MinnesotaKernel(lag_sd, lead_sd, *precisions, free, lag_mean)
