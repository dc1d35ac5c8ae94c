"""Fits made of invented draws, for testing what reads a fit."""

import numpy as np
import pandas as pd
from scipy import signal

from bayesvar.model.parameters import Parameters
from bayesvar.model.var import NoncausalVAR

NAMES = ["gdp", "spending", "hours"]


def noise_model(*, n=3, lags=2, leads=2, no_leads=(), index=None):
    if index is None:
        index = pd.period_range("1990Q1", periods=80, freq="Q")
    values = 5 + np.random.default_rng(0).standard_normal((len(index), n))
    data = pd.DataFrame(values, index=index, columns=NAMES[:n])
    return NoncausalVAR(data, lags=lags, leads=leads, no_leads=no_leads)


def autocorrelated(shape, correlation, rng):
    """Standard normal AR(1) chains (chain, draw, ...), whose ESS is N (1 - ρ) / (1 + ρ)."""
    noise = rng.standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise, axis=1)


def independent_draws(model, *, chains=4, draws=1000, dof=4.0):
    rng = np.random.default_rng(1)
    n = len(model.names)
    leads = rng.normal(0, 0.05, (chains, draws, model.leads, n, n))
    leads[:, :, :, [name in model.no_leads for name in model.names]] = 0.0
    factor = rng.standard_normal((chains, draws, n, 20))
    blocks = {
        "lag_coefs": rng.normal(0, 0.05, (chains, draws, model.lags, n, n)),
        "lead_coefs": leads,
        "scale": factor @ factor.swapaxes(2, 3) / 20,
        "dof": rng.normal(dof, 0.2, (chains, draws)),
        "exog_coefs": rng.normal(size=(chains, draws, n, len(model.regressors))),
    }
    return Parameters(blocks)
