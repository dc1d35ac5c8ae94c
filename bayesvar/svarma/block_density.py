"""The density of q + 1 consecutive v_t = Θ(L) η_t, a pair if q = 1, with skewed t shocks.

The block is x = B e, where e holds n q more shocks than x has entries. Complete B to a square A by
rows that pick n q other combinations u of e. Then

    h(x) = ∫ Π_c f_c(e_c) du / |det A|, with e = A⁻¹ (x, u).

Gouriéroux and Monfort (2015, A.12) take the oldest shocks as u and draw them from their own law.
Few such draws fit x if a root is inside the circle. Here u spans what B leaves free, and is drawn
around its likely values given x. Nothing inverts Θ(L), so its roots may be anywhere.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import linalg, stats

from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import vectorized
from bayesvar.svarma.laws import SkewedT
from bayesvar.svarma.optimization import shapes_of
from bayesvar.svarma.two_step import loading_basis

_PROPOSAL_DOF = 4
_WIDENING = 0.8  # of a proposal, shared among its dimensions: variational covariances are too small
_REWEIGHTINGS = 4
_EXTREME = 6.0  # how far a block's whitened sum of squares must exceed its mean
_SUSPECT = 0.01  # the first precision of the shock that is suspected of an extreme block
_STEP = 2e-5


class BlockDensity:
    """log h, by importance sampling with draws that suit `blocks` and `vector` and then stay fixed.

    A vector holds Θ_0..Θ_q and the angles of each law. `draws` is a power of 2.
    """

    def __init__(self, blocks: Floats, vector: Floats, n: int, draws: int) -> None:
        length = blocks.shape[1] // n
        self._basis, self._n = loading_basis((length, n, n), length), n
        loadings = np.tensordot(vector[: -2 * n], self._basis, 1)
        self._free = _null_basis(loadings)
        constants = np.tile(_constants(vector[-2 * n :]), (2 * length - 1, 1))
        smallest, size = blocks @ np.linalg.pinv(loadings).T, len(constants)
        # Any one shock could be behind an extreme block, so it gets a further proposal for each.
        self._extreme = np.flatnonzero((smallest**2).sum(axis=1) > blocks.shape[1] + _EXTREME)
        self._owners = np.r_[np.arange(len(blocks)), np.repeat(self._extreme, size)]
        further = np.arange(len(blocks), len(self._owners)).reshape(-1, size)
        self._groups = np.column_stack([self._extreme, further])
        precisions = np.ones((len(self._owners), size))
        precisions[further, np.arange(size)] = _SUSPECT

        centres, roots = _proposals(smallest[self._owners], self._free, constants, precisions)
        points = _standard_draws(len(blocks), self._free.shape[1], draws)
        self._draws = centres + roots @ points[self._owners]
        densities = _log_proposal(points[self._owners], roots)
        mixed = np.full_like(densities[self._groups], -np.inf)
        for rows in self._groups.T[:, :, None]:
            standard = np.linalg.inv(roots[rows]) @ (self._draws[self._groups] - centres[rows])
            mixed = np.logaddexp(mixed, _log_proposal(standard, roots[rows]))
        densities[self._groups] = mixed
        self._log_weights = -densities - math.log(points.shape[-1])

    def __call__(self, blocks: Floats, vector: Floats) -> tuple[Floats, Floats, Floats]:
        """Each block's log h, its gradient, and the sum of its draws' squared shares in h."""
        n, (count, size) = self._n, blocks.shape
        square = np.vstack([np.tensordot(vector[: -2 * n], self._basis, 1), self._free.T])
        inverse, angles = np.linalg.inv(square), vector[-2 * n :]
        constants = _constants(angles)
        values, products, by_constant, unevenness = _integrate(
            blocks[self._owners] @ inverse[:, :size].T,
            np.array(inverse[:, size:], order="C"),
            self._draws,
            self._log_weights,
            constants,
        )
        turns = (inverse[:, :size] @ self._basis).reshape(len(self._basis), -1)
        by_ma = -products.reshape(len(values), -1) @ turns.T
        slopes = [_constants(angles + h) - constants for h in _STEP * np.tile(np.eye(2), n)]
        chain = np.einsum("ajc,jm->jcma", slopes, np.eye(n) / _STEP).reshape(-1, 2 * n)
        gradients = np.hstack([by_ma, by_constant.reshape(len(values), -1) @ chain])

        totals = np.logaddexp.reduce(values[self._groups], axis=1)
        shares = np.exp(values[self._groups] - totals[:, None])
        values[self._extreme] = totals
        gradients[self._extreme] = np.einsum("tk,tkp->tp", shares, gradients[self._groups])
        unevenness[self._extreme] = (shares**2 * unevenness[self._groups]).sum(axis=1)
        return values[:count] - np.linalg.slogdet(square)[1], gradients[:count], unevenness[:count]


def _constants(angles: Floats) -> Floats:
    """A row of a, b, ν, λ and log b c for each `SkewedT`."""
    rows = []
    for dof, skew in shapes_of(angles):
        a, b, c = SkewedT(dof, skew)._constants()
        rows.append((a, b, dof, skew, math.log(b * c)))
    return np.array(rows)


def _null_basis(loadings: Floats) -> Floats:
    """Orthonormal columns that `loadings` sends to zero, and that move smoothly with it."""
    basis = linalg.svd(loadings)[2][len(loadings) :].T
    anchor = np.cos(np.arange(basis.size) ** 2).reshape(basis.shape)
    left, _, right = np.linalg.svd(basis.T @ anchor)
    return basis @ left @ right


def _proposals(
    smallest: Floats, free: Floats, constants: Floats, precisions: Floats
) -> tuple[Floats, Floats]:
    """The centres, as columns, and roots of the covariances of u in e = `smallest` + `free` u.

    A t is a Gaussian of uncertain precision, so least squares is reweighted as in variational EM.
    """
    a, b, dof, skew, _ = constants.T
    (count, size), (_, rank) = smallest.shape, free.shape
    offsets, slopes = b * smallest + a, b[:, None] * free
    squares = (slopes[:, :, None] * slopes[:, None]).reshape(size, rank * rank)
    for _ in range(_REWEIGHTINGS):
        covariances = np.linalg.inv((precisions @ squares).reshape(count, rank, rank))
        centres = -np.einsum("tij,tj->ti", covariances, (precisions * offsets) @ slopes)
        means, variances = offsets + centres @ slopes.T, covariances.reshape(count, -1) @ squares.T
        # The scale is that of the side of the mode which the shock is likely to be on.
        widths = (1 + skew * means / np.sqrt(means**2 + variances + 1e-12)) ** 2
        precisions = (dof + 1) / ((dof - 2) * widths + means**2 + variances)
    return centres[:, :, None], np.linalg.cholesky(covariances) * (1 + _WIDENING / max(rank, 1))


def _log_proposal(points: Floats, roots: Floats) -> Floats:
    """The log density of `roots` times the columns of `points`, whose entries are standard t."""
    dof = _PROPOSAL_DOF
    peak = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - math.log(math.pi * dof) / 2
    logs = points.shape[-2] * peak - (dof + 1) / 2 * np.log((1 + points**2 / dof).prod(axis=-2))
    return logs - np.linalg.slogdet(roots)[1][..., None]


@lru_cache(maxsize=1)
def _standard_draws(count: int, rank: int, draws: int) -> Floats:
    """Quasi-random t draws (count, rank, draws).

    Each block has its own stretch of a Sobol sequence, so that the blocks' errors average out.
    """
    if not rank:
        return np.zeros((count, 0, 1))
    power = math.ceil(math.log2(count * draws))
    uniform = stats.qmc.Sobol(rank, scramble=False).random_base2(power) + 0.5 ** (power + 1)
    points = stats.t.ppf(uniform[: count * draws].reshape(count, draws, rank), _PROPOSAL_DOF)
    return np.array(points.swapaxes(1, 2), order="C")


@vectorized
def _integrate(
    offsets: Floats, slopes: Floats, draws: Floats, log_weights: Floats, constants: Floats
) -> tuple:
    """For each block t, log Σ_s weight_ts Π_c f_c(e_c) at e = offsets_t + slopes draws_ts.

    Also I + E[∂log f/∂e e'], the derivatives by `constants`, and the sum of the squared shares.
    """
    (count, rank, points), size, n = draws.shape, offsets.shape[1], len(constants)
    values, unevenness = np.zeros(count), np.zeros(count)
    products, by_constant = np.zeros((count, size, size)), np.zeros((count, n, 5))
    shocks, pulls = np.zeros((size, points)), np.zeros((size, points))
    logs, by_skew, shares = np.zeros((n, points)), np.zeros((n, points)), np.zeros(points)
    for t in range(count):
        for s in range(points):
            shares[s] = log_weights[t, s]
        for j in range(n):
            a, b, dof, skew = constants[j, 0], constants[j, 1], constants[j, 2], constants[j, 3]
            above, below, thinning = 1 / (1 + skew), -1 / (1 - skew), 1 / (dof - 2)
            for s in range(points):
                logs[j, s], by_skew[j, s] = 1.0, 0.0
            for c in range(j, size, n):
                offset = offsets[t, c]
                for s in range(points):
                    shocks[c, s] = offset
                for r in range(rank):
                    slope = slopes[c, r]
                    for s in range(points):
                        shocks[c, s] += slope * draws[t, r, s]
                for s in range(points):
                    centred = b * shocks[c, s] + a
                    narrowing = above if centred > 0 else below
                    z = centred * narrowing
                    spread = 1 + z * z * thinning
                    pull = -(dof + 1) * thinning * z * narrowing / spread
                    logs[j, s] *= spread
                    by_skew[j, s] -= pull * z
                    pulls[c, s] = pull
            for s in range(points):
                logs[j, s] = math.log(logs[j, s])
                shares[s] -= (dof + 1) / 2 * logs[j, s]
        top, total, squares = shares.max(), 0.0, 0.0
        for s in range(points):
            shares[s] = math.exp(shares[s] - top)
            total += shares[s]
        for s in range(points):
            shares[s] /= total
            squares += shares[s] * shares[s]
        values[t], unevenness[t] = top + math.log(total), squares
        for j in range(n):
            a, b, dof = constants[j, 0], constants[j, 1], constants[j, 2]
            by_a = by_b = mean_log = mean_by_skew = 0.0
            for s in range(points):
                mean_log += shares[s] * logs[j, s]
                mean_by_skew += shares[s] * by_skew[j, s]
            for c in range(j, size, n):
                total = 0.0
                for s in range(points):
                    total += shares[s] * pulls[c, s]
                by_a += total
                for other in range(size):
                    products[t, c, other] = b * total * offsets[t, other]
                for r in range(rank):
                    total = 0.0
                    for s in range(points):
                        total += shares[s] * pulls[c, s] * draws[t, r, s]
                    for other in range(size):
                        products[t, c, other] += b * total * slopes[other, r]
                by_b += products[t, c, c] / b
                products[t, c, c] += 1
            values[t] += size // n * constants[j, 4]
            by_constant[t, j, 0], by_constant[t, j, 1] = by_a, by_b
            by_constant[t, j, 2] = -(mean_log + (a * by_a + b * by_b) / (dof - 2)) / 2
            by_constant[t, j, 3], by_constant[t, j, 4] = mean_by_skew, size // n
    return values, products, by_constant, unevenness
