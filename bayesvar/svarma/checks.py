"""Whether the shocks of a fit are independent and far from Gaussian."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from bayesvar.data.arguments import whole_number
from bayesvar.data.printing import notes, paragraph
from bayesvar.errors import IdentificationWarning, InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.svarma.problems import GAUSSIAN_LEVEL, gaussian_pvalues, gaussian_shocks
from bayesvar.svarma.result import VARMAFit

_LEVEL = 0.01
_TRANSFORMS = ["level", "size"]
_GRID_POINTS = 401

# What each check looks at, and what its failure means.
_CHECKS = {
    "autocorrelation": (
        "levels with earlier levels",
        "The shocks are autocorrelated. Raise ar or ma.",
    ),
    "volatility": (
        "sizes with earlier sizes",
        "Large shocks come in clusters. Either volatility changes over time or a root is on the "
        "wrong side of the circle, and the fit tells regimes apart by assuming independence.",
    ),
    "cross": (
        "levels with sizes at other dates",
        "Large shocks predict the direction of their neighbours, as when a root is on the wrong "
        "side of the circle. Try other orders.",
    ),
    "mutual": (
        "different shocks at one date",
        "The shocks depend on one another at the same date, as with a common volatility. No "
        "rotation makes such shocks independent, so the impact matrix is in doubt.",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class ShockCheck:
    """Whether the shocks of a fit look independent and non-Gaussian. Print it for the report.

    `pvalues` has one for each check of independence, and `gaussian_pvalues` one for each shock.
    `problems` has a sentence for each failure, and `ok` is true when there is none.
    `correlations` is by (lag, transform, shock, earlier_transform, earlier_shock), and `densities`
    by (source, shock, value), where the source is "kernel", "fitted" or "gaussian".
    """

    pvalues: pd.Series
    gaussian_pvalues: pd.Series
    correlations: xr.DataArray
    densities: xr.DataArray
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether every check of independence has p ≥ 0.01, with enough non-Gaussian shocks."""
        return not self.problems

    def __repr__(self) -> str:
        verdict = "are consistent with" if self.ok else "do not look like"
        rows = [f"{'check':<17}{'looks at':<34}p-value"]
        rows += [_row(str(name), _CHECKS[str(name)][0], p) for name, p in self.pvalues.items()]
        rows += [_row("gaussian", f"shock {name}", p) for name, p in self.gaussian_pvalues.items()]
        head = (
            f"The shocks {verdict} independent non-Gaussian ones (needs p ≥ {_LEVEL} for "
            f"independence, and p < {GAUSSIAN_LEVEL} for all Gaussian laws but one)."
        )
        problems = notes("Problem", self.problems)
        return "\n\n".join([paragraph(head), "\n".join(rows), *problems])


def check_shocks(fit: VARMAFit, *, max_lag: int = 8) -> ShockCheck:
    """Q = Σ T ρ², against χ², for correlations ρ of transforms of the shocks up to `max_lag` apart.

    With u a shock's rank in (-1, 1), its level is u and its size is u², so no moments are needed.
    Three checks look for serial dependence and one for mutual dependence. The fit has already
    removed some of both, so the p-values lean towards 1. Shocks that look Gaussian, and so leave
    the model unidentified, draw an `IdentificationWarning`.
    """
    if not isinstance(fit, VARMAFit):
        raise InputError(f"fit must be what svarma.fit returns, not a {type(fit).__name__}.")
    shocks = fit.shocks
    (periods, n), names = shocks.shape, list(shocks.columns)
    max_lag = whole_number(max_lag, "max_lag", minimum=1)
    if max_lag > periods // 2:
        raise InputError(
            f"max_lag can be at most {periods // 2}, half the number of shocks, not {max_lag}."
        )
    levels = stats.zscore(stats.rankdata(shocks, axis=0))
    series = np.hstack([levels, stats.zscore(levels**2)])
    lags = np.arange(max_lag + 1)
    correlations = np.reshape(
        [series[lag:].T @ series[: periods - lag] / (periods - lag) for lag in lags],
        (-1, 2, n, 2, n),
    )
    squares = np.einsum("k,kaibj->kabij", periods - lags, correlations**2)
    first, second = np.triu_indices(n, 1)
    terms = {
        "autocorrelation": squares[1:, 0, 0],
        "volatility": squares[1:, 1, 1],
        "cross": squares[1:, [0, 1], [1, 0]],
        "mutual": squares[0][..., first, second],
    }
    pvalues = pd.Series(
        {name: special.chdtrc(part.size, part.sum()) for name, part in terms.items() if part.size},
        name="pvalue",
    )
    gaussian = gaussian_pvalues(shocks)
    doubts = list(gaussian_shocks(gaussian, fit._found[0].system))
    for sentence in doubts:
        warnings.warn(sentence, IdentificationWarning, stacklevel=2)
    labels = {"transform": _TRANSFORMS, "shock": names}
    coords = {"lag": lags, **labels, **{f"earlier_{dim}": known for dim, known in labels.items()}}
    return ShockCheck(
        pvalues,
        gaussian,
        xr.DataArray(correlations, coords, name="correlations", attrs={"periods": periods}),
        _densities(fit),
        (*(_CHECKS[name][1] for name in pvalues.index[pvalues < _LEVEL]), *doubts),
    )


def _densities(fit: VARMAFit) -> xr.DataArray:
    shocks = fit.shocks.to_numpy().T
    reach = max(4.0, np.quantile(np.abs(shocks), 0.998) + 1)
    grid = np.linspace(-reach, reach, _GRID_POINTS)
    curves = {
        "kernel": [_kernel_density(series, grid) for series in shocks],
        "fitted": [np.exp(law.logpdf(grid)) for law in fit.process.laws],
        "gaussian": [stats.norm.pdf(grid)] * len(shocks),
    }
    coords = {"source": list(curves), "shock": list(fit.process.names), "value": grid}
    return xr.DataArray(np.array(list(curves.values())), coords, name="densities")


def _kernel_density(series: Floats, grid: Floats) -> Floats:
    """With Silverman's bandwidth, in the form that heavy tails do not inflate."""
    share = min(1.0, stats.iqr(series, scale="normal") / series.std()) or 1.0
    return stats.gaussian_kde(series, 0.9 * share * len(series) ** -0.2)(grid)


def _row(check: str, subject: str, pvalue: float) -> str:
    return f"{check:<17}{subject:<34}{'<0.001' if pvalue < 0.001 else f'{pvalue:.3f}':>7}"
