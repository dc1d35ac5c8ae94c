"""The tempered sampler's mode weights against quadrature, where plain Gibbs cannot move.

One variable with a lag of 0.9, a lead of 0.1, 25 degrees of freedom, 500 rows and tightness 1.
"""

import sys
import warnings

import pandas as pd

import bayesvar as bv
from bayesvar.posterior.fit import parameters_of
from tests.quadrature import integrate

SAMPLES = 10
TOLERANCE = 0.05
PROCESS = bv.NoncausalProcess([[[0.9]]], [[[0.1]]], [[1.0]], 25)
PRIOR = bv.Minnesota(lag_tightness=1, lead_tightness=1)


def lead_is_larger(lag, lead):
    return abs(lead) > abs(lag)


def share_of(fit):
    draws = parameters_of(fit)
    return lead_is_larger(draws.lag_coefs, draws.lead_coefs).mean()


def weights(seed):
    model = bv.NoncausalVAR(PROCESS.simulate(500, random_seed=seed), lags=1, leads=1, prior=PRIOR)
    options = {"draws": 1000, "tune": 300, "cores": 1, "random_seed": seed, "progressbar": False}
    plain, tempered = (bv.sample(model, sampler=name, **options) for name in ("gibbs", "tempered"))
    return {
        "quadrature": integrate(model).mass(lead_is_larger),
        "tempered": share_of(tempered),
        "gibbs": share_of(plain),
        "gibbs named the modes": any("separate modes" in p for p in bv.diagnose(plain).problems),
    }


def main():
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    table = pd.DataFrame(map(weights, range(SAMPLES)))
    gap = (table.tempered - table.quadrature).abs().max()
    print(f"Probability that the lead is the larger\n{table.round(3)}\nLargest gap: {gap:.3f}")
    return int(gap > TOLERANCE or not table["gibbs named the modes"].all())


if __name__ == "__main__":
    sys.exit(main())
