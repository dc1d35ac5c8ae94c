"""`experiments.run` on two cores against one, the start of the workers included."""

import argparse
import sys

import numpy as np

from bayesvar import experiments
from bayesvar.common.threads import usable_cores
from bayesvar.numerics.least_squares import regress, with_lags
from benchmarks.common import timed

TARGET = 1.7


def replicate(generator):
    """A permutation test that a VAR(4) of three white noises has no dynamics."""
    noise = generator.standard_normal((200, 3))
    fits = []
    for _ in range(100):
        rows = with_lags(noise, 4)
        fits.append(np.sum(regress(rows[:, :3], rows[:, 3:])[1] ** 2))
        noise = generator.permutation(noise)
    return np.mean(np.array(fits) <= fits[0])


def timed_run(replications, cores):
    options = {"replications": replications, "cores": cores, "random_seed": 1, "progressbar": False}
    return timed(lambda: experiments.run(replicate, **options).outcomes)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="the work for one core")
    seconds = parser.parse_args().seconds
    if usable_cores() < 2:
        print("This needs two cores.")
        return 0
    timed_run(1, 1)
    replications = max(round(seconds * 50 / timed_run(50, 1)[1]), 2)
    (alone, one), (shared, two) = timed_run(replications, 1), timed_run(replications, 2)
    print(f"{replications:,} replications: {one:.1f} s on one core, {two:.1f} s on two")
    print(f"{one / two:.2f} times faster (target {TARGET}); equal results: {alone.equals(shared)}")
    return int(one / two < TARGET or not alone.equals(shared))


if __name__ == "__main__":
    sys.exit(main())
