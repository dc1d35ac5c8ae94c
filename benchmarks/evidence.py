"""The log evidence of the seven-variable VAR(4,4), against sampling it.

Everything runs on one core and is timed in CPU seconds, compile time apart.
"""

import sys
import time
import warnings

from threadpoolctl import threadpool_limits

import bayesvar as bv
from benchmarks.common import peak_gigabytes, quiet_sample, seven_variable_model, seven_variables

MOST_TIMES_SAMPLING = 20
MOST_GIGABYTES = 2


def main():
    data = seven_variables()
    with threadpool_limits(1):
        with warnings.catch_warnings(action="ignore", category=bv.BayesvarWarning):
            small = bv.NoncausalVAR(data.iloc[:, :2], lags=1, leads=1, trend="quadratic")
            bv.log_evidence(quiet_sample(small, draws=200, tune=200), random_seed=1)  # compiles
        began = time.process_time()
        fit = quiet_sample(seven_variable_model(data))
        sampled = time.process_time()
        evidence = bv.log_evidence(fit, random_seed=1)
        sampling, estimating = sampled - began, time.process_time() - sampled

    ratio, peak = estimating / sampling, peak_gigabytes()
    print(f"{evidence}\nsample {sampling:.1f} s, log_evidence {estimating:.1f} s")
    print(f"{ratio:.2f} times the sampling (target: below {MOST_TIMES_SAMPLING})")
    print(f"peak memory: {peak:.2f} GB (target: below {MOST_GIGABYTES})")
    return int(ratio >= MOST_TIMES_SAMPLING or peak >= MOST_GIGABYTES or bool(evidence.problems))


if __name__ == "__main__":
    sys.exit(main())
