"""A true model and three wrong ones, each simulated, fitted and checked."""

import warnings

import numpy as np

import bayesvar as bv

FIRST = np.array([[0.6, 0.2], [-0.1, 0.5]])
SECOND = np.array([[-0.4, 0.0], [0.15, -0.4]])
LEAD = np.array([[0.6, 0.0], [0.3, 0.5]])
SCALE = np.array([[1.0, 0.3], [0.3, 1.0]])
# Each case's fitted lags and leads.
ORDERS = {"true": (1, 1), "GARCH errors": (1, 0), "omitted lag": (1, 0), "causal fit": (2, 0)}


def simulate(case, periods, generator):
    if case == "GARCH errors":
        path, variance = np.zeros((periods + 100, 2)), 1.0
        for t in range(1, len(path)):
            error = np.sqrt(variance) * generator.standard_normal(2)
            variance = 0.05 + 0.3 * (error**2).mean() + 0.65 * variance
            path[t] = FIRST @ path[t - 1] + error
        return path[100:]
    lags, leads = ([FIRST, SECOND], []) if case == "omitted lag" else ([FIRST], [LEAD])
    return bv.NoncausalProcess(lags, leads, SCALE, 4).simulate(periods, random_seed=generator)


def check_of(case, periods, generator):
    lags, leads = ORDERS[case]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bv.BayesvarWarning)
        model = bv.NoncausalVAR(simulate(case, periods, generator), lags=lags, leads=leads)
        options = {"draws": 200, "tune": 200, "chains": 1, "progressbar": False}
        fit = bv.sample(model, random_seed=generator, **options)
    return bv.check_residuals(fit, draws=100, random_seed=generator)
