"""Other packages' Student-t VARs, set as close to our model without leads as they allow.

`benchmarks.peers` imports this in the peers' own environment, where bayesvar is not installed.
Each function takes standardised data (T, n) and our prior standard deviations (r, n, n). It
returns the seconds spent compiling and sampling, and arrays (chain, draw, ...) of parameters.
"""

import time
from importlib.metadata import version

import numpy as np
import pandas as pd

CHAINS = 4


def srvar_toolkit(y, lag_sd, draws, tune, covariance=None):
    from srvar.api import fit
    from srvar.data.dataset import Dataset
    from srvar.spec import ModelSpec, NIWPrior, PriorSpec, SamplerConfig, ShockSpec
    from srvar.sv import VolatilitySpec

    lags, n, _ = lag_sd.shape
    data = Dataset.from_arrays(values=y, variables=[f"y{i}" for i in range(n)])
    # It cannot estimate λ, so λ is fixed near our posterior mean.
    model = ModelSpec(p=lags, include_intercept=False, shocks=ShockSpec("student_t", df=4.0))
    if covariance:  # Gaussian errors, with a random walk in each log variance
        volatility = VolatilitySpec(covariance=covariance)
        model = ModelSpec(p=lags, include_intercept=False, volatility=volatility)
    # A conjugate prior gives a regressor one variance in all equations: the mean of ours.
    variances = np.diag((lag_sd**2).mean(axis=1).ravel())
    prior = PriorSpec("niw", NIWPrior(np.zeros((lags * n, n)), variances, np.eye(n), n + 2))

    def run(seed, kept, burn_in):
        config = SamplerConfig(draws=kept + burn_in, burn_in=burn_in)
        return fit(data, model, prior, config, rng=np.random.default_rng(seed))

    began = time.perf_counter()
    run(0, 1, 1)
    ready = time.perf_counter()
    fits = [run(seed, draws, tune) for seed in range(CHAINS)]
    seconds = time.perf_counter() - ready
    names = ["beta", "h", "sigma_eta2"] if covariance else ["beta", "sigma"]
    blocks = [[getattr(chain, f"{name}_draws") for chain in fits] for name in names]
    return ready - began, seconds, blocks


def srvar_diagonal(y, lag_sd, draws, tune):
    return srvar_toolkit(y, lag_sd, draws, tune, "diagonal")


def srvar_triangular(y, lag_sd, draws, tune):
    return srvar_toolkit(y, lag_sd, draws, tune, "triangular")


def impulso(y, lag_sd, draws, tune):
    import impulso

    lags, n, _ = lag_sd.shape
    dates = pd.date_range("1947", periods=len(y), freq="QS")
    frame = pd.DataFrame(y, dates, [f"y{i}" for i in range(n)])
    own, cross = lag_sd[0, 0, :2]
    prior = impulso.MinnesotaPrior(tightness=own, cross_shrinkage=cross / own, own_lag_mean=0.0)
    sampler = impulso.NUTSSampler(
        draws=draws,
        tune=tune,
        chains=CHAINS,
        cores=1,
        random_seed=1,
        progressbar=False,
        nuts_sampler="nutpie",
    )
    began = time.perf_counter()
    model = impulso.VAR(lags=lags, prior=prior, error_dist="student_t")
    posterior = model.fit(impulso.VARData.from_df(frame, list(frame)), sampler).idata.posterior
    total, seconds = time.perf_counter() - began, posterior.attrs["sampling_time"]
    return total - seconds, seconds, [posterior[name].values for name in ("B", "Sigma", "nu")]


def run(package, function, path, draws, tune):
    """Read the problem from the archive at `path`, and overwrite it with the result."""
    with np.load(path) as problem:
        y, lag_sd = problem["y"], problem["lag_sd"]
    compiling, sampling, blocks = globals()[function](y, lag_sd, draws, tune)
    np.savez(path, *blocks, compiling=compiling, sampling=sampling, version=version(package))
