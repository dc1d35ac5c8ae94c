"""A model as plain arrays in unit-free form: what every sampler works on."""

from dataclasses import dataclass

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import at_one


@dataclass(frozen=True)
class StandardizedModel:
    """The detrended data and the prior, with variable i measured in units of `units[i]`.

    `units[i]` is σ_i, the residual standard error of a univariate AR(r+s). In these units the
    prior of Σ is inverse Wishart with the identity as its scale and n + 2 degrees of freedom.
    Each regressor has a mean square of 1. With an intercept, which is the first regressor, the
    data and the other regressors are measured from their means; without one the origins are zero.
    """

    y: Floats  # (N + r + s, n), for N rows in the likelihood
    units: Floats  # (n,)
    lag_sd: Floats  # (r, n, n): prior standard deviations by lag, equation and variable
    lead_sd: Floats  # (s, n, n); zero where a coefficient is fixed at zero
    dof_mean: float  # of the exponential prior of λ, before it is cut at 2
    x: Floats  # (N, k)
    exog_sd: Floats  # (n, k)
    x_units: Floats  # (k,)
    origins: Floats  # (n,)
    x_origins: Floats  # (k,)

    def to_data_units(
        self, lag_coefs: Floats, lead_coefs: Floats, scale: Floats, exog_coefs: Floats
    ) -> None:
        """Convert draws with any leading axes from standardised units, in place."""
        lag_coefs *= self.units[:, None] / self.units
        lead_coefs *= self.units[:, None] / self.units
        scale *= self.units[:, None] * self.units
        exog_coefs *= self.units[:, None] / self.x_units
        if exog_coefs.size:
            exog_coefs[..., 0] += self._intercept_shift(lag_coefs, lead_coefs, exog_coefs)

    def from_data_units(
        self, lag_coefs: Floats, lead_coefs: Floats, scale: Floats, exog_coefs: Floats
    ) -> None:
        """Undo `to_data_units`, in place."""
        if exog_coefs.size:
            exog_coefs[..., 0] -= self._intercept_shift(lag_coefs, lead_coefs, exog_coefs)
        lag_coefs /= self.units[:, None] / self.units
        lead_coefs /= self.units[:, None] / self.units
        scale /= self.units[:, None] * self.units
        exog_coefs /= self.units[:, None] / self.x_units

    def _intercept_shift(self, lag_coefs: Floats, lead_coefs: Floats, exog_coefs: Floats) -> Floats:
        return at_one(lag_coefs, lead_coefs) @ self.origins - exog_coefs @ self.x_origins
