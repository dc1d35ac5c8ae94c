"""Causal data with a sample's own dynamics and volatility, and the odds on leads that they give."""

from collections.abc import Generator as Job

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayesvar.comparison.leads.factor import Effort, odds_of_one_chain, short_chain
from bayesvar.model.var import ROBUST, NoncausalVAR, design_of, variant
from bayesvar.regression.bootstrap import wild_errors
from bayesvar.regression.var import LeastSquaresVAR

_TUNE, _DRAWS = 200, 200
_EFFORT = Effort(tune=200, passes=1, sweeps=48, draws=1)


def placebo_samples(
    model: NoncausalVAR, count: int, rng: Generator
) -> Job[int, None, list[pd.DataFrame]]:
    """Rebuild the data from posterior draws of a causal fit, with a random sign on each residual.

    The signs keep every date's volatility and every outlier, and remove any anticipation. The fit
    has a lag for each lag and lead, so it has all the autocovariances that the leads could give.
    Least squares would not do: its noise passes for dynamics.
    """
    causal = variant(model, lags=model.lags + model.leads, leads=0, margins=None, **ROBUST)
    draws = yield from short_chain(causal, 0, _TUNE, _DRAWS, rng)
    data, y, x = causal.data, causal.detrended.to_numpy(), design_of(causal)
    samples = []
    for row in np.arange(1, count + 1) * (_DRAWS - 1) // count:
        draw = draws.at(row)
        var = LeastSquaresVAR(data.to_numpy(), draw.lag_coefs, draw.exog_coefs.T, draw.errors(y, x))
        values = var.rebuild(wild_errors(var.residuals, rng))
        samples.append(pd.DataFrame(values, data.index, data.columns))
    return samples


def placebo_odds(model: NoncausalVAR, data: pd.DataFrame, rng: Generator) -> Job[int, None, float]:
    odds = yield from odds_of_one_chain(variant(model, data=data), 0, _EFFORT, rng)
    return odds.value
