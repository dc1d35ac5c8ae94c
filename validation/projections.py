"""How often the 90% bands of local projections hold the truth, and how often states differ.

Beside each coverage stands that of the estimate ± 1.645 standard errors.
"""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd

import bayesvar as bv
from tests.projections.economies import economy, true_multiplier, true_responses
from validation.rates import print_table

HORIZONS = [0, 4, 12]
# The economy's settings, and the instruments.
CASES = {
    "strong instrument": ({}, "news"),
    "weak instrument": ({"noise": 6.0}, "news"),
    "irrelevant instrument": ({"noise": 1e6}, "news"),
    "news in 1 period of 20": ({"share": 0.05}, "news"),
    "clustered volatility, t errors": ({"volatile": True}, "news"),
    "a root of 0.98": ({"root": 0.98}, "news"),
    "two instruments": ({}, ["news", "second"]),
    "two weak instruments": ({"noise": 6.0}, ["news", "second"]),
    "a state, 1 period in 3": ({"states": "sharp"}, "news"),
    "a smooth transition": ({"states": "smooth"}, "news"),
}


def replicate(settings, instrument, periods, generator):
    """Whether the band, and the usual one, hold the multiplier and the response of output."""
    data, state = economy(periods, generator, **settings)
    data = data.drop(columns=[] if "second" in instrument else "second")
    options = {"lags": 2, "horizons": HORIZONS, "state": state}
    root = settings.get("root", 0.7)
    table = bv.projections.multiplier(
        data, spending="g", output="y", instrument=instrument, **options
    )
    checks = {"multiplier": (table, true_multiplier(HORIZONS, root))}
    if "noise" not in settings and instrument == "news":
        responses = bv.projections.irf(data, shock="news", **options).xs("y", level="response")
        checks["response"] = (responses, true_responses(HORIZONS, root)[:, 1])
    events = {}
    for name, (rows, truth) in checks.items():
        if state is not None:
            events[name, "differ"] = (rows.pvalue_equal < 0.1).to_numpy()[::2]
            rows = rows.iloc[1::2]
        events[name, "band"] = ((rows.lower_90 <= truth) & (truth <= rows.upper_90)).to_numpy()
        events[name, "usual"] = ((rows.estimate - truth).abs() <= 1.645 * rows.se).to_numpy()
    return pd.DataFrame(events, HORIZONS)


def main(samples=400, periods=240, seed=1):
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    generator, rows, tests, missed = np.random.default_rng(seed), [], [], False
    for case, (settings, instrument) in CASES.items():
        runs = [replicate(settings, instrument, periods, generator) for _ in range(samples)]
        rates = 100 * pd.concat(runs).groupby(level=0).mean()
        for name in rates.columns.unique(0):
            rate = rates[name]
            rows.append([case, name, *(f"{r.band:.0f} ({r.usual:.0f})" for r in rate.itertuples())])
            missed |= rate.band.min() < 80
            if "differ" in rate:
                tests.append([case, name, *(f"{share:.0f}" for share in rate.differ)])
                missed |= rate.differ.max() > 20
    header = ["case", "of", *(f"h = {horizon}" for horizon in HORIZONS)]
    print(f"Coverage of 90% bands, in % of {samples} samples of {periods} rows\n")
    print_table(header, rows)
    print("Equal states rejected at 10%\n")
    print_table(header, tests)
    return int(missed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    sys.exit(main(parser.parse_args().samples))
