"""How often M and Q reject a fundamental VAR of the size that is used in practice.

The true model is the least-squares VAR(4) of the six `us_macro` series, with a quadratic trend.
The script fails if a replication does, or if M's bootstrap rejects at over twice its level.
"""

import argparse
import sys
import warnings

import numpy as np

from bayesvar import IdentificationWarning, datasets, experiments
from bayesvar.fundamentalness import independence_test, martingale_test
from bayesvar.regression.var import fit_var
from validation.rates import beside, print_table

LAGS, LEVEL = 4, 0.05
ERRORS = ["t(5)", "lognormal", "t(5), halved at mid-sample"]


def simulate(generator: np.random.Generator, errors: str, data: np.ndarray) -> np.ndarray:
    var = fit_var(data, LAGS, 3)
    residuals = var.residuals
    if errors == "lognormal":
        shocks = generator.lognormal(size=residuals.shape) - np.exp(0.5)
    else:
        shocks = generator.standard_t(5, residuals.shape)
    if "halved" in errors:
        shocks[len(shocks) // 2 :] /= 2
    return var.rebuild(shocks @ np.linalg.cholesky(np.cov(residuals.T)).T)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--cores", type=int)
    data = datasets.us_macro().to_numpy()

    def replicate(generator: np.random.Generator, errors: str) -> dict[str, float]:
        sample, pvalues = simulate(generator, errors, data), {}
        for name, test in (("M", martingale_test), ("Q", independence_test)):
            with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
                result = test(
                    sample, lags=LAGS, trend="quadratic", bootstrap=19, random_seed=generator
                )
            pvalues[f"{name}, normal"] = result.details["asymptotic_pvalue"]
            pvalues[f"{name}, bootstrap"] = result.pvalue
        return pvalues

    options = vars(parser.parse_args())
    results = experiments.run(replicate, grid={"errors": ERRORS}, random_seed=1, **options)
    print(results, end="\n\n")
    if results.unfinished or len(results.failures):
        return False
    rejects = results.outcomes <= LEVEL
    rows = [[kind, *(beside(rejects.loc[kind][name]) for name in rejects)] for kind in ERRORS]
    print_table(["errors", *rejects], rows)
    return all(rejects.loc[kind]["M, bootstrap"].mean() <= 2 * LEVEL for kind in ERRORS)


if __name__ == "__main__":
    sys.exit(not main())
