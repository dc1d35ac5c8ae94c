"""From the errors of a fitted model to structural shocks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayesvar.common.arguments import RandomSeed, generator_of
from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.moving_average import response_paths, state_loadings
from bayesvar.posterior.fit import Fit, Parameters, build_fit, parameters_of, require_fit
from bayesvar.structural.schemes.long_run import LongRun, long_run_rotation
from bayesvar.structural.schemes.max_share import MaxShare, max_share_rotation
from bayesvar.structural.schemes.proxy import Proxy, proxy_rotation
from bayesvar.structural.schemes.recursive import Recursive, recursive_impact
from bayesvar.structural.schemes.restrictions import Signs
from bayesvar.structural.schemes.rotation import completed
from bayesvar.structural.schemes.signs import signs_rotation

Scheme = Recursive | MaxShare | LongRun | Signs | Proxy

# A chain and a run of its draws: an index into any (chain, draw, ...) array.
Batch = tuple[int, slice]

# Batches this small stay in the processor's cache, and Ctrl-C is heard between them.
_NUMBERS_PER_BATCH = 2**17
_DEFAULT_SCHEME = Recursive()


@dataclass(frozen=True, eq=False, repr=False)
class Shocks:
    """ε_t = B u_t in each draw, with B B' = Γ = λ/(λ-2) Σ, so that the shocks have variance 1.

    `identify` makes it. `names` are the shocks, `fit` and `scheme` what they came from. Where
    the scheme drops draws, as `Signs` does, `fit` holds the kept ones, labelled as in the results.
    `statistics` says how well the scheme did, such as an acceptance rate or an instrument's F.
    """

    fit: Fit
    scheme: Scheme
    names: tuple[str, ...]
    # The draws that the scheme kept.
    _parameters: Parameters
    # B (chain, draw, n, n), always square. Only the first len(names) columns are shocks.
    _impact: Floats
    statistics: Mapping[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        chains, draws = self._parameters.dof.shape
        parts = [", ".join(self.names), str(self.scheme), f"{chains} × {draws:,} draws"]
        parts += [f"{name} {value:.5g}" for name, value in self.statistics.items()]
        return f"<Shocks: {'; '.join(parts)}>"

    def _batches(self, numbers_per_draw: int) -> Iterator[Batch]:
        chains, draws = self._parameters.dof.shape
        length = max(_NUMBERS_PER_BATCH // numbers_per_draw, 1)
        for chain in range(chains):
            for begin in range(0, draws, length):
                yield chain, slice(begin, begin + length)

    def _paths(self, columns: slice, first: int, last: int) -> Iterator[tuple[Batch, Floats]]:
        """Batches of Ψ_k B[:, columns] for k = first..last, as (draw, horizon, response, shock)."""
        lag_coefs, lead_coefs = self._parameters[:2]
        impact = self._impact[..., columns]
        steps = max(last, 0) - min(first, 0) + 1
        for batch in self._batches(steps * impact[0, 0].size):
            system = lag_coefs[batch], lead_coefs[batch], self._loadings[batch]
            yield batch, response_paths(*system, impact[batch], first, last)

    def _shock_weights(self, batch: Batch) -> Floats:
        """The transpose of B⁻¹, which turns rows of errors into rows of shocks."""
        # With rows of length 1, the choice of pivots does not depend on the units.
        units = self._error_sd[batch][..., None]
        return np.linalg.inv(self._impact[batch] / units).swapaxes(1, 2) / units

    @cached_property
    def _error_sd(self) -> Floats:
        """The standard deviation of each equation's error, (chain, draw, n)."""
        return np.sqrt(np.einsum("...ij,...ij->...i", self._impact, self._impact))

    @cached_property
    def _loadings(self) -> Floats:
        """The costly part of the responses, solved once. It is no larger than the lag draws."""
        lag_coefs, lead_coefs = self._parameters[:2]
        chains, draws, lags, n, _ = lag_coefs.shape
        loadings = np.empty((chains, draws, n, max(lags, 1) * n))
        for batch in self._batches(loadings[0, 0].size):
            units = self._error_sd[batch]
            loadings[batch] = state_loadings(lag_coefs[batch], lead_coefs[batch], units)
        return loadings


def identify(
    fit: Fit, scheme: Scheme = _DEFAULT_SCHEME, *, random_seed: RandomSeed = None
) -> Shocks:
    """Split the errors into uncorrelated shocks, ε_t = B u_t, in every draw of `fit`.

    B B' is the covariance of the errors, Γ = λ/(λ-2) Σ, and `scheme` chooses among the B that
    satisfy this: `Recursive`, `MaxShare`, `LongRun`, `Signs` or `Proxy`. The last two are random,
    and `random_seed` makes them repeat. Pass the result to `irf`, `multiplier`, `variance_shares`
    or `shock_series`.
    """
    require_fit(fit)
    if not isinstance(scheme, Scheme):
        raise InputError(
            "scheme must be Recursive(), MaxShare(...), LongRun(), Signs(...) or Proxy(...), "
            f"not {scheme!r}."
        )
    generator = generator_of(random_seed)
    parameters = parameters_of(fit)
    dof = parameters.dof[..., None, None]
    if dof.size == 0:
        raise InputError("fit has no draws. Sample again.")
    if not np.all(dof > 2):
        raise InputError("Every draw of dof must be above 2, or the errors have no covariance.")
    covariance = parameters.scale / (1 - 2 / dof)
    recursive = scheme if isinstance(scheme, Recursive) else _DEFAULT_SCHEME
    try:
        names, impact = recursive_impact(recursive, fit.model.names, covariance)
    except np.linalg.LinAlgError:
        raise InputError("Every draw of scale must be positive definite.") from None
    cholesky = Shocks(fit, recursive, names, parameters, impact)
    return cholesky if isinstance(scheme, Recursive) else _rotated(cholesky, scheme, generator)


def _rotated(
    cholesky: Shocks, scheme: MaxShare | LongRun | Signs | Proxy, generator: np.random.Generator
) -> Shocks:
    match scheme:
        case MaxShare():
            rotation = max_share_rotation(scheme, cholesky)
        case LongRun():
            rotation = long_run_rotation(scheme, cholesky)
        case Signs():
            rotation = signs_rotation(scheme, cholesky, generator)
        case Proxy():
            rotation = proxy_rotation(scheme, cholesky, generator)

    def kept(draws: Floats) -> Floats:
        if rotation.kept is None:
            return draws
        return draws[np.unravel_index(rotation.kept, draws.shape[:2])]

    parameters = Parameters(*map(kept, cholesky._parameters))
    fit = cholesky.fit if rotation.kept is None else build_fit(cholesky.fit.model, parameters)
    impact = kept(cholesky._impact) @ completed(rotation.columns)
    shocks = Shocks(fit, scheme, rotation.names, parameters, impact, rotation.statistics)
    # The loadings do not depend on the rotation, so they need not be solved again.
    if "_loadings" in vars(cholesky):
        vars(shocks)["_loadings"] = kept(cholesky._loadings)
    return shocks
