"""A 12-step forecast for every draw of the 7-variable model, against sampling those draws.

Everything runs on one core and is timed in CPU seconds, compile time apart.
"""

import sys
import time

import numpy as np

import bayesvar as bv
from benchmarks.common import peak_gigabytes, quiet_sample, seven_variable_model

STEPS = 12
MOST_RATIO = 5
MOST_GIGABYTES = 2


def run(model, **options):
    """The CPU seconds of sampling, of a forecast, and of one that holds spending where it is."""
    plan = {"spending": np.full(STEPS, model.data["spending"].iloc[-1])}
    marks = [time.process_time()]
    fit = quiet_sample(model, **options)
    marks.append(time.process_time())
    for conditions in None, plan:
        bv.forecast(fit, STEPS, conditions=conditions, cores=1, random_seed=1, progressbar=False)
        marks.append(time.process_time())
    return np.diff(marks)


def main():
    model = seven_variable_model()
    run(model, draws=10, tune=100)  # compiles
    sampling, free, conditional = run(model)
    peak = peak_gigabytes()
    print(f"sample       {sampling:6.1f} s")
    print(f"forecast     {free:6.1f} s, {free / sampling:.1f} times that (target: {MOST_RATIO})")
    print(f"conditional  {conditional:6.1f} s, {conditional / sampling:.1f} times")
    print(f"peak memory: {peak:.2f} GB (target: below {MOST_GIGABYTES})")
    return 0 if free <= MOST_RATIO * sampling and peak < MOST_GIGABYTES else 1


if __name__ == "__main__":
    sys.exit(main())
