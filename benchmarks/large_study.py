"""A whole study of 20 FRED-QD series under the robust model, with the default sampler settings.

It fails unless the chains converge and the run stays under 2 GB, its other processes included. The
fit's evidence is timed afterwards.
"""

import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import bayesvar as bv
from benchmarks.common import fred_qd, peak_gigabytes, timed, worst_ess

MOST_GIGABYTES = 2.0
STUDY = """
format = 1
[[data]]
file = "data.csv"
[model]
robust = true
lags = 4
leads = 4
no_leads = ["GCEC1"]
trend = "quadratic"
[sampling]
random_seed = 1
[leads]
placebos = 3
[multiplier]
spending = "GCEC1"
output = "GDPC1"
ratio = 4.5
"""


def peak_of(process: psutil.Popen) -> float:
    """The most that it and its children hold together, in GB, looked at five times a second."""
    peak = 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.2)
    return peak / 1e9


def main() -> int:
    data = fred_qd(20)
    with tempfile.TemporaryDirectory() as name:
        data.to_csv(Path(name, "data.csv"), index_label="date")
        variables = "".join(f'[[variables]]\nname = "{column}"\n' for column in data)
        (study := Path(name, "study.toml")).write_text(STUDY + variables)
        command = [sys.executable, "-m", "bayesvar", "run", study, "--output", Path(name, "out")]
        peak = peak_of(process := psutil.Popen(command))
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        fit = bv.load(Path(name, "out", "fit.nc"))
    used, converged = resource.getrusage(resource.RUSAGE_CHILDREN), bv.diagnose(fit).ok
    print(
        f"{(used.ru_utime + used.ru_stime) / 60:.1f} minutes of CPU time, a peak of {peak:.2f} GB, "
        f"worst ESS {worst_ess(fit):.0f}, converged: {converged}"
    )
    evidence, seconds = timed(lambda: bv.log_evidence(fit, random_seed=1))
    print(f"{evidence}\nin {seconds / 60:.1f} minutes, and {peak_gigabytes():.2f} GB with the fit")
    return int(not converged or peak > MOST_GIGABYTES)


if __name__ == "__main__":
    sys.exit(main())
