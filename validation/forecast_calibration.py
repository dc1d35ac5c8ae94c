"""Whether forecasts follow the predictive distribution: against quadrature, and by their PITs."""

import sys

import numpy as np

import bayesvar as bv
from benchmarks.common import quiet_sample
from tests.forecasting.references import (
    PATHS,
    PROBS,
    ending_at,
    known_fit,
    next_value_quantiles,
    one_lead,
    paths_of,
    process_of,
    share_z_scores,
    simulated_ranks,
    uniformity_pvalues,
)

LEVEL = 0.01  # for all the cells of a study together
# Each lead and last observation, in error scales.
BUBBLES = (
    (0.5, 3.0),
    (0.5, 100.0),
    (0.8, 15.0),
    (0.9, 30.0),
    (0.9, 150.0),
    (-0.7, 40.0),
    (0.97, 80.0),
)
STUDIES = {
    "n=3, any sample": (process_of(2, 2, 3, dof=4), {}),
    "n=1, after a large move": (process_of(1, 2, 1, dof=3, lead_root=0.9), {"one_in": 300}),
    "n=3, after a large move": (process_of(2, 2, 3, dof=3, lead_root=0.8), {"one_in": 300}),
    "the same, with conditions": (process_of(2, 2, 3, dof=3), {"one_in": 300, "given": 1}),
}


def against_quadrature(lead, last, draws=20_000):
    """The largest error in a probability, and in standard errors; and the lag-1 correlation."""
    # Every other draw has another lead, so that no draw starts from weights that suit it.
    fit = known_fit([one_lead(lead), one_lead(0.3)], ending_at(last), 2 * draws)
    values = paths_of(fit, 1).to_numpy()[:, ::2, 0, 0]
    quantiles = next_value_quantiles(lead, last, PROBS)
    gaps = (values[0, :, None] < quantiles).mean(axis=0) - PROBS
    burst = np.abs(values[0]) < abs(last) / 2
    z_scores = share_z_scores(values, quantiles, PROBS)
    return np.abs(gaps).max(), np.abs(z_scores).max(), np.corrcoef(burst[1:], burst[:-1])[0, 1]


def estimated_ranks(samples=300, rows=300, steps=4):
    """Ranks of outcomes among forecasts whose parameters and mean are estimated."""
    lag, lead = [[0.6, 0.2], [-0.1, 0.5]], [[0.0, 0.0], [0.3, 0.6]]
    process = bv.NoncausalProcess([lag], [lead], [[1.0, 0.3], [0.3, 1.0]], 4)
    generator, ranks = np.random.default_rng(0), []
    for _ in range(samples):
        path = process.simulate(rows + steps, random_seed=generator)
        model = bv.NoncausalVAR(path[:rows], lags=1, leads=1, no_leads="y1")
        fit = quiet_sample(model, draws=PATHS, thin=5, tune=200, chains=1, random_seed=generator)
        draws = paths_of(fit, steps, random_seed=generator).to_numpy()[0]
        ranks.append((draws < path[rows:].to_numpy()).sum(axis=0))
    return np.array(ranks)


def main():
    passed = True
    print("lead  last  largest error  in s.e.  autocorrelation")
    for lead, last in BUBBLES:
        gap, z_score, memory = against_quadrature(lead, last)
        print(f"{lead:4} {last:5.0f} {gap:14.4f} {z_score:8.1f} {memory:16.2f}")
        passed &= z_score < 4
    ranks = {name: simulated_ranks(case, 1000, **how) for name, (case, how) in STUDIES.items()}
    ranks["n=2, estimated"] = estimated_ranks()
    print(f"\n{'':<26}samples  in 90% band  least p-value × cells")
    for name, own in ranks.items():
        pvalues = uniformity_pvalues(own)
        adjusted = min(pvalues.min() * pvalues.size, 1.0)
        inside = ((own >= 2) & (own <= PATHS - 2)).mean()
        print(f"{name:<26}{len(own):7} {inside:12.1%} {adjusted:22.2f}")
        passed &= adjusted > LEVEL
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
