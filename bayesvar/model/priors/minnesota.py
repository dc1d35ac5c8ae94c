"""The Minnesota prior for lags and leads."""

from dataclasses import dataclass

import numpy as np

from bayesvar.common.arguments import real_number
from bayesvar.numerics.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Minnesota:
    """Independent normal priors with mean zero, cut to where both polynomials are stable.

        sd(Π_l[i, j]) = lag_tightness  / l^decay · (1 if i = j else cross · σ_i / σ_j)
        sd(Φ_l[i, j]) = lead_tightness / l^decay · (1 if i = j else cross · σ_i / σ_j)

    σ_i is the residual standard error of a univariate AR(r+s), so results do not depend on
    units. Σ is inverse Wishart with scale diag(σ²) and n + 2 degrees of freedom. λ is exponential
    with mean `dof_mean`, cut at 2. The defaults are those of Nelimarkka (2017).

    Where the model has regressors, sd(D[i, j]) = exog_tightness · σ_i / (root mean square of x_j).
    They also enter the AR behind σ_i. With an intercept, y and x are measured from their means.
    """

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


def coefficient_sd(prior: Minnesota, tightness: float, order: int, n: int) -> Floats:
    """Prior standard deviations (order, n, n) of one polynomial, where every σ_i is 1."""
    by_distance = tightness / np.arange(1.0, order + 1) ** prior.decay
    return by_distance[:, None, None] * np.where(np.eye(n, dtype=bool), 1.0, prior.cross)
