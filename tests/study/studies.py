"""Small data files and studies for the tests of the command line."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

import bayesvar as bv

ROOT = Path(__file__).parents[2]

STUDY = """format = 1
[[data]]
file = "data.csv"
[[variables]]
name = "g"
log = true
[[variables]]
name = "y"
log = true
[model]
lags = 2
leads = 2
no_leads = ["g"]
[horizons]
first = -2
last = 4
[sampling]
draws = 30
tune = 30
chains = 2
"""
UNCHECKPOINTED = STUDY + "checkpoint = false\n"
ROBUST = UNCHECKPOINTED.replace("[model]", "[model]\nrobust = true") + "cores = 1\n"
MULTIPLIER = '[multiplier]\nspending = "g"\noutput = "y"\nratio = "levels"\n'
IN_LEVELS = STUDY.replace("log = true", "")
GORDON_KRENN = '[gordon_krenn]\noutput = "y"\nvariables = ["g", "y"]\n'
PRICES = '[[regressors]]\nname = "inflation"\ncolumn = "p"\nlog = true\ndifference = 1\n'


def scheme(name, keys=""):
    return f'{STUDY}[identification]\nscheme = "{name}"\n{keys}\n'


def levels(periods=120, start="1960Q1"):
    """Positive quarterly series: spending `g`, output `y`, prices `p` and population `n`."""
    process = bv.NoncausalProcess(
        [[[0.6, 0.0], [0.2, 0.4]]], [[[0.0, 0.0], [0.3, 0.2]]], [[1.0, 0.3], [0.3, 1.0]], 4.0
    )
    cycles = process.simulate(periods, random_seed=0).to_numpy()
    dates = pd.period_range(start, periods=periods, freq="Q", name="date")
    table = pd.DataFrame([20, 100] * np.exp(cycles / 100), index=dates, columns=["g", "y"])
    return table.assign(p=np.linspace(1, 2, periods), n=np.geomspace(50, 80, periods))


def made_up_check(dates):
    """A check of leads with three placebos, whose evidence rests on four of `dates`."""
    gains = pd.Series(np.random.default_rng(0).normal(0, 0.1, len(dates)), dates, name="gain")
    gains.iloc[10:14] += 1
    return bv.LeadCheck(
        log_factor=3.0,
        se=0.2,
        placebo_factors=np.array([-1.0, 0.5, 3.5]),
        favours_leads=None,
        verdict="The data cannot tell: the evidence rests on a few rows.",
        gains=gains,
        rows=dates[10:14],
    )


def saved_table(name, labels):
    """A CSV file of the results, indexed by its first `labels` columns."""
    return pd.read_csv(f"mine-results/tables/{name}.csv", index_col=list(range(labels)))


def blocks(page, language):
    """The fenced code blocks of one language in a page of the manual."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)
