"""Independent t shocks against the paper's model, in ESS a second of CPU time on one core."""

import sys
import time

import bayesvar as bv
from bayesvar.model.var import variant
from benchmarks.common import quiet_sample, seven_variable_model, worst_ess

_LEAST_RATIO = 1 / 20


def main() -> int:
    paper, rates = seven_variable_model(), []
    for errors in (bv.StudentT(), bv.IndependentT(), bv.IndependentT(volatility="stochastic")):
        model = variant(paper, errors=errors)
        quiet_sample(model, draws=10, tune=100, chains=1)  # compiles
        began = time.process_time()
        fit = quiet_sample(model)
        seconds, ess = time.process_time() - began, worst_ess(fit)
        rates.append(ess / seconds)
        print(
            f"{errors}: {seconds:.0f} s, worst ESS {ess:.0f}, {rates[-1] / rates[0]:.3f} of the "
            f"paper's model's a second, converged: {bv.diagnose(fit).ok}"
        )
    return int(rates[1] < _LEAST_RATIO * rates[0])


if __name__ == "__main__":
    sys.exit(main())
