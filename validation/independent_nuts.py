"""NUTS against Gibbs for independent t shocks, on data with leads and a column that is tied."""

import argparse
import sys
import warnings

import numpy as np

import bayesvar as bv
from tests.agreement import robust_z_scores
from tests.joint_distribution import critical_value
from tests.plain_independent import mixed_data

QUIET = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="NUTS's draws in each chain")
    parser.add_argument("--volatility", nargs="+", default=["constant", "stochastic"])
    options, missed = parser.parse_args(), False
    warnings.simplefilter("ignore", bv.BayesvarWarning)
    data = mixed_data(np.random.default_rng(0).standard_t([3, 6], (60, 2))) * [100.0, 0.1]
    data.iloc[20:32, 0] = 0.0
    for volatility in options.volatility:
        errors = bv.IndependentT(volatility=volatility)
        model = bv.NoncausalVAR(data, lags=1, leads=1, no_leads="spending", errors=errors)
        nuts = bv.sample(model, sampler="nuts", draws=options.samples, **QUIET)
        scores = robust_z_scores(nuts, bv.sample(model, **QUIET))
        worst, limit = np.abs(scores).max(), critical_value(scores)
        print(f"{volatility}: the largest of {len(scores)} |z| is {worst:.1f}; limit {limit:.1f}")
        missed |= worst > limit
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
