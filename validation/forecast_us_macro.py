"""Out-of-sample forecasts of US data: the noncausal VAR(2,2) against the causal VAR(4)."""

import sys

import bayesvar as bv


def evaluate():
    data = bv.datasets.us_macro()[["spending", "gdp", "unemployment", "tbill"]]
    model = bv.NoncausalVAR(data, lags=2, leads=2, no_leads=["spending"], trend="linear")
    return bv.evaluate_forecasts(model, start="1984Q4", steps=8, every=2, random_seed=1)


def main():
    evaluation = evaluate()
    print(evaluation)
    # Either model may win. The study fails only if too many fits are in doubt.
    return 0 if evaluation.scores["converged"].mean() > 0.8 else 1


if __name__ == "__main__":
    sys.exit(main())
