"""How well `svarma.fit` recovers a bivariate VARMA(1, 1) with 0, 1 or 2 roots inside the circle.

Name methods on the command line to study only those.
"""

import math
import sys
import warnings

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar import svarma
from bayesvar.svarma.rotation import matching
from tests.svarma.cases import IMPACT, LAG, LAWS, bivariate, polynomial
from validation.rates import beside, print_table

# Each method, and the least share of samples of 500 periods in which it must find the regime.
METHODS = {"ml": 0.9}
PERIODS, HORIZONS = (250, 500, 1000), range(9)
SAMPLES, SAMPLES_WITH_BANDS, DRAWS = 100, 50, 100
UNSOUND = {
    "Gaussian shocks": (bivariate(1, svarma.SkewedT(math.inf)), 1),
    "Gaussian shocks, ma=0": (svarma.VARMAProcess([LAG], [], IMPACT), 0),
    "MA unit root": (svarma.VARMAProcess([LAG], [IMPACT * [-1, 0.4]], IMPACT, LAWS), 1),
}
MOST_PASSED = 0.1


def outcome(method, process, periods, with_bands, generator):
    data = process.simulate(periods, random_seed=generator)
    fit = svarma.fit(data, ar=1, ma=1, method=method, random_seed=generator)
    # Order and signs are a convention, so the truth takes those of the estimate.
    labels = matching(polynomial(process), polynomial(fit.process))
    truth = process.irf(HORIZONS).to_numpy() @ labels
    coefs = np.r_[process.lag_coefs, polynomial(process) @ labels].ravel()
    table = fit.coefs
    result = {
        "found": fit.regime == process.regime,
        "misled": fit.ok and fit.regime != process.regime,
        "error": np.sqrt(np.mean((fit.irf(HORIZONS).to_numpy() - truth) ** 2)),
        "se": np.mean(np.abs(table["estimate"] - coefs) < 1.645 * table["se"]),
    }
    if with_bands:
        draws = fit.bootstrap_irf(HORIZONS, draws=DRAWS, random_seed=generator).to_numpy()[0]
        for percent in (68, 90):
            lower, upper = np.percentile(draws, [50 - percent / 2, 50 + percent / 2], axis=0)
            result[f"band_{percent}"] = np.mean((lower <= truth) & (truth <= upper))
    return result


def mean_and_error(shares):
    return f"{100 * shares.mean():.0f} ± {100 * shares.sem():.0f}"


def recovery(method, generator):
    rows, coverage, passed = [], [], True
    for inside in range(3):
        process, errors = bivariate(inside), []
        for periods in PERIODS:
            banded = SAMPLES_WITH_BANDS if periods == 500 else 0
            found = pd.DataFrame(
                outcome(method, process, periods, i < banded, generator) for i in range(SAMPLES)
            )
            errors.append(found["error"].median())
            rates = [beside(found[name]) for name in ("found", "misled")]
            rows.append([str(inside), str(periods), *rates, f"{errors[-1]:.3f}"])
            if banded:
                passed &= found["found"].mean() >= METHODS[method]
                shares = [mean_and_error(found[name]) for name in ("band_68", "band_90", "se")]
                coverage.append([str(inside), *shares])
        passed &= bool((np.diff(errors) < 0).all())
    print_table(["roots inside", "T", "true regime, %", "wrong yet ok, %", "median error"], rows)
    print_table(["roots inside", "68% band", "90% band", "± 1.645 se"], coverage)
    return passed


def alarms(method, generator):
    rows, passed = [], True
    for name, (process, ma) in UNSOUND.items():
        samples = (process.simulate(250, random_seed=generator) for _ in range(SAMPLES))
        fits = (svarma.fit(y, ar=1, ma=ma, method=method, random_seed=generator) for y in samples)
        ok = pd.Series([fit.ok for fit in fits])
        rows.append([name, beside(ok)])
        passed &= ok.mean() <= MOST_PASSED
    print_table(["T = 250", "ok, %"], rows)
    return passed


def main(methods):
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    passed = True
    for method in methods:
        print(f"method={method!r}, {SAMPLES} samples\n")
        generator = np.random.default_rng(1)
        passed &= recovery(method, generator) & alarms(method, generator)
    return passed


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:] or METHODS))
