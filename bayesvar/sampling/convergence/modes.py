"""Find separate modes among the draws, by where each variable's persistence lies."""

import numpy as np
import pandas as pd

from bayesvar.model.parameters import Parameters
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.posterior.arviz_compat import ess

# Ashman's D. Cut in two, a normal gives 2.7 and a uniform 3.5.
_LEAST_SEPARATION = 4.0
# Short chains make clumps along the ridge, which this gap in an own first lead tells from modes.
_LEAST_GAP = 0.25
_TROUGH = 0.3  # of the lower peak
_LEAST_SHARE = 0.005
_FEWEST_DRAWS = 10


def mode_labels(parameters: Parameters, with_leads: np.ndarray) -> Ints:
    """The mode of each draw, (chain, draw), numbered from 0 for the most visited.

    Modes differ in which roots lie with the leads, and that shows in the diagonal of Φ_1. Draws
    that are not `with_leads` are no mode of their own, and count with the first.
    """
    labels = np.zeros(parameters.shape, dtype=np.int64).ravel()
    own_leads = _own_first(parameters.lead_coefs)
    if own_leads.size and np.isfinite(own_leads).all():
        fewest = max(_FEWEST_DRAWS, int(_LEAST_SHARE * len(labels)))
        groups = _split(own_leads, np.flatnonzero(with_leads), fewest)
        for number, members in enumerate(sorted(groups, key=len, reverse=True)):
            labels[members] = number
    return labels.reshape(parameters.shape)


def mode_table(
    parameters: Parameters, names: tuple[str, ...], with_leads: np.ndarray
) -> pd.DataFrame:
    """A row for each mode. `Diagnosis` describes the columns."""
    labels = mode_labels(parameters, with_leads)
    inside = labels[..., None] == np.arange(labels.max(initial=0) + 1)
    table = pd.DataFrame(index=pd.RangeIndex(1, inside.shape[-1] + 1, name="mode"))
    table["share"] = shares = inside.sum(axis=(0, 1)) / max(labels.size, 1)
    several = len(table) > 1
    table["mcse"] = np.sqrt(shares * (1 - shares) / ess(inside, "mean")) if several else 0.0
    table["entries"] = (inside[:, 1:] & ~inside[:, :-1]).sum(axis=(0, 1))
    if several:
        means = pd.DataFrame(_own_first(parameters.lead_coefs)).groupby(labels.ravel() + 1).mean()
        for i, own in means.items():
            if np.ptp(own) >= _LEAST_GAP:
                table[f"lead of {names[i]}"] = own
    return table


def _own_first(coefs: Floats) -> Floats:
    """The diagonal of the first matrix in all draws, (draws, n); no columns if there is none."""
    diagonal = np.diagonal(coefs[:, :, :1], axis1=3, axis2=4)
    chains, draws, present, n = diagonal.shape
    return diagonal.reshape(chains * draws, present * n)


def _split(features: Floats, members: Ints, fewest: int) -> list[Ints]:
    """Cut `members` along any feature that falls into two distinct clumps, and so on in each."""
    if len(members) >= 2 * fewest:
        for values in features[members].T:
            order = np.argsort(values)
            if cut := _cut_between_clumps(values[order], fewest):
                parts = np.split(members[order], [cut])
                return [group for part in parts for group in _split(features, part, fewest)]
    return [members]


def _cut_between_clumps(ordered: Floats, fewest: int) -> int:
    """The number of values in the lower of two distinct clumps; 0 if there are not two."""
    centred, total = ordered - ordered.mean(), len(ordered)
    cuts = np.arange(fewest, total - fewest + 1)
    sums, squares = np.cumsum(centred)[cuts - 1], np.cumsum(centred**2)[cuts - 1]
    low, high = sums / cuts, -sums / (total - cuts)
    variances = np.maximum(
        [squares / cuts - low**2, (centred @ centred - squares) / (total - cuts) - high**2], 1e-12
    )
    # The cut at which two normals fit best (Kittler and Illingworth 1986).
    shares = np.array([cuts, total - cuts]) / total
    best = int(np.argmin((shares * np.log(variances / shares**2)).sum(axis=0)))
    cut, spread = int(cuts[best]), np.sqrt(variances[:, best].mean())
    if high[best] - low[best] < max(_LEAST_SEPARATION * spread, _LEAST_GAP):
        return 0
    # A long tail is far from the rest too, but no trough comes before it.
    places = np.linspace(low[best], high[best], 9)
    half_width = (places[1] - places[0]) / 2
    counts = np.diff(np.searchsorted(centred, [places - half_width, places + half_width]), axis=0)[
        0
    ]
    return cut if counts.min() < _TROUGH * min(counts[0], counts[-1]) else 0
