"""An economy with automatic stabilisers, in which output moves ahead of taxes and spending."""

import numpy as np

import bayesvar as bv
from tests.known_fits import NAMES, truncated_weights

ELASTICITY = 2.08
# From (spending, gdp, tax) to (spending, gdp, tax less its automatic part), in which the matrices
# below are written.
ADJUST = np.array([[1, 0, 0], [0, 1, 0], [0, -ELASTICITY, 1]])
LAGS = np.array(
    [
        [[0.7, 0.1, 0], [0.05, 0.6, -0.03], [0.1, 0.4, 0.6]],
        [[0.1, 0, 0.05], [0, 0.1, 0], [0, -0.1, 0.1]],
    ]
)
LEADS = np.array(
    [[[0, 0, 0], [0.1, 0.2, -0.1], [0, 0, 0]], [[0, 0, 0], [0.05, 0, -0.05], [0, 0, 0]]]
)
# The shocks are those of spending, gdp and tax. Only the last moves the error of adjusted taxes.
IMPACT = np.array([[1, 0, 0.2], [0.2, 0.6, -0.15], [0, 0, 1.5]])


def economy(dof=4.0, lags=LAGS):
    """The process in (spending, gdp, tax), and the impact of its tax shock."""
    back = np.linalg.inv(ADJUST)
    impact = back @ IMPACT
    scale = impact @ impact.T * (1 - 2 / dof)
    coefs = back @ lags @ ADJUST, back @ LEADS @ ADJUST
    return bv.NoncausalProcess(*coefs, scale, dof, names=NAMES), impact[:, 2]


def true_responses(process, impact, horizons):
    return truncated_weights(process.lag_coefs, process.lead_coefs, horizons) @ impact
