"""Series that stand still most of the time, or move in a few huge spikes."""

from collections.abc import Sequence

import numpy as np

from bayesvar.errors import advise
from bayesvar.numerics.arrays import Floats

# A column is tied if this share of its rows is at one value or at the last, or such a run is.
_TIED_SHARE = 1 / 3
_TIED_RUN = 10
# λ is at its bound if its median is below this. The covariance is then over nine times the scale.
_AT_BOUND = 2.25
# How much more of one column's variance than of the others' a law may miss.
_MISSED = 2.5
# One episode of so many rows, such as 2020, is rightly taken for an outlier.
_EPISODE = 8


def tied_columns(data: Floats) -> np.ndarray:
    """Which columns repeat values exactly, so that a model could fit many rows without error."""
    tied = []
    for column in data.T:
        values, counts = np.unique(column, return_counts=True)
        repeats = np.r_[False, np.diff(column) == 0]
        usual = (column == values[counts.argmax()]) & (counts.max() > 2)
        longest = np.diff(np.flatnonzero(np.r_[~repeats, True])).max()
        tied.append(np.mean(repeats | usual) >= _TIED_SHARE or longest >= _TIED_RUN)
    return np.array(tied)


def at_bound(dofs: Floats) -> np.ndarray:
    """For draws of λ along the first axis."""
    return np.median(dofs, axis=0) < _AT_BOUND


def spike_cautions(
    errors: Floats, variances: Floats, dofs: Floats, tied: np.ndarray, names: Sequence[str]
) -> tuple[str, ...]:
    """Whether one weight for all `errors` (draw, N, n) misjudges their `variances` (draw, n)."""
    squares = np.median(errors**2, axis=0)
    if len(names) == 1 or len(squares) <= 2 * _EPISODE:
        return ()
    ratios = squares / np.median(variances, axis=0)
    runs = np.lib.stride_tricks.sliding_window_view(ratios, _EPISODE, axis=0).sum(axis=-1)
    missed = ratios.sum(axis=0) - runs.max(axis=0) * ~tied
    worst = int(missed.argmax())
    if at_bound(dofs):
        cause = f"dof is at its bound of 2 (its median is {np.median(dofs):.2f}), and the"
    elif missed[worst] > _MISSED * np.median(np.delete(missed, worst)):
        cause = "The"
    else:
        return ()
    return (
        f"{cause} errors of {names[worst]!r} are the spikiest. All equations share one "
        "weight, so the spikes are weighed down as outliers: variance shares, multipliers and "
        "shocks of one standard deviation are unreliable. "
        + advise(
            "Use errors=IndependentT(), which gives each shock its own tails.",
            in_file='Set law = "independent-t" in [errors], which gives each shock its own tails.',
        ),
    )
