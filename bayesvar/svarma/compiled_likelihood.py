"""The compiled likelihood of a moving average with skewed t shocks, and its gradient.

Stack v_t = Θ(L) η_t for all dates as v = B η. Then Γ = B B' is banded, and η = B' Γ⁻¹ v are the
smallest shocks that explain v. A band is stored by rows: entry (r, m) is in column r - m.
"""

import math

import numpy as np

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled


@compiled
def _factor(ma: Floats, periods: int) -> Floats:
    """Γ = L D L', with D in column 0 and the unit lower triangle L in the others."""
    terms, n, _ = ma.shape
    width = terms * n
    pattern = np.zeros((n, width))
    for i in range(n):
        for gap in range(terms):
            for j in range(n if gap else i + 1):
                for k in range(terms - gap):
                    for shock in range(n):
                        pattern[i, gap * n + i - j] += ma[k + gap, i, shock] * ma[k, j, shock]
    band = np.zeros((periods * n, width))
    scaled = np.zeros(width)
    for t in range(periods):
        for i in range(n):
            row = t * n + i
            reach = min(row, width - n + i)
            pivot = pattern[i, 0]
            for m in range(reach, 0, -1):
                total = pattern[i, m]
                for far in range(m + 1, reach + 1):
                    total -= scaled[far] * band[row - m, far - m]
                scaled[m] = total
                band[row, m] = total / band[row - m, 0]
                pivot -= total * band[row, m]
            band[row, 0] = pivot
    return band


@compiled
def _solve(band: Floats, series: Floats) -> None:
    """Multiply the stacked `series` by Γ⁻¹, in place."""
    rows, width = band.shape
    x = series.reshape(rows)
    for row in range(rows):
        total = x[row]
        for m in range(min(row, width - 1), 0, -1):
            total -= band[row, m] * x[row - m]
        x[row] = total
    for row in range(rows - 1, -1, -1):
        total = x[row] / band[row, 0]
        for m in range(min(rows - row, width) - 1, 0, -1):
            total -= band[row + m, m] * x[row + m]
        x[row] = total


@compiled
def _spread(ma: Floats, series: Floats) -> Floats:
    """B' times `series`, which has q more rows."""
    terms, n, _ = ma.shape
    result = np.zeros((len(series) + terms - 1, n))
    for k in range(terms):
        for i in range(n):
            for j in range(n):
                for t in range(len(series)):
                    result[t + terms - 1 - k, j] += ma[k, i, j] * series[t, i]
    return result


@compiled
def smooth(ma: Floats, v: Floats) -> tuple[Floats, float, Floats, Floats]:
    """The shocks from q dates before `v` on; (n q log 2π - log det Γ) / 2; Γ's factor; Γ⁻¹ v."""
    band = _factor(ma, len(v))
    weights = v.copy()
    _solve(band, weights)
    jacobian = (len(ma) - 1) * v.shape[1] * math.log(2 * math.pi) / 2
    for row in range(len(band)):
        jacobian -= math.log(band[row, 0]) / 2
    return _spread(ma, weights), jacobian, band, weights


@compiled
def _inverse_sums(band: Floats, terms: int, n: int) -> Floats:
    """Σ_t of the blocks (t, t - gap) of Γ⁻¹, by Takahashi's recursion for its band."""
    rows, width = band.shape
    inverse = np.zeros((rows, width))
    by_place = np.zeros((n, width))
    for row in range(rows - 1, -1, -1):
        reach = min(rows - row, width)
        diagonal = 1 / band[row, 0]
        for m in range(1, reach):
            total = 0.0
            for k in range(1, reach):
                total -= band[row + k, k] * inverse[row + max(m, k), abs(m - k)]
            inverse[row + m, m] = total
            diagonal -= band[row + m, m] * total
        inverse[row, 0] = diagonal
    for t in range(rows // n):
        for i in range(n):
            for m in range(width):
                by_place[i, m] += inverse[t * n + i, m]
    sums = np.zeros((terms, n, n))
    for gap in range(terms):
        for i in range(n):
            for j in range(n):
                m = gap * n + i - j
                sums[gap, i, j] = by_place[i, m] if m >= 0 else by_place[j, -m]
    return sums


@compiled
def _digamma(x: float) -> float:
    total = 0.0
    while x < 20:
        total -= 1 / x
        x += 1
    small = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - small * (1 / 12 - small * (1 / 120 - small / 252))


@compiled
def log_density(shocks: Floats, shapes: Floats, scores: Floats, by_shape: Floats) -> float:
    """Σ log f of `SkewedT`. Fill in its derivatives by each shock, and by each (dof, skew)."""
    count, n = shocks.shape
    value = 0.0
    for j in range(n):
        dof, skew = shapes[j, 0], shapes[j, 1]
        log_c = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)
        log_c -= math.log(math.pi * (dof - 2)) / 2
        log_c_by_dof = (_digamma((dof + 1) / 2) - _digamma(dof / 2) - 1 / (dof - 2)) / 2
        a_by_skew = 4 * math.exp(log_c) * (dof - 2) / (dof - 1)
        a = a_by_skew * skew
        a_by_dof = a * (log_c_by_dof + 1 / (dof - 2) - 1 / (dof - 1))
        b = math.sqrt(1 + 3 * skew * skew - a * a)
        logs = by_a = by_skew = pulls = 0.0
        by_b = count / b
        for t in range(count):
            centred = b * shocks[t, j] + a
            side = 1.0 if centred > 0 else -1.0
            narrowing = 1 / (1 + side * skew)
            z = centred * narrowing
            spread = dof - 2 + z * z
            logs += math.log(spread)
            pull = -(dof + 1) * z / spread * narrowing
            scores[t, j] = pull * b
            by_a += pull
            by_b += pull * shocks[t, j]
            by_skew -= pull * z * side
            pulls += pull * centred
        logs -= count * math.log(dof - 2)
        value += count * (log_c + math.log(b)) - (dof + 1) / 2 * logs
        by_a -= by_b * a / b
        by_shape[j, 0] = count * log_c_by_dof - (logs + pulls / (dof - 2)) / 2 + by_a * a_by_dof
        by_shape[j, 1] = by_skew + by_a * a_by_skew + by_b * 3 * skew / b
    return value


@compiled
def value_and_gradient(y: Floats, coefs: Floats, lags: int, shapes: Floats) -> tuple:
    """Σ log f(η) + (n q log 2π - log det Γ) / 2 for v_t = Π(L) y_t, t = p+1..T.

    `coefs` holds Π_1..Π_p and then Θ_0..Θ_q, and `shapes` (n, 2) each shock's dof and skew. The
    value comes with its derivatives by both, and is not finite where Γ is singular.
    """
    ma = coefs[lags:]
    terms, n, _ = ma.shape
    periods, q = len(y) - lags, terms - 1
    v = y[lags:].copy()
    for k in range(lags):
        for i in range(n):
            for j in range(n):
                for t in range(periods):
                    v[t, i] -= coefs[k, i, j] * y[t + lags - 1 - k, j]
    shocks, value, band, weights = smooth(ma, v)
    scores, by_shape = np.zeros((periods + q, n)), np.zeros((n, 2))
    value += log_density(shocks, shapes, scores, by_shape)

    by_v = np.zeros((periods, n))
    for k in range(terms):
        for i in range(n):
            for j in range(n):
                for t in range(periods):
                    by_v[t, i] += ma[k, i, j] * scores[t + q - k, j]
    _solve(band, by_v)
    explained, sums = _spread(ma, by_v), _inverse_sums(band, terms, n)
    by_coef = np.zeros((lags + terms, n, n))
    for i in range(n):
        for j in range(n):
            for k in range(lags):
                total = 0.0
                for t in range(periods):
                    total -= by_v[t, i] * y[t + lags - 1 - k, j]
                by_coef[k, i, j] = total
            for k in range(terms):
                total = 0.0
                for t in range(periods):
                    s = t + q - k
                    total += weights[t, i] * (scores[s, j] - explained[s, j])
                    total -= by_v[t, i] * shocks[s, j]
                for other in range(terms):
                    for m in range(n):
                        block = sums[k - other, i, m] if k >= other else sums[other - k, m, i]
                        total -= block * ma[other, m, j]
                by_coef[lags + k, i, j] = total
    return value, by_coef, by_shape
