"""Tables 1 to 6 of Canova and Hamidi Sahneh (2018), ours beside theirs, as Markdown.

The run fails unless the tests keep their size where the VAR is correct and have power where the
paper finds it. It reports the other differences from the paper.
"""

import argparse
import sys

import numpy as np
import pandas as pd

from bayesvar import experiments, fundamentalness
from bayesvar.fundamentalness.plain_var import as_var

LEVELS = (0.10, 0.05, 0.01)
SMALL, LARGE = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8], [2, 3, 4, 5, 6, 7, 8, 9]
DESIGNS = {
    1: {"aggregation": True, "periods": 200, "b": SMALL},
    2: {"aggregation": True, "periods": 2000, "b": SMALL},
    3: {"aggregation": False, "periods": 200, "b": SMALL},
    4: {"aggregation": False, "periods": 2000, "b": SMALL},
    5: {"aggregation": True, "periods": 200, "b": LARGE},
    6: {"aggregation": False, "periods": 200, "b": LARGE},
}
TESTS = ("lead", "Granger", "orthogonality")
VARIANT = "lead, with u_t"
PRINTED_REPLICATIONS = 1000
ALWAYS = [100] * 8
# Percentages as printed: a row for each test and level, a column for each b.
PRINTED = {
    1: [
        [1.5, 1.3, 0.5, 0.6, 1.4, 1.7, 1.2, 1.7],
        [0.8, 0.5, 0.1, 0.3, 0.3, 0.9, 0.4, 1.1],
        [0.1, 0.1, 0.1, 0.2, 0.1, 0.2, 0.1, 0.1],
        [13.1, 15.1, 16.5, 15.8, 19.5, 27.4, 38.9, 55.1],
        [7.5, 8.2, 9.5, 9.2, 11.2, 15.5, 26.7, 42.2],
        [2.0, 2.7, 2.2, 3.1, 4.3, 5.8, 10.9, 19.6],
        [5.2, 5.7, 5.3, 6.2, 6.5, 6.2, 8.5, 13.2],
        [2.9, 2.3, 2.9, 2.5, 3.5, 2.3, 4.2, 6.5],
        [0.1, 0.5, 0.6, 0.2, 0.2, 0.7, 0.7, 1.6],
    ],
    2: [
        [0.1, 0.4, 0.2, 0.1, 0.2, 0.1, 1.9, 9.5],
        [0.1, 0.2, 0.2, 0.1, 0.1, 0.1, 1.0, 4.2],
        [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.8],
        [83.3, 86.6, 88.8, 92.4, 98.1, 99.9, 100, 100],
        [75.3, 75.1, 76.3, 83.9, 96.1, 99.8, 100, 100],
        [49.7, 44.7, 46.0, 58.7, 83.9, 98.6, 100, 100],
        [34.0, 30.1, 29.4, 30.2, 41.7, 52.1, 81.0, 99.1],
        [21.4, 18.5, 18.5, 19.0, 27.9, 36.0, 66.4, 96.5],
        [7.4, 6.8, 7.3, 6.4, 9.0, 13.0, 34.9, 81.8],
    ],
    3: [
        [2.5, 1.7, 2.5, 1.6, 1.5, 2.3, 2.8, 2.6],
        [1.1, 0.6, 0.6, 1.2, 0.5, 0.8, 1.2, 1.0],
        [0.1, 0.1, 0.2, 0.1, 0.1, 0.1, 0.2, 0.3],
        [11.4, 10.5, 13.3, 13.5, 10.9, 14.8, 15.5, 28.4],
        [5.6, 5.0, 6.2, 8.2, 5.3, 7.4, 9.2, 19.8],
        [1.3, 1.0, 1.6, 1.6, 1.1, 2.0, 2.4, 6.1],
        [4.4, 5.1, 5.3, 4.7, 4.0, 6.4, 6.2, 8.9],
        [1.7, 1.3, 2.8, 2.2, 1.3, 2.3, 2.6, 4.9],
        [0.2, 0.1, 0.5, 0.3, 0.1, 0.6, 0.6, 1.8],
    ],
    4: [
        [0.9, 1.3, 1.0, 0.9, 0.5, 1.0, 1.3, 6.0],
        [0.3, 0.5, 0.5, 0.3, 0.2, 0.3, 0.5, 3.8],
        [0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 1.7],
        [13.2, 13.3, 15.6, 14.8, 18.2, 26.7, 53.8, 99.8],
        [7.4, 8.0, 8.7, 9.0, 11.1, 16.3, 41.2, 99.3],
        [1.6, 1.9, 2.5, 3.1, 3.0, 5.2, 19.4, 95.3],
        [3.9, 5.2, 5.6, 4.8, 4.2, 6.8, 8.7, 20.9],
        [1.3, 3.2, 1.7, 1.8, 1.7, 3.2, 4.8, 17.8],
        [0.3, 0.7, 0.4, 0.4, 0.2, 0.4, 1.2, 6.0],
    ],
    5: [[99.9, *ALWAYS[1:]], [99.5, *ALWAYS[1:]], [98.7, *ALWAYS[1:]], *[ALWAYS] * 6],
    6: [ALWAYS] * 9,
}


def replicate(generator, aggregation, periods, b):
    economy = experiments.TwoTaxEconomy(b, aggregation=aggregation)
    sample = economy.simulate(periods, random_seed=generator)
    var = as_var(sample.data, lags=4)
    factors = fundamentalness.principal_components(sample.panel, factors=3)
    shock, options = var.residuals["tax_rate"], {"factors": 3, "robust": False}
    return {
        "lead": fundamentalness.lead_test(var, factors, **options),
        "Granger": fundamentalness.granger_test(var, factors, factor_lags=2, **options),
        "orthogonality": fundamentalness.orthogonality_test(shock, factors, lags=2, **options),
        VARIANT: fundamentalness.lead_test(var, factors, residual_lags=0, **options),
    }


def comparison(rates, number):
    """One table's rates, with the printed ones and the gap in standard errors of the difference."""
    design = DESIGNS[number]
    index = pd.MultiIndex.from_product([TESTS, LEVELS], names=["outcome", "level"])
    printed = pd.DataFrame(PRINTED[number], index, pd.Index(design["b"], name="b")).stack() / 100
    table = rates.loc[design["aggregation"], design["periods"]].reset_index()
    table = table[table["b"].isin(design["b"])].join(printed.rename("printed"), printed.index.names)
    ours, theirs = table["replications"], PRINTED_REPLICATIONS
    pooled = (table["rate"] * ours + table["printed"] * theirs) / (ours + theirs)
    error = np.sqrt(pooled * (1 - pooled) * (1 / ours + 1 / theirs))
    return table.assign(gap=(table["rate"] - table["printed"]).abs() / error)


def markdown(table, number):
    design = DESIGNS[number]
    kind = "aggregation" if design["aggregation"] else "no aggregation"
    lines = [
        f"Table {number}: {kind}, T = {design['periods']:,}.\n",
        "| test | level | " + " | ".join(f"b = {b}" for b in design["b"]) + " |",
        "|---" * 10 + "|",
    ]
    for (test, level), row in table.groupby(["outcome", "level"], sort=False):
        cells = []
        for cell in row.itertuples():
            text = f"{100 * cell.rate:.3g}" + (f" ± {100 * cell.mcse:.1f}" if cell.mcse else "")
            text = f"**{text}**" if cell.gap > 3 else text
            cells.append(text if test == VARIANT else f"{text} ({100 * cell.printed:.3g})")
        lines.append(f"| {test} | {level:.0%} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def faults(tables):
    """Where a test is oversized although four lags suffice, or lacks the printed power."""
    sized = pd.concat([tables[3], tables[4]]).query("b <= 0.3 and outcome != @VARIANT")
    margin = 4 * np.sqrt(sized["level"] * (1 - sized["level"]) / sized["replications"])
    oversized = sized[sized["rate"] > sized["level"] + margin + 1 / sized["replications"]]
    return pd.concat(
        [oversized, pd.concat([tables[5], tables[6]]).query("gap > 4 and rate < printed")]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--store", help="a file that lets an interrupted run resume")
    options = vars(parser.parse_args())
    results = experiments.run(replicate, grid=list(DESIGNS.values()), random_seed=2018, **options)
    print(f"{results!r}\n\nRejections in %: ours ± its Monte Carlo error (printed).")
    print("Bold rates are over three standard errors of the difference from the printed ones.\n")
    if results.unfinished or len(results.failures):
        return 1
    rates = results.rejection_rates(levels=LEVELS).sort_index(level=[0, 1, 2], sort_remaining=False)
    tables = {number: comparison(rates, number) for number in DESIGNS}
    for number, table in tables.items():
        print(markdown(table, number))
    if len(wrong := faults(tables)):
        print(f"Size or power is wrong in:\n{wrong.to_string(index=False)}")
    return int(len(wrong) > 0)


if __name__ == "__main__":
    sys.exit(main())
