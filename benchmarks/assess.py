"""The cost of `assess` with a large panel, against one default fit, and with ten times the rows.

M and Q are sums over all pairs of dates, so the ratio tends to 100 in very long samples.
"""

import sys

import numpy as np
import pandas as pd

from bayesvar.fundamentalness import assess
from benchmarks.common import (
    peak_gigabytes,
    quiet_sample,
    seconds,
    seven_variable_model,
    simulated_seven_variables,
)

ROWS, SERIES, FACTORS, MOST_RATIO = 250, 200, 8, 20


def cost(rows: int, repeats: int) -> float:
    generator = np.random.default_rng(0)
    data = simulated_seven_variables(rows)
    series = generator.normal(size=(rows, FACTORS)) @ generator.normal(size=(FACTORS, SERIES))
    panel = pd.DataFrame(series + 2 * generator.normal(size=series.shape), data.index)
    return seconds(lambda: assess(data, panel, shock="gdp", random_seed=1), repeats)


def main() -> bool:
    short, long = cost(ROWS, 2), cost(10 * ROWS, 1)
    print(f"{ROWS} rows, 7 variables and {SERIES} series: {short:.1f} s")
    print(f"Ten times the rows: {long / short:.1f} times as much (needs under {MOST_RATIO})")
    print(f"Peak memory of the process: {peak_gigabytes():.2f} GB")
    model = seven_variable_model()
    quiet_sample(model, draws=10, tune=10)  # compiles
    fit = seconds(lambda: quiet_sample(model), 1)
    print(f"One default fit: {fit:.1f} s, or {fit / short:.1f} times as much (needs 1)")
    return short <= fit and long / short < MOST_RATIO


if __name__ == "__main__":
    sys.exit(not main())
