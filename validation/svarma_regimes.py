"""How well `svarma.fit` recovers a bivariate VARMA(1, 1) with 0, 1 or 2 roots inside the circle.

Name methods on the command line to study only those. `--samples` gives a short run: that many
samples of 500 periods, with no bands and no unsound processes.
"""

import argparse
import math
import sys
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import bayesvar as bv
from bayesvar import svarma
from bayesvar.svarma.independent_components import matching
from tests.svarma.cases import IMPACT, LAG, LAWS, bivariate, polynomial
from validation.rates import beside, print_table

PERIODS, HORIZONS, DRAWS = (125, 500, 2000), range(9), 39
UNSOUND = {
    "Gaussian shocks": (bivariate(1, svarma.SkewedT(math.inf)), 1),
    "Gaussian shocks, ma=0": (svarma.VARMAProcess([LAG], [], IMPACT), 0),
    "MA unit root": (svarma.VARMAProcess([LAG], [IMPACT * [-1, 0.4]], IMPACT, LAWS), 1),
}
# The second variable is white noise, so no instrument predicts it.
CANCELLING = svarma.VARMAProcess(
    [np.diag([0.7, 0.5])], [np.diag([0.4, -0.5]) @ IMPACT], IMPACT, LAWS
)
FOR_INSTRUMENTS = UNSOUND | {
    "MA root at -1": (svarma.VARMAProcess([LAG], [IMPACT * [1, 0.4]], IMPACT, LAWS), 1),
    "weak instruments": (CANCELLING, 1),
}
MOST_PASSED = 0.1


class Study(NamedTuple):
    samples: tuple[int, ...]  # for each of PERIODS
    with_bands: int  # of those of 500 periods
    least_found: float  # the share of those in which the regime must be right
    unsound: dict
    unsound_samples: int


METHODS = {
    "ml": Study((20, 100, 20), 20, 0.9, UNSOUND, 30),
    "moments": Study((20, 40, 20), 20, 0.5, FOR_INSTRUMENTS, 30),
    "iml": Study((12, 20, 12), 10, 0.5, FOR_INSTRUMENTS, 20),
    "spml": Study((12, 20, 12), 10, 0.5, FOR_INSTRUMENTS, 20),
}


def outcome(method, process, periods, with_bands, generator):
    data = process.simulate(periods, random_seed=generator)
    fit = svarma.fit(data, ar=1, ma=1, method=method, random_seed=generator)
    # Order and signs are a convention, so the truth takes those of the estimate.
    labels = matching(polynomial(process), polynomial(fit.process))
    truth = process.irf(HORIZONS).to_numpy() @ labels
    coefs = np.r_[process.lag_coefs, polynomial(process) @ labels].ravel()
    # A missing standard error counts as an interval that misses.
    scores = (abs(fit.coefs["estimate"] - coefs) / fit.coefs["se"]).fillna(np.inf).to_numpy()
    result = {
        "found": fit.regime == process.regime,
        "ok": fit.ok,
        "misled": fit.ok and fit.regime != process.regime,
        "error": np.sqrt(np.mean((fit.irf(HORIZONS).to_numpy() - truth) ** 2)),
        "se": np.mean(scores < 1.645),
        "scores": scores,
    }
    return result | bands(fit, truth, generator) if with_bands else result


def bands(fit, truth, generator):
    try:
        draws = fit.bootstrap_irf(HORIZONS, draws=DRAWS, random_seed=generator).to_numpy()[0]
    except bv.InputError:
        # Bands that are refused count as bands that miss.
        return {"refused": 1, "band_68": 0.0, "band_90": 0.0}
    result = {"refused": 0}
    for percent in (68, 90):
        # Weibull's rule keeps few draws from narrowing the band.
        ends = [50 - percent / 2, 50 + percent / 2]
        lower, upper = np.percentile(draws, ends, axis=0, method="weibull")
        result[f"band_{percent}"] = np.mean((lower <= truth) & (truth <= upper))
    return result


def mean_and_error(shares):
    return f"{100 * shares.mean():.0f} ± {100 * shares.sem():.0f}"


def recovery(method, generator):
    study, rows, coverage, passed = METHODS[method], [], [], True
    for inside in range(3):
        process, errors = bivariate(inside), []
        for periods, samples in zip(PERIODS, study.samples, strict=True):
            banded = study.with_bands if periods == 500 else 0
            found = pd.DataFrame(
                outcome(method, process, periods, i < banded, generator) for i in range(samples)
            )
            errors.append(found["error"].median())
            rates = [beside(found[name]) for name in ("found", "ok", "misled")]
            rows.append([str(inside), str(periods), str(samples), *rates, f"{errors[-1]:.3f}"])
            if banded:
                passed &= found["found"].mean() >= study.least_found
                shares = [mean_and_error(found[name]) for name in ("band_68", "band_90", "se")]
                scatter = np.median(np.concatenate(found["scores"])) / 0.6745
                refused = f"{found['refused'].sum():.0f}"
                coverage.append([str(inside), refused, *shares, f"{scatter:.2f}"])
        passed &= bool((np.diff(errors) < 0).all())
    shares = ["true regime, %", "ok, %", "wrong yet ok, %"]
    print_table(["roots inside", "T", "samples", *shares, "median error"], rows)
    intervals = ["no bands", "68% band", "90% band", "± 1.645 se", "scatter / se"]
    print_table(["roots inside", *intervals], coverage)
    return passed


def alarms(method, generator):
    rows, passed, count = [], True, METHODS[method].unsound_samples
    for name, (process, ma) in METHODS[method].unsound.items():
        samples = (process.simulate(250, random_seed=generator) for _ in range(count))
        fits = (svarma.fit(y, ar=1, ma=ma, method=method, random_seed=generator) for y in samples)
        ok = pd.Series([fit.ok for fit in fits])
        rows.append([name, beside(ok)])
        passed &= ok.mean() <= MOST_PASSED
    print_table([f"T = 250, {count} samples", "ok, %"], rows)
    return passed


def short_run(method, samples, generator):
    processes = {f"{inside} roots inside": bivariate(inside) for inside in range(3)}
    if method == "moments":
        processes["1 root inside, Laplace shocks"] = bivariate(1, stats.laplace())
    rows, passed = [], True
    for name, process in processes.items():
        found = pd.DataFrame(
            outcome(method, process, 500, False, generator) for _ in range(samples)
        )
        rates = [beside(found[key]) for key in ("found", "ok", "misled")]
        rows.append([name, *rates, f"{found['error'].median():.2f}", mean_and_error(found["se"])])
        passed &= found["found"].mean() >= METHODS[method].least_found
    shares = ["true regime, %", "ok, %", "wrong yet ok, %"]
    print_table(["T = 500", *shares, "median error", "± 1.645 se"], rows)
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--samples", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    passed = True
    for method in options.methods:
        print(f"method={method!r}\n")
        generator = np.random.default_rng(1)
        if options.samples:
            passed &= short_run(method, options.samples, generator)
        else:
            passed &= recovery(method, generator) & alarms(method, generator)
    return passed


if __name__ == "__main__":
    sys.exit(not main())
