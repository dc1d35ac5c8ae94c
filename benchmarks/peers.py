"""Worst bulk ESS a second on one core: our samplers and two other packages, on a VAR(4).

Every row is four chains, one after another. Sampling time includes tuning. Compile time is what a
first run takes on top of that, with empty caches. For the priors, see docs/evidence/speed.md.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

import bayesvar as bv
from benchmarks.common import quiet_sample, seven_variable_model, seven_variables, worst_ess

ROOT = Path(__file__).parents[1]
REQUIREMENTS = ("srvar-toolkit[accel]==0.4.0", "impulso[nutpie]==0.1.3")
# Sampler, and each chain's draws and tuning.
OURS = (
    ("gibbs", 4000, 1000),
    ("lanne-luoto", 4000, 1000),
    ("nuts", 1000, 300),
)
# Package, function of `benchmarks.peer_runs`, label, draws and tuning.
PEERS = (
    ("srvar-toolkit", "srvar_toolkit", "Gibbs", 4000, 1000),
    ("srvar-toolkit", "srvar_diagonal", "diagonal SV", 2000, 500),
    ("srvar-toolkit", "srvar_triangular", "triangular SV", 2000, 500),
    ("impulso", "impulso", "NUTS", 1000, 300),
)


class Row(NamedTuple):
    name: str
    compiling: float
    sampling: float
    worst_ess: float

    def __str__(self) -> str:
        return (
            f"{self.name:<36}{self.compiling:>10.0f}{self.sampling:>12.1f}"
            f"{self.worst_ess:>11,.0f}{self.worst_ess / self.sampling:>14,.1f}"
        )


def run_ours(data: pd.DataFrame, share: float) -> None:
    model = seven_variable_model(data, leads=0)
    first = quiet_sample(model, draws=1, tune=100, chains=1)
    # Every sampler of ours needs the Gibbs kernel: NUTS starts from a short run of it.
    kernel = first.idata.posterior.attrs["sampling_time"]
    for sampler, draws, tune in OURS:
        fit = quiet_sample(model, sampler=sampler, draws=round(share * draws), tune=tune)
        attrs = fit.idata.posterior.attrs
        compiling, name = kernel + attrs.get("compile_time", 0.0), f'bayesvar "{sampler}"'
        print(Row(name, compiling, attrs["sampling_time"], worst_ess(fit)), flush=True)
    robust = bv.NoncausalVAR.robust(data, lags=4, leads=0, trend="quadratic")
    first = quiet_sample(robust, draws=1, tune=100, chains=1)
    fit = quiet_sample(robust, draws=round(share * 4000))
    seconds = (each.idata.posterior.attrs["sampling_time"] for each in (first, fit))
    print(Row("bayesvar, robust", *seconds, worst_ess(fit)), flush=True)


def run_peers(model: bv.NoncausalVAR, python: str, share: float, scratch: Path) -> None:
    standardized, path = model._standardized, scratch / "exchange.npz"
    # A package's later runs reuse what its first one compiled, and are shown with that time.
    compiling: dict[str, float] = {}
    for package, function, label, draws, tune in PEERS:
        np.savez(path, y=standardized.y, lag_sd=standardized.prior.lag_sd)
        arguments = (package, function, str(path), round(share * draws), tune)
        empty_caches(scratch / package)
        if error := failure(python, "-c", f"from benchmarks.peer_runs import run; run{arguments}"):
            print(f"Skipping {package} ({label}), which failed: {error}")
            continue
        with np.load(path) as result:
            size = worst_ess([result[name] for name in result if name.startswith("arr_")])
            compiling.setdefault(package, float(result["compiling"]))
            seconds = compiling[package], float(result["sampling"])
            print(Row(f"{package} {result['version']}, {label}", *seconds, size), flush=True)


def failure(*command: str) -> str | None:
    """Run `command`; if it fails, return the last thing that it said."""
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    except OSError as error:
        return str(error)
    lines = [f"exit status {done.returncode}", *done.stderr.strip().splitlines()]
    return lines[-1] if done.returncode else None


def install_peers(folder: Path) -> str | None:
    """An interpreter that has the peers, or None after saying why there is none."""
    python = str(folder / ("Scripts" if os.name == "nt" else "bin") / "python")
    error = failure(sys.executable, "-m", "venv", str(folder)) or failure(
        python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *REQUIREMENTS
    )
    if error:
        print(f"Skipping the other packages, which could not be installed: {error}")
    return None if error else python


def empty_caches(folder: Path) -> None:
    """Make the processes started from now on compile everything anew."""
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
    os.environ["PYTENSOR_FLAGS"] = f"base_compiledir={folder / 'pytensor'}"


def use_one_core() -> None:
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", OMP_NUM_THREADS="1")
    process = psutil.Process()
    if hasattr(process, "cpu_affinity"):  # macOS has none
        process.cpu_affinity(process.cpu_affinity()[-1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peers-python",
        help=f"an interpreter with {' and '.join(REQUIREMENTS)}; by default a temporary one",
    )
    parser.add_argument("--share", type=float, default=1.0, help="of the usual numbers of draws")
    options, data = parser.parse_args(), seven_variables()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        python = options.peers_python or install_peers(scratch / "venv")
        use_one_core()
        print(f"{'sampler':<36} compile s  sampling s  worst ESS  ESS a second")
        sys.stdout.flush()
        empty_caches(scratch / "ours")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            fresh.submit(run_ours, data, options.share).result()
        if python:
            run_peers(seven_variable_model(data, leads=0), python, options.share, scratch)


if __name__ == "__main__":
    main()
