"""A separate implementation's posteriors on US data, and how far a fit lies from them."""

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar.posterior.arviz_compat import ess

HORIZONS = [0, 5, 10, 20, 30, 40]
# Each of these names a model: us_fiscal with that series as its eighth variable.
PROXIES = ("excess_returns", "news")
RESPONSE_HORIZONS = [-4, -1, 0, 4, 20]
# Posterior medians from 20,000 to 80,000 sweeps of a separate plain implementation of the
# sampler, with the unit that each was rounded to. For dof they are the mean and the sd.
REFERENCE = {
    ("us_macro", 4): {
        "dof": (0.01, [3.91, 0.59]),
        "multiplier": (0.01, [1.72, 1.18, 0.97, 0.67, 0.51, 0.52]),
        "share of spending": (0.1, [100, 94.4, 83.8, 61.6, 46.8, 40.4]),
        "share of gdp": (0.1, [6.7, 6.6, 6.4, 6.9, 7.6, 8.0]),
        "gdp response": (0.001, [0.006, 0.048, 0.274, 0.185, -0.028]),
    },
    ("us_fiscal", 4): {
        "dof": (0.01, [4.11, 0.55]),
        "multiplier": (0.01, [3.63, 1.52, 1.28, 1.15, 1.07, 0.95]),
        "share of spending": (0.1, [100, 94.0, 83.2, 62.8, 49.9, 42.4]),
        "share of gdp": (0.1, [12.8, 13.2, 11.3, 8.7, 7.5, 7.0]),
        "gdp response": (0.001, [0.043, 0.220, 0.458, 0.325, 0.101]),
    },
    ("us_fiscal", 0): {"multiplier": (0.01, [0.99, 0.91, 0.88, 0.85, 0.81, 0.74])},
    ("excess_returns", 4): {
        "share of spending": (0.1, [100, 91.2, 80.0, 65.4, 58.7, 55.2]),
        "share of gdp": (0.1, [9.8, 15.1, 17.6, 19.6, 20.1, 20.0]),
        "max share": (0.1, [87.3, 89.8, 88.5, 85.5, 83.1, 81.4]),
    },
    ("news", 4): {"max share": (0.1, [84.5, 77.2, 73.7, 70.8, 69.5, 68.6])},
}
# The reference's own error, as an effective sample size. It gives the 0.01 to 0.02 that is
# reported for its multipliers.
REFERENCE_ESS = 3000
LARGEST_Z = 4.0


def fit_us(data: pd.DataFrame, leads: int, **options) -> bv.Fit:
    model = bv.NoncausalVAR(data, lags=4, leads=leads, no_leads=["spending"], trend="quadratic")
    return bv.sample(model, random_seed=1, progressbar=False, **options)


def against(draws, unit: float, expected: list[float]) -> pd.DataFrame:
    """Medians by horizon beside `expected`, with the gap in Monte Carlo errors of both."""
    table = bv.summarize(draws)
    reference_error = 1.25 * (table.upper_68 - table.lower_68) / 2 / np.sqrt(REFERENCE_ESS)
    return _gaps(table["median"], np.hypot(table.mcse_median, reference_error), unit, expected)


def _gaps(ours: pd.Series, error, unit: float, expected: list[float]) -> pd.DataFrame:
    z = (ours - expected) / np.sqrt(error**2 + unit**2 / 12)
    return pd.DataFrame({"ours": ours, "reference": expected, "z": z})


def compare(fit: bv.Fit, reference: dict) -> pd.DataFrame:
    data, shocks = fit.model.data, bv.identify(fit)
    ratio = np.exp((data.gdp - data.spending) / 100).mean()
    shares = 100 * bv.variance_shares(shocks, shock="spending", horizons=HORIZONS)
    responses = bv.irf(shocks, shock="spending", horizons=RESPONSE_HORIZONS)
    draws = {
        "multiplier": bv.multiplier(
            shocks, spending="spending", output="gdp", ratio=ratio, horizons=HORIZONS
        ),
        "share of spending": shares.sel(response="spending"),
        "share of gdp": shares.sel(response="gdp"),
        "gdp response": responses.sel(response="gdp"),
    }
    if "max share" in reference:
        proxy = fit.model.names[-1]
        largest = bv.identify(fit, bv.MaxShare(proxy))
        shares = 100 * bv.variance_shares(largest, shock=proxy, horizons=HORIZONS)
        draws["max share"] = shares.sel(response=proxy)
    tables = {name: against(draws[name], *reference[name]) for name in draws if name in reference}
    if "dof" in reference:
        dof = fit.idata.posterior["dof"].values
        error = dof.std() * np.sqrt(1 / ess(dof, "mean") + 1 / REFERENCE_ESS)
        moments = pd.Series({"mean": dof.mean(), "sd": dof.std()})
        tables["dof"] = _gaps(moments, error, *reference["dof"])
    return pd.concat(tables)
