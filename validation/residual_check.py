"""How often `check_residuals` objects to a true model, and to three wrong ones."""

import sys

import numpy as np
import pandas as pd

from tests.checking.misspecified import ORDERS, check_of


def main(samples=50, periods=200):
    generator, rates = np.random.default_rng(1), {}
    for case in ORDERS:
        flags = pd.DataFrame(
            [check_of(case, periods, generator).pvalues < 0.01 for _ in range(samples)]
        )
        rates[case] = 100 * flags.assign(any=flags.any(axis=1)).mean()
    table = pd.DataFrame(rates).T
    print(f"p < 0.01, in % of {samples} samples of {periods} rows\n{table.round().to_string()}")
    alarms = table["any"]
    return int(alarms["true"] > 10 or alarms.drop("true").min() < 20)


if __name__ == "__main__":
    sys.exit(main())
