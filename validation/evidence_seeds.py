"""Whether the log evidence varies across seeds as much as its standard error says, and no more.

Each repeat has its own seeds for the sampler and for the estimator.
"""

import sys

import numpy as np
from scipy import stats

import bayesvar as bv
from bayesvar.model.priors.stable_mass import Normal, log_stable_mass
from benchmarks.common import quiet_sample, seven_variable_model

LARGEST_RANGE = 0.5
LEVEL = 0.002


def in_line(title, values, errors):
    """Test the spread about the weighted mean against the errors, by χ² on both sides."""
    values, errors = np.array(values), np.array(errors)
    squares = (((values - np.average(values, weights=errors**-2)) / errors) ** 2).sum()
    below = stats.chi2.cdf(squares, len(values) - 1)
    print(
        f"{title}, {len(values)} seeds: mean {values.mean():.2f}, range {np.ptp(values):.3f}, "
        f"sd {values.std(ddof=1):.3f}, reported se {np.sqrt(np.mean(errors**2)):.3f}",
        flush=True,
    )
    return LEVEL / 2 < below < 1 - LEVEL / 2


def evidence_is_steady(title, model, seeds, **options):
    results = [
        bv.log_evidence(quiet_sample(model, random_seed=seed, **options), random_seed=1000 + seed)
        for seed in range(seeds)
    ]
    values, errors = [each.value for each in results], [each.se for each in results]
    return in_line(title, values, errors) and np.ptp(values) < LARGEST_RANGE


def main():
    model = seven_variable_model()
    data = model.data.iloc[:, :2]
    small = bv.NoncausalVAR(data, lags=2, leads=2, no_leads=model.no_leads, trend=model.trend)
    mean, sd = model._standardized.prior.normals["lag"]
    loose = Normal(mean, sd / model.prior.lag_tightness)
    masses = [log_stable_mass(loose, np.random.default_rng(seed)) for seed in range(6)]
    checks = [
        in_line("Log stable mass of 7 variables, 4 lags, tightness 1", *zip(*masses, strict=True)),
        evidence_is_steady("2 variables, VAR(2,2)", small, 30, draws=2000),
        evidence_is_steady("7 variables, VAR(4,4)", model, 8),
    ]
    return int(not all(checks))


if __name__ == "__main__":
    sys.exit(main())
