"""Whether `svarma.fit` passes sound fits and stops unsound ones, and how it fares on US data."""

import argparse
import math
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar import svarma
from bayesvar.svarma import SkewedT, VARMAProcess
from tests.svarma.cases import IMPACT, LAG, LAWS, autoregression, bivariate, blanchard_quah
from validation.rates import beside, print_table
from validation.us_processes import shocks

PERIODS, SEEDS = 250, 10
LEAST_SOUND, MOST_UNSOUND = 0.8, 0.1
VAR, VARMA, NONCAUSAL = {"ma": 0}, {"ma": 1}, {"ma": 0, "noncausal": True}


def var(laws=LAWS):
    return VARMAProcess([LAG], [], IMPACT, laws)


def own(process):
    return lambda generator: process.simulate(PERIODS, random_seed=generator)


def driven(process, draw):
    """Samples whose shocks come from `draw`, which adds a margin at each end."""
    return lambda generator: process._system.path(draw(generator))[-PERIODS - 50 : -50]


def joint_t(dof):
    rows = PERIODS + 450
    return lambda rng: rng.standard_normal((rows, 2)) / np.sqrt(rng.chisquare(dof, (rows, 1)) / dof)


def like_us(kind):
    return lambda generator: shocks(kind, PERIODS, 2, generator)


SOUND = {
    "VAR": (var(), VAR),
    "VAR, symmetric t(4) shocks": (var(SkewedT(4)), VAR),
    "VAR, 1 AR root inside": (autoregression(1), NONCAUSAL),
    **{f"VARMA, {k} MA roots inside": (bivariate(k), VARMA) for k in range(3)},
}
UNIDENTIFIED = {
    "VAR, Gaussian": (own(var(SkewedT(math.inf))), VAR),
    "VAR, joint t(4)": (driven(var(), joint_t(4)), VAR),
    "VAR, joint t(6)": (driven(var(), joint_t(6)), VAR),
    "VAR, Gaussian with a 2020": (driven(var(), like_us("2020")), VAR),
    "VARMA, joint t(4)": (driven(bivariate(1), joint_t(4)), VARMA),
    "VARMA, MA unit root": (own(VARMAProcess([LAG], [IMPACT * [-1, 0.4]], IMPACT, LAWS)), VARMA),
    "VARMA, a needless MA lag": (own(VARMAProcess([LAG], [IMPACT * [2, 0]], IMPACT, LAWS)), VARMA),
}
# No root is inside in any of these.
CHANGING = {
    "VARMA, stochastic volatility": (driven(bivariate(0), like_us("volatility")), VARMA),
    "VARMA, GARCH": (driven(bivariate(0), like_us("GARCH")), VARMA),
    "noncausal search, GARCH": (driven(var(), like_us("GARCH")), NONCAUSAL),
}
PAIRS = ["gdp unemployment", "spending gdp", "consumption investment", "gdp tbill"]


def outcomes(draw, options, samples, generator, regime=(0, 0)):
    fits = [
        svarma.fit(draw(generator), ar=1, random_seed=generator, **options) for _ in range(samples)
    ]
    table = pd.DataFrame({"ok": fit.ok, "wrong": fit.regime != regime} for fit in fits)
    return table.assign(misled=table["ok"] & table["wrong"])


def report(title, tables, columns):
    rows = [[name, *(beside(table[key]) for key in columns)] for name, table in tables.items()]
    heads = {"ok": "ok, %", "wrong": "wrong regime, %", "misled": "wrong yet ok, %"}
    print_table([title, *(heads[key] for key in columns)], rows)


def simulations(samples):
    generator = np.random.default_rng(2)
    sound = {
        name: outcomes(own(process), options, samples, generator, process.regime)
        for name, (process, options) in SOUND.items()
    }
    sound["all"] = pd.concat(sound.values())
    report("sound", sound, ["ok", "wrong", "misled"])
    unidentified = {k: outcomes(*case, samples, generator) for k, case in UNIDENTIFIED.items()}
    report("unidentified", unidentified, ["ok"])
    changing = {k: outcomes(*case, samples, generator) for k, case in CHANGING.items()}
    report("changing volatility", changing, ["wrong", "misled"])
    false = [t["ok"] for t in unidentified.values()] + [t["misled"] for t in changing.values()]
    return sound["all"]["ok"].mean() >= LEAST_SOUND and max(map(np.mean, false)) <= MOST_UNSOUND


def us_data():
    """Real series have no target: the table shows which problems they draw."""
    changes, rows = bv.datasets.us_macro().diff()[1:], []
    for pair in PAIRS:
        data = changes[pair.split()]
        ar, ma = svarma.choose_orders(data, ar=range(1, 3), random_seed=1).index[0]
        for p, q in dict.fromkeys([(ar, ma), (1, 1)]):
            fit = svarma.fit(data, ar=p, ma=q, random_seed=1)
            problems = "; ".join(" ".join(text.split()[:7]) for text in fit.problems)
            volatility = svarma.check_shocks(fit).pvalues["volatility"]
            orders = f"({p}, {q})" + " by BIC" * ((p, q) == (ar, ma))
            rows.append([pair, orders, str(fit.regime.ma_inside), f"{volatility:.3f}", problems])
    print_table(["changes in", "orders", "roots inside", "volatility p", "problems"], rows)


def one_optimum():
    if not (folder := os.environ.get("BAYESVAR_DATA")):
        print("BAYESVAR_DATA is not set: leaving out Blanchard and Quah's data.")
        return True
    data = blanchard_quah(Path(folder))
    values = [svarma.fit(data, ar=4, ma=1, random_seed=s).log_likelihood for s in range(SEEDS)]
    print(f"VARMA(4, 1) over {SEEDS} seeds: log likelihood {min(values):.3f} to {max(values):.3f}")
    return np.ptp(values) < 0.01


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=60)
    samples = parser.parse_args().samples
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    passed = simulations(samples)
    us_data()
    return one_optimum() and passed


if __name__ == "__main__":
    sys.exit(not main())
