"""The calls that wrote the stored files. Stores know a function by its code: leave it alone."""

import numpy as np
import pandas as pd

import bayesvar as bv

SAMPLING = {"tune": 120, "chains": 2, "random_seed": 5, "progressbar": False}


def model():
    """Its data come from no random generator, so they are the same under every NumPy."""
    time = np.arange(60.0)
    noise = np.column_stack([(time**2 * 37) % 101 - 50, (time**3 * 11) % 103 - 51]) / 25
    data = pd.DataFrame(noise, pd.period_range("2000Q1", periods=60, freq="Q"), ["g", "y"])
    return bv.NoncausalVAR(
        data.round(6),
        lags=2,
        leads=2,
        no_leads="g",
        prior=bv.Minnesota(lag_tightness=0.3, dof_mean=8),
        exog={"war": (time % 7 == 0).astype(float)},
    )


def replicate(generator, model, size):
    return generator.normal(model.lags, size)


def experiment(store, replications):
    grid = {"model": {"small": model()}, "size": [1, 2]}
    return bv.experiments.run(
        replicate, replications=replications, grid=grid, store=store, cores=1, progressbar=False
    )
