"""A model as plain arrays in unit-free form: what every sampler works on."""

from dataclasses import dataclass

import numpy as np

from bayesvar.model.noise.law import Law
from bayesvar.model.parameters import Parameters
from bayesvar.model.state import LawKernel, PriorKernel, State, Target
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import at_one


@dataclass(frozen=True)
class StandardizedModel:
    """The detrended data and the parts' kernels, with variable i in units of `units[i]`.

    `units[i]` is σ_i, the residual standard error of a univariate AR(r+s). Each regressor has a
    mean square of 1. With an intercept, which is the first regressor, the data and the other
    regressors are measured from their means; without one the origins are zero.
    """

    y: Floats  # (N + r + s, n), for N rows in the likelihood
    x: Floats  # (N, k)
    free_leads: np.ndarray  # (s, n, n); false where a coefficient is fixed at zero
    exog_sd: Floats  # (n, k)
    prior: PriorKernel
    law: LawKernel
    errors: Law
    units: Floats  # (n,)
    x_units: Floats  # (k,)
    origins: Floats  # (n,)
    x_origins: Floats  # (k,)

    @property
    def target(self) -> Target:
        return Target(
            series=np.array(self.y.T, dtype=np.float64, order="C"),
            regressors=np.array(self.x.T, dtype=np.float64, order="C"),
            free_leads=np.flatnonzero(self.free_leads).astype(np.int64),
            exog_precision=self.exog_sd.ravel() ** -2.0,
            prior=self.prior,
            law=self.law,
        )

    def named(self, states: State) -> Parameters:
        """The variables of the posterior in the data's units. This overwrites `states`."""
        blocks = self.prior.named(states) | self.law.named(states)
        return self.to_data_units(Parameters(blocks | {"exog_coefs": states.exog_coefs}))

    def packed(self, draws: Parameters) -> State:
        """Undo `named`, on a copy. The states have no weights."""
        draws = draws.map(lambda block: np.array(block, np.float64, order="C"))
        if draws.exog_coefs.size:
            draws.exog_coefs[..., 0] -= self._intercept_shift(draws)
        self._rescale(draws, 1 / self.units, 1 / self.x_units)
        coefs = draws.lag_coefs, draws.lead_coefs, draws.exog_coefs
        weights = np.empty((*draws.shape, 0, 0))
        return State(*coefs, self.prior.packed(draws), *self.law.packed(draws), weights)

    def to_data_units(self, draws: Parameters) -> Parameters:
        """Convert from standardised units, in place."""
        self.errors._relabel(draws)
        self._rescale(draws, self.units, self.x_units)
        if draws.exog_coefs.size:
            draws.exog_coefs[..., 0] += self._intercept_shift(draws)
        return draws

    def _rescale(self, draws: Parameters, units: Floats, x_units: Floats) -> None:
        draws.lag_coefs *= units[:, None] / units
        draws.lead_coefs *= units[:, None] / units
        draws.exog_coefs *= units[:, None] / x_units
        self.errors._rescale(draws, units)

    def _intercept_shift(self, draws: Parameters) -> Floats:
        level = at_one(draws.lag_coefs, draws.lead_coefs) @ self.origins
        return level - draws.exog_coefs @ self.x_origins
