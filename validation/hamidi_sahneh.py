"""Table 2 of Hamidi Sahneh (2015) beside the printed rates, and the same with the bootstrap.

A star marks a gap of more than three standard errors of the two studies together. The script
fails if a replication does, if M rejects a fundamental VAR too often, or if a test lacks power.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd

from bayesvar import IdentificationWarning, experiments
from bayesvar.fundamentalness import independence_test, martingale_test
from bayesvar.fundamentalness.plain_var import selected_var
from validation.rates import beside, print_table

PERIODS, PAPER_REPLICATIONS, LEVELS = 250, 500, (0.10, 0.05)
# The fewest draws that give exact 5% and 10% levels. More would add a little power.
BOOTSTRAP = 19
TESTS = {"M": martingale_test, "Q": independence_test}
NEWS = {
    "DGP1": (1.0,),
    "DGP2": (0.8, 0.1, 0.1),
    "DGP3": (0.1, 0.1, 0.8),
    "DGP4": (0.0, 0.0, 1.0),
    "DGP5": (0.0,) * 8 + (1.0,),
}
FUNDAMENTAL = ("DGP1", "DGP2")
PANELS = {"lognormal": "Panel A, independent errors", "garch": "Panel B, GARCH"}
# Percentages at 10% and 5% for each process. None could not be read in the copy at hand.
PRINTED = {
    ("lognormal", "M, 5"): (1.2, 0.4, 1.6, 0.8, 91.0, 86.2, 90.2, 85.8, 91.8, 88.4),
    ("lognormal", "M, 10"): (1.0, 0.4, 1.6, 0.8, None, None, 90.4, None, None, 85.6),
    ("lognormal", "M, 15"): (1.0, 0.4, 1.8, 0.6, 87.6, 81.6, 88.8, 80.2, 86.0, 82.6),
    ("lognormal", "Q, 5"): (27.4, 20.6, 38.0, 30.2, 93.4, 88.6, 93.8, 89.2, 95.8, 92.6),
    ("lognormal", "Q, 10"): (27.0, 20.4, 37.2, 30.8, 91.8, 85.8, 93.0, 87.4, 93.2, 89.0),
    ("lognormal", "Q, 15"): (27.6, 20.2, 37.0, 30.4, 90.8, 84.6, 91.2, 83.0, 89.6, 84.6),
    ("garch", "M, 5"): (2.2, 1.8, 2.0, 1.2, 100.0, 99.0, 99.8, 97.6, 100.0, 100.0),
    ("garch", "M, 15"): (2.2, 1.4, 1.6, 1.2, 98.2, 95.6, 99.2, 96.0, 100.0, 99.4),
    ("garch", "Q, 5"): (57.6, 51.2, 59.8, 51.8, 100.0, 100.0, 100.0, 100.0, 100.0, 100.0),
    ("garch", "Q, 15"): (58.0, 52.6, 66.4, 57.6, 100.0, 100.0, 100.0, 100.0, 100.0, 100.0),
}
ROWS = [f"{name}, {variant}" for name in TESTS for variant in (5, 10, 15, "bootstrap")]


def replicate(generator: np.random.Generator, errors: str, news: tuple[float, ...]) -> dict:
    economy = experiments.ForesightEconomy(news, errors=errors, panel_size=0)
    data = economy.simulate(PERIODS, random_seed=generator).data
    var = selected_var(data, "aic", "constant")
    outcomes: dict[str, float] = {"lags": var.lags}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IdentificationWarning)
        for name, test in TESTS.items():
            for preliminary in (5, 15):
                result = test(var, preliminary_bandwidth=preliminary, robust=False)
                outcomes[f"{name}, {preliminary}"] = result.pvalue
            result = test(var, robust=False, bootstrap=BOOTSTRAP, random_seed=generator)
            outcomes[f"{name}, 10"] = result.details["asymptotic_pvalue"]
            outcomes[f"{name}, bootstrap"] = result.pvalue
    return outcomes


def print_panel(errors: str, outcomes: pd.DataFrame) -> None:
    print(f"{PANELS[errors]}: rejections in percent, ours ± Monte Carlo error (printed)\n")
    rows = []
    for place, level in enumerate(LEVELS):
        for row in ROWS:
            printed = PRINTED.get((errors, row), (None,) * 10)[place::2]
            cells = [
                beside(outcomes.loc[process][row] <= level, rate, PAPER_REPLICATIONS)
                for process, rate in zip(NEWS, printed, strict=True)
            ]
            rows.append([f"{level:.0%}", row, *cells])
    print_table(["level", "test, h̄", *NEWS], rows)
    lags = ", ".join(f"{outcomes.loc[process]['lags'].mean():.2f}" for process in NEWS)
    print(f"Mean lags by AIC: {lags}\n")


def faults(outcomes: pd.DataFrame, replications: int) -> list[str]:
    margin = 3 * np.sqrt(0.05 * 0.95 / replications)
    rates = (outcomes[ROWS] <= 0.05).groupby(level=["errors", "news"]).mean().stack()
    found = []
    for (errors, process, row), rate in rates.items():
        # Q's null holds only without GARCH, and only with a VAR of finite order.
        valid = row[0] == "M" or (errors, process, row) == ("lognormal", "DGP1", "Q, bootstrap")
        if (valid and rate > 0.05 + margin) if process in FUNDAMENTAL else rate < 0.5:
            found.append(f"{row} rejects {rate:.1%} of {process} with {errors} errors at 5%.")
    return found


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=PAPER_REPLICATIONS)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--store", help="a file that keeps finished replications")
    options = parser.parse_args()
    grid = {"errors": list(PANELS), "news": NEWS}
    results = experiments.run(replicate, grid=grid, random_seed=2015, **vars(options))
    print(results, end="\n\n")
    if results.unfinished or len(results.failures):
        return False
    for errors in PANELS:
        print_panel(errors, results.outcomes.loc[errors])
    found = faults(results.outcomes, options.replications)
    print(*found, sep="\n")
    return not found


if __name__ == "__main__":
    sys.exit(not main())
