"""Whether the shapes of the shocks' distributions can identify a model."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from bayesvar.common.arguments import quoted
from bayesvar.data.checks import place_of
from bayesvar.numerics.arrays import Floats
from bayesvar.svarma.estimate import Estimate
from bayesvar.svarma.optimization import FEWEST_DOF, MOST_SKEW, maximize
from bayesvar.svarma.system import System

GAUSSIAN_LEVEL = 0.01
_OUTLIERS = 2  # one wrong entry in the data makes two large errors in a VAR(1)
_INDEPENDENT_LEAD = 5.0  # in log likelihood; the independent pair has four more parameters
_DOFS = 1 / np.linspace(0.005, 1 / FEWEST_DOF, 12)
_REWEIGHTINGS = 20
_AT_BOUND = 0.001
_CLUSTER_LAGS, _CLUSTER_LEVEL = 8, 0.01


def unidentified(shocks: pd.DataFrame, found: Sequence[Estimate], assumes_law: bool) -> list[str]:
    """The reason, if there is one, why other shocks would fit as well as these."""
    # A causal winner needs a non-Gaussian shock too, if it had a noncausal rival.
    sided = any(e.system.ma_roots.size or e.system.regime.ar_inside for e in found)
    return list(_gaussian(shocks, sided, assumes_law)) or list(_elliptical(shocks, assumes_law))


def gaussian_pvalues(shocks: pd.DataFrame, assumes_law: bool) -> pd.Series:
    """D'Agostino's tests of skewness and of the tails, joined by Bonferroni's bound.

    The skewed t learns nothing from light tails, so under that law only heavy ones count.
    """
    values = shocks.to_numpy()
    skewed = stats.skewtest(values).pvalue
    tails = stats.kurtosistest(values, alternative="greater" if assumes_law else "two-sided").pvalue
    return pd.Series(np.minimum(2 * np.minimum(skewed, tails), 1), shocks.columns, name="pvalue")


def laws_at_bounds(estimate: Estimate, names: Sequence[str]) -> Iterator[str]:
    """The most degrees of freedom do not count: they stand for Gaussian tails."""
    laws = dict(zip(names, estimate.laws, strict=True))
    if edged := [name for name, law in laws.items() if abs(law.skew) > MOST_SKEW - _AT_BOUND]:
        yield (
            f"The skew is at its bound of {MOST_SKEW} for {quoted(edged)}. A few dates at the "
            "sharp edge of that law then decide the estimate and the regime, and the standard "
            "errors are too small. Try lower orders, or method='moments', which assumes no law."
        )
    if heavy := [name for name, law in laws.items() if law.dof < FEWEST_DOF + _AT_BOUND]:
        yield (
            f"The degrees of freedom are at their bound of {FEWEST_DOF} for {quoted(heavy)}, so "
            "the bound sets the size of one standard deviation. Read only the ratios of the "
            "responses to such a shock. The usual cause is an outlier or a change in volatility: "
            "try a sample without it."
        )


def clustered(shocks: pd.DataFrame) -> bool:
    """Test the sum of the autocorrelations of the shocks' sizes, their squared ranks."""
    sizes = stats.zscore(stats.zscore(stats.rankdata(shocks, axis=0)) ** 2)
    products = np.concatenate([sizes[k:] * sizes[:-k] for k in range(1, _CLUSTER_LAGS + 1)])
    return bool(stats.norm.sf(products.sum() / math.sqrt(products.size)) < _CLUSTER_LEVEL)


def elliptical_log_likelihood(pair: Floats) -> float:
    """The maximum under a bivariate t, which every rotation leaves as it is. By EM for each dof."""
    dofs, weights = _DOFS[:, None], np.ones((len(_DOFS), len(pair)))
    for _ in range(_REWEIGHTINGS):
        shares = weights / weights.sum(axis=1, keepdims=True)
        centred = pair - (shares @ pair)[:, None]
        scales = (shares[..., None] * centred).swapaxes(1, 2) @ centred
        squares = (centred @ np.linalg.inv(scales) * centred).sum(axis=2)
        weights = 1 / (dofs + squares)
    tails = ((dofs / 2 + 1) * np.log1p(squares / dofs)).sum(axis=1)
    return -float((tails + len(pair) * np.linalg.slogdet(2 * math.pi * scales)[1] / 2).min())


def _gaussian(shocks: pd.DataFrame, sided: bool, assumes_law: bool) -> Iterator[str]:
    """Whether too many shocks look Gaussian, with all dates or without the most extreme ones."""
    dates: list[str] = []
    for _ in range(_OUTLIERS + 1):
        # What is left may be constant, and then counts as Gaussian.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            gaussian = shocks.columns[~(gaussian_pvalues(shocks, assumes_law) <= GAUSSIAN_LEVEL)]
            extreme = int((stats.zscore(shocks.to_numpy()) ** 2).sum(axis=1).argmax())
        proviso = f" but for {' and '.join(dates)}" if dates else ""
        if len(gaussian) > 1:
            yield (
                f"The shocks {quoted(gaussian)} look Gaussian{proviso}: neither skewed nor "
                "heavy-tailed. With more than one such shock, any rotation of them fits "
                f"{'the other dates ' if dates else ''}as well. Identify them by restrictions "
                "instead."
            )
            return
        if len(gaussian) == shocks.shape[1] and sided:
            yield (
                f"The shock looks Gaussian{proviso}, so a root fits "
                f"{'the other dates ' if dates else ''}as well on either side of the circle."
            )
            return
        dates.append(place_of(shocks.index[extreme]))
        shocks = shocks.iloc[np.arange(len(shocks)) != extreme]


def _elliptical(shocks: pd.DataFrame, assumes_law: bool) -> Iterator[str]:
    """Look for two shocks whose heavy tails one shared volatility explains about as well.

    Both models are fitted to the pair afresh, so the verdict does not rest on the method's errors.
    """
    if not assumes_law:  # a shared volatility cannot make tails light
        light = stats.kurtosistest(shocks.to_numpy(), alternative="less").pvalue <= GAUSSIAN_LEVEL
        shocks = shocks.loc[:, ~light]
    for names in combinations(shocks.columns, 2):
        pair = stats.zscore(shocks[list(names)].to_numpy())
        independent = maximize(pair, System(np.zeros((0, 2, 2)), np.eye(2)[None]))
        lead = independent.log_likelihood - elliptical_log_likelihood(pair)
        if not lead >= _INDEPENDENT_LEAD:
            yield (
                f"The shocks {quoted(names)} may owe their tails to a shared volatility: "
                f"independent laws gain {lead:.1f} in log likelihood on a joint t (needs "
                f"{_INDEPENDENT_LEAD:g}). Any rotation of them then fits as well. Identify them by "
                "restrictions instead, as in NoncausalVAR."
            )
            return
