"""An economy with known responses to news, in which spending also reacts to output."""

import numpy as np
import pandas as pd
from scipy import signal, special

# Rows are spending and output; columns are the news shock, a spending shock and an output shock.
IMPACT = np.array([[1.0, 0.5, -0.8], [0.6, 0.2, 1.2]])


def transition(root):
    return np.array([[root, 0.0], [0.25, 0.5]])


def true_responses(horizons, root=0.7):
    """(horizon, variable), for one unit of news."""
    return np.array([np.linalg.matrix_power(transition(root), h) @ IMPACT[:, 0] for h in horizons])


def true_multiplier(horizons, root=0.7):
    sums = true_responses(range(max(horizons) + 1), root).cumsum(axis=0)[horizons]
    return sums[:, 1] / sums[:, 0]


def economy(periods, generator, *, root=0.7, noise=0.0, share=1.0, volatile=False, states=None):
    """The data, with two measures of the news, and a state that changes no response."""
    count = periods + 50
    shocks = generator.standard_normal((count, 3))
    if volatile:
        logs = signal.lfilter([0.2], [1, -0.9], generator.standard_normal(count))
        shocks = generator.standard_t(5, (count, 3)) * np.exp(logs)[:, None]
    shocks[:, 0] *= (generator.random(count) < share) / np.sqrt(share)
    path, step = shocks @ IMPACT.T, transition(root)
    for t in range(1, count):
        path[t] += step @ path[t - 1]
    measures = shocks[:, :1] + [noise, noise + 1] * generator.standard_normal((count, 2))
    dates = pd.period_range("1947Q1", periods=count, freq="Q")
    data = pd.DataFrame(np.hstack([measures, path]), dates, ["news", "second", "g", "y"])[50:]
    cycle = pd.Series(signal.lfilter([0.6], [1, -0.8], generator.standard_normal(count)), dates)
    kinds = {None: None, "sharp": cycle > 0.43, "smooth": special.expit(2 * cycle)}
    return data, kinds[states]
