"""The log evidence of one variable against quadrature, from every sampler, in one mode and two."""

import sys
import warnings

import bayesvar as bv
from benchmarks.common import quiet_sample
from tests.quadrature import integrate

LARGEST_ERROR = 0.1
PRIOR = bv.Minnesota(lag_tightness=1.0, lead_tightness=1.0)
# The lag, the lead, the degrees of freedom, the rows, and each sampler's draws.
CASES = {
    "one mode": (0.8, 0.4, 3, 150, {"gibbs": 4000, "lanne-luoto": 10_000, "nuts": 1000}),
    "two modes": (0.9, 0.1, 25, 500, {"tempered": 2000}),
}


def main():
    failed = False
    for case, (lag, lead, dof, rows, samplers) in CASES.items():
        process = bv.NoncausalProcess([[[lag]]], [[[lead]]], [[9.0]], dof)
        model = bv.NoncausalVAR(process.simulate(rows, random_seed=0), lags=1, leads=1, prior=PRIOR)
        truth = integrate(model).log_evidence
        for sampler, draws in samplers.items():
            fit = quiet_sample(model, sampler=sampler, draws=draws)
            with warnings.catch_warnings(action="ignore", category=bv.ConvergenceWarning):
                evidence = bv.log_evidence(fit, random_seed=1)
            error = evidence.value - truth
            print(
                f"{case}, {sampler}: quadrature {truth:.3f}, error {error:+.3f}, "
                f"se {evidence.se:.3f}"
            )
            failed |= not abs(error) < 4 * evidence.se < LARGEST_ERROR
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
