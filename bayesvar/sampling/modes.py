"""Find separate modes among the draws, by where each variable's persistence lies."""

import numpy as np
import pandas as pd

from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.sampling.arviz_compat import ess
from bayesvar.sampling.fit import Parameters

# Ashman's D. Cut in two, a normal gives 2.7 and a uniform 3.5.
_LEAST_SEPARATION = 4.0
# Short chains make clumps along the ridge, which this gap in an own first lead tells from modes.
_LEAST_GAP = 0.25
_LEAST_SHARE = 0.005
_FEWEST_DRAWS = 10


def mode_labels(parameters: Parameters) -> Ints:
    """The mode of each draw, (chain, draw), numbered from 0 for the most visited.

    Modes differ in which roots lie with the leads, and that shows in the diagonal of Φ_1.
    """
    labels = np.zeros(parameters.dof.size, dtype=np.int64)
    own_leads = _own_first(parameters.lead_coefs)
    if own_leads.size and np.isfinite(own_leads).all():
        fewest = max(_FEWEST_DRAWS, int(_LEAST_SHARE * len(labels)))
        groups = _split(own_leads, np.arange(len(labels)), fewest)
        for number, members in enumerate(sorted(groups, key=len, reverse=True)):
            labels[members] = number
    return labels.reshape(parameters.dof.shape)


def mode_table(parameters: Parameters, names: tuple[str, ...]) -> pd.DataFrame:
    """A row for each mode. `Diagnosis` describes the columns."""
    labels = mode_labels(parameters)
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
            cut = _best_cut(values[order])
            low, high = values[order[:cut]], values[order[cut:]]
            spread = np.sqrt((low.var() + high.var()) / 2)
            distinct = high.mean() - low.mean() > max(_LEAST_SEPARATION * spread, _LEAST_GAP)
            if distinct and min(len(low), len(high)) >= fewest:
                parts = np.split(members[order], [cut])
                return [group for part in parts for group in _split(features, part, fewest)]
    return [members]


def _best_cut(ordered: Floats) -> int:
    """The number of values below the cut that leaves the least variance on its two sides."""
    below = np.arange(1, len(ordered))
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    return int(np.argmax(sums**2 / below / (len(ordered) - below))) + 1
