"""Least squares for trends, autoregressions and exact dependence among columns."""

import numpy as np

from bayesvar.numerics.arrays import Floats, Ints


def trend_basis(periods: int, terms: int, *, ahead: int = 0) -> Floats:
    """The powers 0..terms-1 of time, which spans [-1, 1] in `periods` and runs on for `ahead`."""
    end = 1.0 + 2.0 * ahead / max(periods - 1, 1)
    return np.vander(np.linspace(-1.0, end, periods + ahead), terms, increasing=True)


def regress(y: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Solve min |y - x b|; return b and the residuals. `x` may have no columns."""
    # Equal column lengths keep the rank cut-off free of units.
    lengths = np.linalg.norm(x, axis=0)
    lengths[lengths == 0] = 1.0
    coefs = (np.linalg.lstsq(x / lengths, y, rcond=None)[0].T / lengths).T
    return coefs, y - x @ coefs


def detrend(y: Floats, terms: int) -> Floats:
    """Remove from each column a polynomial in time with `terms` coefficients."""
    return regress(y, trend_basis(len(y), terms))[1]


def fitted_trend(y: Floats, terms: int, *, ahead: int = 0) -> Floats:
    """The polynomial that `detrend` removes, in the rows of `y` and in `ahead` more."""
    basis = trend_basis(len(y), terms, ahead=ahead)
    return basis @ regress(y, basis[: len(y)])[0]


def with_lags(y: Floats, order: int) -> Floats:
    """The rows (y_t, y_{t-1}, .., y_{t-order}) of a (T, n) array: (T - order, n (order + 1))."""
    return np.hstack([y[order - lag : len(y) - lag] for lag in range(order + 1)])


def autoregression(
    series: Floats, order: int, *, exog: Floats | None = None
) -> tuple[Floats, float]:
    """Fit y_t = a_1 y_{t-1} + .. + a_p y_{t-p} + b' exog_t + e_t; return a and the sd of e_t."""
    rows = with_lags(series[:, None], order)
    regressors = rows[:, 1:] if exog is None else np.hstack([rows[:, 1:], exog[order:]])
    coefs, errors = regress(rows[:, 0], regressors)
    return coefs[:order], float(np.sqrt(errors @ errors / (len(rows) - regressors.shape[1])))


def first_dependence(x: Floats, tolerance: float) -> tuple[int, Ints] | None:
    """Find the first column that earlier ones span, and those that take part.

    A column counts as spanned when less than `tolerance` of its length is left over.
    `x` needs at least as many rows as columns.
    """
    lengths = np.linalg.norm(x, axis=0)
    unit = x / np.where(lengths > 0, lengths, 1.0)
    spanned = np.flatnonzero(np.abs(np.diag(np.linalg.qr(unit, mode="r"))) < tolerance)
    if not spanned.size:
        return None
    column = int(spanned[0])
    weights = regress(unit[:, column], unit[:, :column])[0]
    return column, np.flatnonzero(np.abs(weights) > 100 * tolerance)
