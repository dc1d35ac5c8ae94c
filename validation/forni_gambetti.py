"""Tables 1 and 2 and Figure 1 of Forni and Gambetti (2014), beside the printed numbers.

A star marks a gap of more than three standard errors of the two studies together. The script
fails if a replication does, or if one of the paper's conclusions does not hold.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesvar import experiments, fundamentalness
from validation.rates import beside, print_table

if TYPE_CHECKING:
    import xarray as xr

PERIODS, HORIZONS, PAPER_REPLICATIONS = 200, range(11), 1000
NEWS = {"NFF": (1.0,), "FF": (0.0, 0.0, 1.0)}
GRANGER = "Granger, P = 4"
TESTS: dict[str, dict[str, Any]] = {
    f"{lags} lags, P = {most}": {
        "test": "orthogonality",
        "shock": "tax_rate",
        "shock_lags": lags,
        "max_factors": most,
    }
    for lags in (2, 4)
    for most in (1, 2, 4)
} | {GRANGER: {"max_factors": 4, "holdout": 80, "bootstrap": 499}}

# Percentages, in the order of TESTS.
TABLE_1 = {
    ("NFF", 0.01): (0.0, 0.0, 0.1, 0.0, 0.0, 0.1, 0.9),
    ("NFF", 0.05): (0.0, 0.0, 0.4, 0.4, 0.0, 0.9, 4.8),
    ("NFF", 0.10): (0.2, 0.0, 1.3, 0.7, 0.3, 2.3, 10.8),
    ("FF", 0.01): (76.6, 99.9, 99.8, 41.8, 99.8, 99.8, 100.0),
    ("FF", 0.05): (98.6, 100.0, 99.9, 84.1, 100.0, 99.9, 100.0),
    ("FF", 0.10): (100.0, 100.0, 100.0, 96.2, 100.0, 99.9, 100.0),
}
TABLE_2 = {
    "0": (1.4, 0.0, 0.1, 15.9, 0.0, 0.1, 0.0),
    "1": (98.6, 2.8, 2.8, 84.1, 3.4, 4.2, 0.7),
    "2": (0.0, 97.2, 91.5, 0.0, 96.6, 90.2, 86.5),
    "3-4": (0.0, 0.0, 5.6, 0.0, 0.0, 5.5, 12.8),
}
TABLE_2_MEANS = (0.99, 1.97, 2.05, 0.84, 1.97, 2.04, 2.16)


def replicate(generator: np.random.Generator, news: tuple[float, ...]) -> dict[str, Any]:
    sample = experiments.ForesightEconomy(news).simulate(PERIODS, random_seed=generator)
    components = fundamentalness.principal_components(sample.panel, factors=4)
    outcomes: dict[str, Any] = {}
    for name, options in TESTS.items():
        choice = fundamentalness.choose_factors(
            sample.data, components, lags="aic", robust=False, random_seed=generator, **options
        )
        outcomes |= {name: choice.tests[0], f"factors, {name}": choice.factors}
        if name == GRANGER and news == NEWS["FF"]:
            plain = fundamentalness.favar(sample.data, components, factors=0, lags="aic")
            outcomes["VAR"] = plain.irf("tax_rate", horizons=HORIZONS)
            outcomes["FAVAR"] = choice.model.irf("tax_rate", horizons=HORIZONS)
    return outcomes


def print_tables(outcomes: pd.DataFrame) -> None:
    print("Table 1: rejections in percent, ours ± Monte Carlo error (printed)\n")
    rows = []
    for (model, level), printed in TABLE_1.items():
        pairs = zip(TESTS, printed, strict=True)
        cells = [beside(outcomes.loc[model][t] <= level, p, PAPER_REPLICATIONS) for t, p in pairs]
        rows.append([f"{model}, {level:.0%}", *cells])
    print_table(["model, level", *TESTS], rows)

    print("Table 2: factors kept under foresight, in percent of samples\n")
    kept = [outcomes.loc["FF"][f"factors, {name}"] for name in TESTS]
    rows = []
    for count, (label, printed) in enumerate(TABLE_2.items()):
        shares = zip(kept, printed, strict=True)
        cells = [beside(k.clip(upper=3) == count, p, PAPER_REPLICATIONS) for k, p in shares]
        rows.append([label, *cells])
    means = zip(kept, TABLE_2_MEANS, strict=True)
    rows.append(["mean", *(f"{k.mean():.2f} ± {k.sem():.2f} ({mean})" for k, mean in means)])
    print_table(["factors", *TESTS], rows)


def draw_figure(estimates: dict[str, "xr.DataArray"], truth: "xr.DataArray", path: Path) -> None:
    from matplotlib.figure import Figure  # the workers do without it

    figure = Figure(figsize=(7, 5), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey="col")
    for row, (model, responses) in zip(panels, estimates.items(), strict=True):
        for panel, variable in zip(row, truth.response.values, strict=True):
            paths = responses.sel(response=variable)
            for share, grey in ((0.90, "0.88"), (0.68, "0.72")):
                edges = paths.quantile([0.5 - share / 2, 0.5 + share / 2], "replication")
                panel.fill_between(HORIZONS, *edges, color=grey, label=f"{share:.0%} of samples")
            panel.plot(HORIZONS, paths.mean("replication"), "C3", label="mean estimate")
            panel.plot(HORIZONS, truth.sel(response=variable), "k--", label="true")
            panel.set_title(f"{model}: {variable.replace('_', ' ')}")
    figure.supylabel("Response to a tax shock")
    for panel in panels[1]:
        panel.set_xlabel("Horizon")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def conclusions(outcomes: pd.DataFrame, errors: dict[str, float]) -> dict[str, bool]:
    null, foresight = outcomes.loc["NFF"], outcomes.loc["FF"]
    margin = 3 * np.sqrt(0.05 * 0.95 / len(null))
    sizes = (null[list(TESTS)] <= 0.05).mean()
    enough = [name for name, options in TESTS.items() if options["max_factors"] > 1]
    return {
        "the Granger test has its nominal size": abs(sizes[GRANGER] - 0.05) <= margin,
        "no test rejects a true null too often": sizes.max() <= 0.05 + margin,
        "with P >= 2 all detect foresight": (foresight[enough] <= 0.05).mean().min() >= 0.95,
        "with P >= 2 the usual choice is two factors": all(
            foresight[f"factors, {name}"].mode()[0] == 2 for name in enough
        ),
        "the FAVAR removes most of the VAR's error": errors["FAVAR"] < errors["VAR"] / 5,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=PAPER_REPLICATIONS)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--store", help="a file that keeps finished replications")
    parser.add_argument("--figure", type=Path, default=Path("docs/figures/forni-gambetti.png"))
    options = parser.parse_args()
    results = experiments.run(
        replicate,
        replications=options.replications,
        grid={"news": NEWS},
        random_seed=2014,
        cores=options.cores,
        store=options.store,
        progressbar=sys.stderr.isatty(),
    )
    print(results, end="\n\n")
    if results.unfinished or len(results.failures):
        return 1
    print_tables(results.outcomes)
    truth = experiments.ForesightEconomy(NEWS["FF"]).irf(HORIZONS).sel(shock="tax")
    estimates = {model: results.array(model).sel(news="FF") for model in ("VAR", "FAVAR")}
    draw_figure(estimates, truth, options.figure)
    errors = {k: float(abs(v.mean("replication") - truth).max()) for k, v in estimates.items()}
    print(f"Figure 1: {options.figure}")
    for model, error in errors.items():
        print(f"largest error of the {model}'s mean response: {error:.3f}")
    checks = conclusions(results.outcomes, errors)
    for claim, holds in checks.items():
        print(f"{'ok' if holds else 'FAILED'}: {claim}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
