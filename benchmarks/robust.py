"""The robust model and `check_leads` against the paper's model, in CPU time on one core."""

import time

import numpy as np

import bayesvar as bv
from benchmarks.common import (
    peak_gigabytes,
    quiet_sample,
    seven_variable_model,
    seven_variables,
    worst_ess,
)

CHECK = {"random_seed": 1, "cores": 1, "progressbar": False}


def cpu(function):
    began = time.process_time()
    return function(), time.process_time() - began


def main() -> None:
    data, options = seven_variables(), {"no_leads": ["spending"], "trend": "quadratic"}
    models = {
        "paper's": seven_variable_model(data),
        "robust": bv.NoncausalVAR.robust(data, lags=4, leads=4, **options),
    }
    fits, times, rates = {}, {}, {}
    for name, model in models.items():
        quiet_sample(model, draws=10, tune=100, chains=1)  # compiles
        fits[name], times[name] = cpu(lambda model=model: quiet_sample(model))
        ess = worst_ess(fits[name])
        rates[name] = ess / times[name]
        print(
            f"{name}: {times[name]:.0f} s, worst ESS {ess:.0f}, {rates[name]:.1f} a second, "
            f"converged: {bv.diagnose(fits[name]).ok}"
        )
    paper_rate, robust_rate = rates.values()
    print(f"ESS a second, robust over paper's: {robust_rate / paper_rate:.2f}")

    # The dearest check is that of clear leads, for which nearly all placebos must run.
    leads = 0.3 * np.diag(np.arange(7) > 0)
    process = bv.NoncausalProcess([0.9 * np.eye(7)], [leads], np.eye(7) + 0.4, 4, names=list(data))
    simulated = process.simulate(len(data), random_seed=1)
    clear = bv.NoncausalVAR.robust(simulated, lags=4, leads=4, **options)
    fits["robust, clear leads"] = quiet_sample(clear, draws=100, tune=300, chains=1)
    for name, fit in fits.items():
        check, seconds = cpu(lambda fit=fit: bv.check_leads(fit, **CHECK))
        own = times[name.partition(",")[0]]
        print(
            f"check_leads, {name}: {seconds:.0f} s for {len(check.placebo_factors)} placebos, "
            f"{seconds / own:.1f} default fits of that model. {check.verdict}"
        )
    print(f"Peak memory: {peak_gigabytes():.2f} GB")


if __name__ == "__main__":
    main()
