"""The Gibbs samplers against Appendix A.1 in plain NumPy, on one core."""

import os
import subprocess
import sys
import tempfile

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.common import (
    quiet_sample,
    seven_variable_model,
    simulated_seven_variables,
    timed,
    worst_ess,
)
from tests.plain_sampler import plain_chain

PLAIN_SWEEPS, PLAIN_BURN_IN = 10_000, 500
LEAST_RATIO = 60
FIRST_RUN = """
from benchmarks.common import *
model = seven_variable_model(simulated_seven_variables(100))
fit = quiet_sample(model, draws=1, tune=100, chains=1)
print(fit.idata.posterior.attrs["sampling_time"])
"""


def compare_samplers() -> bool:
    model = seven_variable_model()
    quiet_sample(model, draws=1, tune=100, chains=1)
    rng = np.random.default_rng(1)
    with threadpool_limits(1):
        plain, seconds = timed(lambda: plain_chain(model._standardized, PLAIN_SWEEPS, rng))
    kept = [draws[None, PLAIN_BURN_IN:] for draws in plain.values()]
    rows = {"plain NumPy": (PLAIN_SWEEPS, seconds, worst_ess(kept))}
    for sampler in ("lanne-luoto", "gibbs"):
        fit = quiet_sample(model, sampler=sampler, draws=12_500, tune=1000)
        rows[sampler] = (4 * 13_500, fit.idata.posterior.attrs["sampling_time"], worst_ess(fit))

    print("sampler       ms a sweep  worst ESS per 1,000 sweeps  worst ESS a second  ratio")
    baseline = rows["plain NumPy"][2] / seconds
    for name, (sweeps, seconds, size) in rows.items():
        print(
            f"{name:<12}{1e3 * seconds / sweeps:>12.2f}{1e3 * size / sweeps:>28.1f}"
            f"{size / seconds:>20.1f}{size / seconds / baseline:>7.0f}"
        )
    _, seconds, size = rows["gibbs"]
    return size / seconds >= LEAST_RATIO * baseline


def scale_rows() -> bool:
    seconds = []
    for rows in (268, 2680):
        fit = quiet_sample(seven_variable_model(simulated_seven_variables(rows)), chains=1)
        seconds.append(fit.idata.posterior.attrs["sampling_time"])
    print(f"Ten times the rows take {seconds[1] / seconds[0]:.1f} times as long.")
    return seconds[1] <= 10 * seconds[0]


def use_two_cores() -> None:
    model = seven_variable_model(simulated_seven_variables(268))
    one, two = (quiet_sample(model, cores=k).idata.posterior.attrs["sampling_time"] for k in (1, 2))
    print(f"Two cores are {one / two:.2f} times as fast as one.")


def time_compiling() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", FIRST_RUN]
        cold, warm = (float(subprocess.check_output(command, env=environment)) for _ in range(2))
    print(f"Compiling takes {cold - warm:.0f} s once; later runs start in {warm:.1f} s.")


if __name__ == "__main__":
    targets_met = [compare_samplers(), scale_rows()]
    use_two_cores()
    time_compiling()
    sys.exit(not all(targets_met))
