"""What a sweep of the tempered sampler costs beside one of the default, on one core."""

from bayesvar.posterior.arviz_compat import read_group
from benchmarks.common import quiet_sample, seven_variable_model, seven_variables

SWEEPS = 600


def main():
    data = seven_variables()
    quiet_sample(seven_variable_model(data.iloc[:, :1]), sampler="tempered", draws=2, tune=100)
    for n in (3, 7):
        model = seven_variable_model(data.iloc[:, :n])
        options = {"chains": 1, "draws": SWEEPS, "tune": SWEEPS}
        fits = [quiet_sample(model, sampler=name, **options) for name in ("gibbs", "tempered")]
        plain, tempered = (read_group(fit.idata, "posterior").attrs for fit in fits)
        print(
            f"VAR(4,4) of {n} variables: {tempered['rungs']} rungs, "
            f"{1000 * tempered['sampling_time'] / (2 * SWEEPS):.1f} ms a sweep, "
            f"{tempered['sampling_time'] / plain['sampling_time']:.0f} times the default's"
        )


if __name__ == "__main__":
    main()
