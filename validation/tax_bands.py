"""How often the 90% bands of proxy shocks and of tax multipliers hold the truth."""

import argparse
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import bayesvar as bv
from bayesvar.numerics.recursion import accumulate
from benchmarks.common import quiet_sample
from tests.known_fits import NAMES
from tests.structural.tax_economy import ELASTICITY, economy, true_responses
from validation.rates import print_table

ROWS, BURN_IN, DOF = 240, 200, 4.0
HORIZONS = [0, 4, 8]
TARGET = 0.8
# Each row weighs the errors of spending, gdp and tax into one shock: tax, spending, and the rest.
EQUATIONS = np.array([[0, -0.8, 1], [1, 0.3, -0.5], [-0.6, 1, 0.4]])
# The paper's prior holds these lags and leads some four standard deviations from their truth.
LOOSE = bv.Minnesota(lag_tightness=2, lead_tightness=1, cross=1)
loosely = partial(bv.NoncausalVAR, prior=LOOSE)


def fitted(model, generator):
    return quiet_sample(model, draws=500, tune=300, chains=1, random_seed=generator)


def proxy(generator, *, events=1.0, independent=False, leads=0, count=1):
    """Draws and truth of output after a tax shock that raises taxes by one."""
    process, impact = economy()[0], np.linalg.inv(EQUATIONS)
    lag_coefs, lead_coefs = process.lag_coefs, process.lead_coefs[:leads]
    total = ROWS + 2 * BURN_IN
    mixing = generator.chisquare(DOF, (total, 3 if independent else 1)) / (DOF - 2)
    shocks = generator.standard_normal((total, 3)) / np.sqrt(mixing)
    path = shocks @ impact.T
    accumulate(path, lag_coefs, 1)
    accumulate(path, lead_coefs, -1)
    kept = slice(BURN_IN, -BURN_IN)
    measured = shocks[kept, :count] @ np.array([[1, 0.5], [-0.4, 1]])[:count, :count]
    measured += 0.7 * generator.standard_normal(measured.shape)
    measured *= generator.uniform(size=measured.shape) < events
    names = ["tax", "spending"][:count]
    model = loosely(
        pd.DataFrame(path[kept], columns=NAMES), lags=2, leads=leads, no_leads=["spending"]
    )
    scheme = bv.Proxy(pd.DataFrame(measured, columns=names))
    found = bv.identify(fitted(model, generator), scheme, random_seed=generator)
    truth = bv.NoncausalProcess(lag_coefs, lead_coefs, np.eye(3), DOF)
    _, gdp, tax = true_responses(truth, impact[:, 0], HORIZONS).T
    return bv.irf(found, shock="tax", size=1, horizons=HORIZONS).sel(response="gdp"), gdp / tax[0]


def taxes(generator, *, make=loosely):
    """Draws and truth of the tax multiplier, where output moves ahead of taxes."""
    process, impact = economy(DOF)
    data = process.simulate(ROWS, random_seed=generator)
    fit = fitted(make(data, lags=2, leads=2, no_leads=["spending"]), generator)
    shocks = bv.identify(fit, bv.Elasticities({"tax": {"gdp": ELASTICITY}}))
    _, gdp, tax = true_responses(process, impact, HORIZONS).T
    draws = bv.tax_multiplier(shocks, tax="tax", output="gdp", ratio=5, horizons=HORIZONS)
    return draws, -5 * gdp / tax[0]


def adjusted_taxes(generator):
    """The same per unit of the shock, from a robust model of adjusted taxes without leads."""
    process, impact = economy(DOF)
    data = process.simulate(ROWS, random_seed=generator)
    data["tax"] -= ELASTICITY * data["gdp"]
    model = bv.NoncausalVAR.robust(data, lags=2, leads=2, no_leads=["spending", "tax"])
    shocks = bv.identify(fitted(model, generator), bv.Elasticities({"tax": {}}))
    _, gdp, tax = true_responses(process, impact, HORIZONS).T
    draws = bv.tax_multiplier(shocks, tax="tax", output="gdp", ratio=5, horizons=HORIZONS)
    return draws, -5 * gdp / (tax - ELASTICITY * gdp)[0]


STUDIES = {
    "proxy, multivariate t errors": proxy,
    "proxy, independent t shocks": partial(proxy, independent=True),
    "proxy with events on a tenth of the dates": partial(proxy, events=0.1),
    "proxy, two leads": partial(proxy, leads=2),
    "two proxies that mix two shocks": partial(proxy, count=2),
    "tax multiplier, two leads": taxes,
    "tax multiplier, robust model": partial(taxes, make=bv.NoncausalVAR.robust),
    "tax multiplier, the paper's prior": partial(taxes, make=bv.NoncausalVAR),
    "adjusted taxes without leads, robust model": adjusted_taxes,
}
# These priors all but exclude the truth, and draw a warning. The rows show what that costs.
WITHOUT_TARGET = {"tax multiplier, robust model", "tax multiplier, the paper's prior"}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument(
        "--only", nargs="+", default=[""], help="words in the names of the studies to run"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    rows, passed = [], True
    for number, (name, study) in enumerate(STUDIES.items()):
        if not any(words in name for words in options.only):
            continue
        covered, errors = [], []
        for sample in range(options.samples):
            draws, truth = study(np.random.default_rng([number, sample]))
            lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=(0, 1))
            covered.append((lower <= truth) & (truth <= upper))
            errors.append(median - truth)
        rates = np.mean(covered, axis=0)
        passed &= rates.min() >= TARGET or name in WITHOUT_TARGET
        bias = np.median(errors, axis=0)
        cells = zip(rates, truth, bias, strict=True)
        rows.append([name, *(f"{rate:.0%} ({true:.2f}, {off:+.2f})" for rate, true, off in cells)])
    print(f"Coverage in {options.samples} samples (the truth, the median error)")
    print_table(["study", *(f"horizon {k}" for k in HORIZONS)], rows)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
