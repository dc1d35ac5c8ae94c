"""The impulse responses of any linear model that can turn shocks into a path.

Such a model may have a moving average, or roots on both sides in one polynomial, and is run one
impulse at a time, with no compiler. `moving_average` serves only the factored Π(L) Φ(1/L), whose
closed form it compiles for thousands of draws at once. Neither can do the other's job as fast.
"""

from collections.abc import Callable, Sequence

import numpy as np

from bayesvar.numerics.arrays import Floats, Ints


def impulse_responses(
    path: Callable[[Floats], Floats],
    impact: Floats,
    horizons: Ints,
    summed: Sequence[int] = (),
    start: int = 0,
) -> Floats:
    """Ψ_k B for each k in `horizons`, as (horizon, response, shock), with B = `impact`.

    `path` takes errors (T, m) to the y (T, n) that they alone cause, y_t = Σ_k Ψ_k ε_{t-k}. The
    responses of the variables `summed` are cumulated, from `start` ≤ 0 or any earlier horizon.
    """
    first, last = int(horizons.min(initial=start)), int(horizons.max(initial=0))
    impulses = np.zeros((impact.shape[1], last - first + 1, len(impact)))
    impulses[:, -first] = impact.T
    paths = np.stack([path(impulse) for impulse in impulses], axis=-1)
    return cumulated(paths, summed)[horizons - first]


def cumulated(paths: Floats, summed: Sequence[int]) -> Floats:
    """Sum the responses `summed` of `paths` (..., horizon, response, shock) so far, in place."""
    paths[..., list(summed), :] = paths[..., list(summed), :].cumsum(axis=-3)
    return paths
