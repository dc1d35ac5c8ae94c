"""The linear maps from a trajectory's standard normal position to the posterior's coordinates.

Both take the coordinates in one order: the prior's own parameters, the leads, the lags and the
regressors, and the law's matrix. Neither lets the first two depend on what follows them.
"""

from typing import NamedTuple, Protocol

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled, dispatched
from bayesvar.numerics.factorizations import solve_lower
from bayesvar.numerics.moments import add, dot, overwrite
from bayesvar.numerics.products import Singles, rows_times, times_rows


class Metric(Protocol):
    @dispatched
    def times(self, position: Floats) -> Floats:
        """The coordinates at `position`, less their centre."""

    @dispatched
    def transposed_times(self, gradient: Floats) -> Floats:
        """The derivative by the position, from that by the coordinates."""

    @dispatched
    def solve(self, coordinates: Floats) -> Floats:
        """Undo `times`."""


class Dense(NamedTuple):
    factor: Singles  # the lower Cholesky factor of the covariance

    def times(self, position: Floats) -> Floats:
        return rows_times(self.factor, position, True)

    def transposed_times(self, gradient: Floats) -> Floats:
        return times_rows(gradient, self.factor, True)

    def solve(self, coordinates: Floats) -> Floats:
        position = coordinates.copy()
        solve_lower(self.factor, position)
        return position


@compiled
def _between(left: Floats, flat: Floats, right: Floats) -> Floats:
    """left · X · right, where X is flattened, and so is the result."""
    return dot(dot(left, flat.reshape(left.shape[1], len(right))), right).ravel()


@compiled
def _with_low_rank(vector: Floats, first: Floats, second: Floats) -> Floats:
    """(I + second' first) · vector."""
    result = dot(dot(vector.reshape(1, len(vector)), first.T), second).ravel()
    add(result, 1.0, vector)
    return result


class Kronecker(NamedTuple):
    """For large models, where a dense factor would cost far more than the gradient does.

    The position p becomes q = p + stretches' probes p, which moves the own parameters and a few
    slow directions. With an equation in each row of the leads F and of the lags Z,

        F = lead_left q_F lead_right
        Z = lag_left q_Z lag_right + rows F shear
        the regressors' D = exog_root q_D + exog_follow (vec(F), vec(Z))
        the law's matrix = scale_root q_W + follow vec(F)

    Each of the first six fields holds a matrix, its transpose and its inverse.
    """

    lead_left: Floats
    lead_right: Floats
    lag_left: Floats
    lag_right: Floats
    exog_root: Floats
    scale_root: Floats
    rows: Floats  # the matrix that puts the equations with leads among all, and `shear` below,
    shear: Floats
    rows_transposed: Floats
    shear_transposed: Floats
    exog_follow: Singles
    follow: Singles
    probes: Floats
    stretches: Floats  # and what takes their place in the inverse

    def times(self, position: Floats) -> Floats:
        result = _with_low_rank(position, self.probes, self.stretches[0])
        leads, lags, both, exog, scale = _parts(self, result)
        _each_block(self, 0, result)
        add(lags, 1.0, _between(self.rows, leads, self.shear))
        add(exog, 1.0, rows_times(self.exog_follow, both, False))
        add(scale, 1.0, rows_times(self.follow, leads, False))
        return result

    def transposed_times(self, gradient: Floats) -> Floats:
        result = gradient.copy()
        leads, lags, both, exog, scale = _parts(self, result)
        add(both, 1.0, times_rows(exog, self.exog_follow, False))
        add(leads, 1.0, _between(self.rows_transposed, lags, self.shear_transposed))
        add(leads, 1.0, times_rows(scale, self.follow, False))
        _each_block(self, 1, result)
        return _with_low_rank(result, self.stretches[0], self.probes)

    def solve(self, coordinates: Floats) -> Floats:
        result = coordinates.copy()
        leads, lags, both, exog, scale = _parts(self, result)
        add(exog, -1.0, rows_times(self.exog_follow, both, False))
        add(lags, -1.0, _between(self.rows, leads, self.shear))
        add(scale, -1.0, rows_times(self.follow, leads, False))
        _each_block(self, 2, result)
        return _with_low_rank(result, self.probes, self.stretches[1])


@compiled
def _parts(metric: Kronecker, vector: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The leads, the lags, the two together, the regressors and the law's matrix."""
    scale = len(vector) - len(metric.follow)
    exog = scale - len(metric.exog_follow)
    leads = exog - metric.exog_follow.shape[1]
    lags = leads + metric.follow.shape[1]
    both = vector[leads:exog]
    return vector[leads:lags], vector[lags:exog], both, vector[exog:scale], vector[scale:]


@compiled
def _each_block(metric: Kronecker, which: int, vector: Floats) -> None:
    leads, lags, _, exog, scale = _parts(metric, vector)
    overwrite(leads, _between(metric.lead_left[which], leads, metric.lead_right[which]))
    overwrite(lags, _between(metric.lag_left[which], lags, metric.lag_right[which]))
    overwrite(exog, dot(metric.exog_root[which], exog.reshape(len(exog), 1)).ravel())
    overwrite(scale, dot(metric.scale_root[which], scale.reshape(len(scale), 1)).ravel())
