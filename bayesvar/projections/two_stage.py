"""One projection: two-stage least squares in each state, with Newey-West errors.

Arrays keep a row for every date, and are zero at the dates that are left out. So the errors count
the true distance between two dates, across any gap. Least squares is the case in which the cause
is its own instrument.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, ndimage, special
from statsmodels.stats.sandwich_covariance import S_hac_simple, weights_bartlett

from bayesvar.numerics.arrays import Floats
from bayesvar.projections.anderson_rubin import accepted_range, critical_value

# A column of which less than this share is left counts as explained exactly.
EXACT = 1e-9


class Slope(NamedTuple):
    """The effect of the cause in one state."""

    estimate: float
    se: float
    bands: list[tuple[float, float]]
    effective_f: float
    # The factor by which the Newey-West variance is too small, and its degrees of freedom.
    shortfall: float
    dof: float
    # What each date adds to the estimate's error.
    influence: Floats


class Projection:
    """The right-hand side: `controls` (T, c), `instruments` (state, T, k), `causes` (T, state)."""

    def __init__(self, controls: Floats, instruments: Floats, causes: Floats, hac_lags: int):
        self._hac_lags = min(hac_lags, len(controls) - 1)
        self._controls = _basis(controls)
        self.instruments = self._rest(_unit_columns(instruments))
        self.causes = self._rest(causes)
        spanned = _basis(np.hstack(list(self.instruments)))
        self.fitted = spanned @ (spanned.T @ self.causes)
        self._regressors = np.hstack([self._controls, spanned])
        self._corrections: dict[int, tuple[Floats, float]] = {}

    def slopes(self, outcome: Floats, probs: Sequence[float]) -> list[Slope]:
        rest, weights = self._rest(outcome), _pseudo_inverse(self.fitted)
        estimates = weights @ rest
        errors = rest - self.causes @ estimates
        slopes = []
        for state, (estimate, influence) in enumerate(
            zip(estimates, weights * errors, strict=True)
        ):
            se = float(np.sqrt(self._hac(influence).item()))
            if np.linalg.norm(errors) <= EXACT * np.linalg.norm(outcome):
                se = 0.0
            # In steps of one standard error from the estimate, so that units do not matter.
            cause = self.causes[:, state]
            coefs, covariance, effective_f = self._reduced_form(
                state, np.column_stack([rest - estimate * cause, (se or 1.0) * cause])
            )
            shortfalls, dof = self._corrections[state]
            covariance *= np.sqrt(np.outer(shortfalls, shortfalls))[None, :, None, :]
            bands = []
            for prob in probs:
                critical = critical_value(prob, len(shortfalls), dof)
                lower, upper = accepted_range(coefs, covariance, critical) if se else (0.0, 0.0)
                bands.append((estimate + se * lower, estimate + se * upper))
            slopes.append(Slope(estimate, se, bands, effective_f, shortfalls.max(), dof, influence))
        return slopes

    def pvalue_equal(self, slopes: Sequence[Slope]) -> float:
        """Of the Wald test that all the states have one slope, with the bands' corrections."""
        if not all(slope.se for slope in slopes):
            return np.nan
        gaps = np.diff([slope.estimate for slope in slopes])
        scores = np.diff([slope.influence * np.sqrt(slope.shortfall) for slope in slopes], axis=0)
        statistic = gaps @ np.linalg.solve(self._hac(scores.T), gaps)
        # Welch's degrees of freedom for a sum of variances.
        variances = np.array([slope.se**2 * slope.shortfall for slope in slopes])
        dof = variances.sum() ** 2 / (variances**2 / [slope.dof for slope in slopes]).sum()
        return float(special.fdtrc(len(gaps), dof, statistic / len(gaps)))

    def _reduced_form(self, state: int, pair: Floats) -> tuple[Floats, Floats, float]:
        """The coefficients of an outcome and a cause on a state's instruments, and the cause's F.

        The other states' causes are instrumented. They matter only where states overlap.
        """
        own = self.instruments[state]
        count = own.shape[1]
        inverse = _pseudo_inverse(np.hstack([own, np.delete(self.fitted, state, axis=1)]))
        coefs, weights = inverse @ pair, inverse[:count].T
        errors = pair - np.hstack([own, np.delete(self.causes, state, axis=1)]) @ coefs
        scores = (errors[:, :, None] * weights[:, None, :]).reshape(len(pair), -1)
        covariance = self._hac(scores).reshape(2, count, 2, count)
        if state not in self._corrections:
            shortfalls, dofs = zip(*map(self._correction, weights.T), strict=True)
            self._corrections[state] = np.array(shortfalls), min(dofs)

        first_stage, moments = coefs[:count, 1], np.linalg.inv(weights.T @ weights)
        signal, noise = first_stage @ moments @ first_stage, np.trace(covariance[1, :, 1] @ moments)
        return coefs[:count].T, covariance, np.inf if noise <= EXACT**2 * signal else signal / noise

    def _correction(self, weights: Floats) -> tuple[float, float]:
        """Match a scaled χ² to the Newey-West variance of weights'e, for independent normal e.

        That variance is e'MBMe, where M takes residuals and B_st = w_s w_t kernel(s - t). This is
        the approach of Bell and McCaffrey (2002). Few large shocks give few degrees of freedom.
        """
        half = weights_bartlett(self._hac_lags)
        kernel, basis, squares = np.append(half[:0:-1], half), self._regressors, weights**2
        column = weights[:, None]
        smoothed = column * ndimage.convolve1d(column * basis, kernel, axis=0, mode="constant")
        inner = basis.T @ smoothed
        mean = max(squares.sum() - np.trace(inner), EXACT * squares.sum())
        spread = squares @ ndimage.convolve1d(squares, kernel**2, mode="constant")
        spread += (inner**2).sum() - 2 * (smoothed**2).sum()
        return squares.sum() / mean, max(mean**2 / spread, 1.0) if spread > 0 else 1.0

    def _hac(self, scores: Floats) -> Floats:
        return S_hac_simple(scores, nlags=self._hac_lags)

    def _rest(self, columns: Floats) -> Floats:
        return columns - self._controls @ (self._controls.T @ columns)


def _unit_columns(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=-2, keepdims=True)
    return columns / np.where(lengths > 0, lengths, 1.0)


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns with the same span. A dummy may be empty in some state or horizon."""
    return linalg.orth(_unit_columns(columns), rcond=1e-11) if columns.size else columns


def _pseudo_inverse(columns: Floats) -> Floats:
    return np.linalg.pinv(_unit_columns(columns)) / np.linalg.norm(columns, axis=0)[:, None]
