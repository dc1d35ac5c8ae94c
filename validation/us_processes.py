"""Processes with the dynamics of US series and known leads, and errors like real ones."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar.numerics.least_squares import detrend
from bayesvar.numerics.recursion import accumulate
from bayesvar.regression.var import fit_var

ERRORS = ("Gaussian", "t", "independent t", "volatility", "GARCH", "break", "2020")
OWN_LEAD, OUTPUT_ON_SPENDING = 0.3, 0.15
_BEFORE, _AFTER = 400, 50


@dataclass(frozen=True)
class Process:
    """A least-squares VAR of real series, with spending first and gdp second."""

    data: pd.DataFrame
    lags: int
    ratio: float

    def truth(self, leads: bool) -> bv.NoncausalProcess:
        var, n = fit_var(detrend(self.data.to_numpy(), 3), self.lags), self.data.shape[1]
        lead = OWN_LEAD * np.diag(np.arange(n) > 0)
        lead[1, 0] = OUTPUT_ON_SPENDING
        return bv.NoncausalProcess(var.lag_coefs, [lead] * leads, var.covariance, np.inf)

    def simulate(self, errors: str, leads: bool, rng: np.random.Generator) -> pd.DataFrame:
        truth, (rows, n) = self.truth(leads), self.data.shape
        path = shocks(errors, rows, n, rng) @ np.linalg.cholesky(truth.scale).T
        accumulate(path, truth.lag_coefs, 1)
        accumulate(path, truth.lead_coefs, -1)
        return pd.DataFrame(path[_BEFORE:-_AFTER], self.data.index, self.data.columns)

    def multiplier(self, leads: bool, horizon: int) -> float:
        truth = self.truth(leads)
        summed = truth.ma_weights(range(-10, horizon + 1)).to_numpy().sum(axis=0)
        spending, output = (summed @ np.linalg.cholesky(truth.scale))[:2, 0]
        return self.ratio * output / spending


def shocks(kind: str, rows: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Uncorrelated shocks for a sample of `rows`, with a margin at each end."""
    total = _BEFORE + rows + _AFTER
    z = rng.standard_normal((total, n))
    if kind == "t":
        z *= np.sqrt(2 / rng.chisquare(4, (total, 1)))
    elif kind == "independent t":
        z = rng.standard_t(4, z.shape) / np.sqrt(2)
    elif kind == "volatility":  # half common to all shocks, and half each one's own
        steps = 0.2 * (rng.standard_normal((total, n)) + rng.standard_normal((total, 1)))
        accumulate(steps, 0.95 * np.eye(n)[None], 1)
        z *= np.exp(steps / 2 - 0.2)
    elif kind == "GARCH":
        variance = np.ones(n)
        for row in z:
            row *= np.sqrt(variance)
            variance = 0.05 + 0.2 * row**2 + 0.75 * variance
    elif kind == "break":  # a Great Moderation, of another size in each shock
        z[_BEFORE + rows // 2 :] *= rng.uniform(0.3, 0.8, n)
    elif kind == "2020":  # at the very end of the sample in half the cases
        first = _BEFORE + rows - (4 if rng.random() < 0.5 else int(rng.integers(8, 24)))
        z[first : first + 4] += np.outer([-2.5, -14, 12, 1.5], np.r_[0.1, 1, np.full(n - 2, 0.5)])
    return z


def processes(*, held_out: bool = False) -> dict[str, Process]:
    """The `held_out` ones had no part in choosing the prior or the rule of `check_leads`."""
    macro = bv.datasets.us_macro()
    rates = macro[["spending", "gdp", "investment"]].diff().assign(tbill=macro["tbill"])[1:]
    used = {
        "3 growth rates": Process(macro[["spending", "gdp", "consumption"]].diff()[1:], 2, 10.5),
        "5 macro levels": Process(macro.drop(columns="investment"), 3, 10.5),
    }
    unused = {
        "3 macro levels": Process(macro[["spending", "gdp", "unemployment"]], 3, 10.5),
        "4 macro rates": Process(rates, 2, 10.5),
    }
    if folder := os.environ.get("BAYESVAR_DATA"):
        fiscal = bv.datasets.us_fiscal(folder)
        used["3 fiscal levels"] = Process(fiscal[["spending", "gdp", "tax_rate"]], 4, 4.845)
        used["7 fiscal levels"] = Process(fiscal, 2, 4.845)
        unused["5 fiscal levels"] = Process(fiscal.drop(columns=["consumption", "hours"]), 4, 4.845)
        unused["7 fiscal rates"] = Process(fiscal.diff()[1:], 2, 4.845)
    else:
        print("BAYESVAR_DATA is not set: leaving out the processes of the fiscal data.")
    return unused if held_out else used
