"""How often `compare` finds the true orders, and what it says of leads, on simulated data."""

import sys
import warnings

import numpy as np
import pandas as pd

import bayesvar as bv

LAG = np.array([[0.6, 0.2], [-0.1, 0.5]])
SECOND_LAG = np.array([[-0.3, 0.0], [0.15, -0.3]])
LEAD = np.array([[0.4, 0.0], [0.3, 0.5]])
SCALE = np.array([[1.0, 0.3], [0.3, 1.0]])
HEAVY, GAUSSIAN = 4, 1e6
CASES = {
    "VAR(1,1), t": ([LAG], [LEAD], HEAVY),
    "VAR(2,0), t": ([LAG, SECOND_LAG], [], HEAVY),
    "VAR(1,1), Gaussian": ([LAG], [LEAD], GAUSSIAN),
    "VAR(2,0), Gaussian": ([LAG, SECOND_LAG], [], GAUSSIAN),
}
ORDERS = ["VAR(1,0)", "VAR(2,0)", "VAR(1,1)", "VAR(2,1)", "VAR(1,2)"]
PRIOR = bv.Minnesota(lag_tightness=0.5, lead_tightness=0.5)


def outcome(lags, leads, dof, periods, generator):
    data = bv.NoncausalProcess(lags, leads, SCALE, dof).simulate(periods, random_seed=generator)
    with warnings.catch_warnings(action="ignore", category=bv.BayesvarWarning):
        model = bv.NoncausalVAR(data, lags=2, leads=2, prior=PRIOR)
        grid = bv.model_grid(model, lags=[1, 2], leads=[0, 1, 2])
        options = {"draws": 600, "tune": 300, "cores": 1, "progressbar": False}
        result = bv.compare([grid[name] for name in ORDERS], random_seed=generator, **options)
    return {
        "true orders win": result.best == f"VAR({len(lags)},{len(leads)})",
        "says leads": result.favours_leads is True,
        "says causal": result.favours_leads is False,
        "cannot tell": result.favours_leads is None,
        "unbounded": np.isinf(result.table.se).any(),
    }


def main(samples=10, periods=250):
    generator = np.random.default_rng(1)
    table = pd.DataFrame(
        {
            case: pd.DataFrame([outcome(*truth, periods, generator) for _ in range(samples)]).sum()
            for case, truth in CASES.items()
        }
    ).T
    print(f"Counts in {samples} samples of {periods} rows\n{table.to_string()}")
    heavy = np.array([dof == HEAVY for *_, dof in CASES.values()])
    causal = np.array([not leads for _, leads, _ in CASES.values()])
    misled = table["says leads"].where(causal, table["says causal"])
    return int(
        table["true orders win"][heavy].min() <= samples / 2
        or table["cannot tell"][~heavy].min() < 0.9 * samples
        or misled.max() > 0.1 * samples
    )


if __name__ == "__main__":
    sys.exit(main())
