"""What the compiled blocks read and what they update, all in standardised units."""

from typing import NamedTuple

import numpy as np

from bayesvar.model.standardized import StandardizedModel
from bayesvar.numerics.arrays import Floats, Ints


class Target(NamedTuple):
    """The data and the prior. Coefficients are numbered by lag or lead, equation and variable."""

    series: Floats  # (n, T): time runs along the rows, so that sums over it vectorise
    lag_precision: Floats  # (r n²,)
    lead_precision: Floats  # one for each free lead coefficient
    free_leads: Ints  # where those stand among all s n²
    dof_mean: float
    regressors: Floats  # (k, T - r - s)
    exog_precision: Floats  # (n k,)
    heat: float = 1.0  # β: the likelihood is raised to this power


class State(NamedTuple):
    """One point of the chain. The blocks update its arrays in place."""

    lag_coefs: Floats  # (r, n, n)
    lead_coefs: Floats  # (s, n, n)
    scale: Floats  # (n, n)
    dof: Floats  # (1,)
    weights: Floats  # (T - r - s,): ω
    exog_coefs: Floats  # (n, k)


def target_of(model: StandardizedModel) -> Target:
    free_leads = np.flatnonzero(model.lead_sd).astype(np.int64)
    return Target(
        series=np.array(model.y.T, dtype=np.float64, order="C"),
        lag_precision=model.lag_sd.ravel() ** -2.0,
        lead_precision=model.lead_sd.ravel()[free_leads] ** -2.0,
        free_leads=free_leads,
        dof_mean=float(model.dof_mean),
        regressors=np.array(model.x.T, dtype=np.float64, order="C"),
        exog_precision=model.exog_sd.ravel() ** -2.0,
    )


def copy_of(state: State) -> State:
    return State(*(array.copy() for array in state))
