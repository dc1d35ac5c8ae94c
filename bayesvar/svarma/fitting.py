"""Fit a structural VARMA."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesvar.common.arguments import RandomSeed, generator_of, one_of, true_or_false, whole_number
from bayesvar.data.checks import as_frame
from bayesvar.data.suitability import (
    TREND_TERMS,
    require_independence,
    require_variation,
    warn_of_unit_roots,
)
from bayesvar.errors import InputError
from bayesvar.numerics.least_squares import autoregression, detrend
from bayesvar.svarma.covariance import COVARIANCE
from bayesvar.svarma.diagnostics import problems_of
from bayesvar.svarma.estimate import Method, normalized, normalized_errors
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.ml import ML, NONCAUSAL_ML
from bayesvar.svarma.moments import FOURTH_MOMENTS, MOMENTS, too_symmetric
from bayesvar.svarma.optimization import fitted_law
from bayesvar.svarma.pairwise import IML, SPML
from bayesvar.svarma.result import VARMAFit

METHODS = {"ml": ML, "moments": MOMENTS, "iml": IML, "spml": SPML, "covariance": COVARIANCE}

_SPARE_ROWS = 20  # the least from which the shape of a distribution can be judged


def fit(
    data: pd.DataFrame | pd.Series | ArrayLike,
    *,
    ar: int,
    ma: int,
    method: str = "ml",
    noncausal: bool = False,
    trend: str = "constant",
    random_seed: RandomSeed = None,
) -> VARMAFit:
    """Estimate (I - Π_1 L - .. - Π_p L^p) y_t = (Θ_0 + Θ_1 L + .. + Θ_q L^q) η_t.

    p is `ar` and q is `ma`; either may be 0. y_t is `data` less its least-squares `trend`: "none",
    "constant", "linear" or "quadratic". The shocks η are independent and not Gaussian, which
    identifies Θ_0 and the side of the unit circle that each root of det Θ(z) is on (Gouriéroux and
    Monfort 2015). With q = 0 this is the structural VAR identified by independent components.

    `method="ml"` gives each shock its own `SkewedT` and maximises the likelihood for each number
    of moving-average roots inside the circle. `random_seed` sets some of the starting points.
    "moments", "iml" and "spml" take Π from instrumental variables, and Θ from the moments, or the
    likelihood, of short blocks of the residuals. They are less precise. "moments" uses the second
    and third, and the fourth too if the shocks look symmetric.

    The roots of det Π(z) may be inside the circle too, so that y depends on future shocks.
    `noncausal=True` has "ml" search those regimes. `method="covariance"` always does. It needs
    q = 0, but no law: it makes transforms of the errors serially uncorrelated.

    A root near the circle, roots that cancel, shocks that are Gaussian or share a volatility, a law
    at its bound, roots inside under changing volatility, a mean left in, a close second regime or
    an optimiser that failed each draw a warning, and make the result's `ok` false.
    """
    ar, ma = whole_number(ar, "ar", minimum=0), whole_number(ma, "ma", minimum=0)
    estimator = _estimator_of(method, noncausal, ar, ma)
    terms = TREND_TERMS[one_of(trend, TREND_TERMS, "trend")]
    generator, frame = generator_of(random_seed), as_frame(data)
    periods, n = frame.shape
    if periods < (needed := ar + 3 * n * (ar + ma + 1) + _SPARE_ROWS):
        raise InputError(
            f"Too few rows: data has {periods}, but {n} variables with ar={ar} and ma={ma} need at "
            f"least {needed}. Use a longer sample, lower orders or fewer variables."
        )
    require_variation(frame, trend=trend)
    require_independence(frame, order=ar + ma, trend=trend)
    warn_of_unit_roots(frame, trend=trend)

    y = detrend(frame.to_numpy(), terms)
    units = np.array([autoregression(series, ar)[1] for series in y.T])
    y = y / units
    found = estimator.search(y, ar, ma, generator)
    # Fourth moments are noisy, so they are kept for where the third fail.
    if estimator is MOMENTS and too_symmetric(y, found[0].system):
        estimator = FOURTH_MOMENTS
        found = estimator.search(y, ar, ma, generator)
    errors = normalized_errors(found[0], estimator.covariance(y, found[0]), y)
    found = [normalized(estimate, y) for estimate in found]
    shocks = pd.DataFrame(smoothed_shocks(found[0].system, y), frame.index[ar:], frame.columns)
    if not found[0].laws:
        found[0] = replace(found[0], laws=tuple(map(fitted_law, shocks.to_numpy().T)))
    problems = problems_of(found, errors, shocks, y, trend, estimator.assumes_law)
    for category, sentence in problems:
        category.warn(sentence)
    return VARMAFit(
        method=method,
        trend=trend,
        problems=tuple(sentence for _, sentence in problems),
        _data=frame,
        _shocks=shocks,
        _units=units,
        _found=tuple(found),
        _errors=errors,
        _estimator=estimator,
    )


def _estimator_of(method: str, noncausal: bool, ar: int, ma: int) -> Method:
    estimator = METHODS[one_of(method, METHODS, "method")]
    true_or_false(noncausal, "noncausal")
    if not noncausal and estimator is not COVARIANCE:
        return estimator
    if estimator not in (ML, COVARIANCE):
        raise InputError(f"noncausal=True needs method='ml' or 'covariance', not {method!r}.")
    if estimator is COVARIANCE and (ma or not ar):
        raise InputError(
            f"method='covariance' needs ma=0 and ar of at least 1, not ar={ar} and ma={ma}. "
            "method='ml' with noncausal=True allows a moving average."
        )
    if not ar:
        raise InputError("noncausal=True needs ar of at least 1. Raise ar, or leave noncausal out.")
    return NONCAUSAL_ML if estimator is ML else estimator
