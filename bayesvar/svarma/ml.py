"""Maximum likelihood, searched over the regimes."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import compress, product

import numpy as np

from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.least_squares import regress
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.regression.var import fit_var, var_regressors
from bayesvar.svarma.estimate import Estimate, Method, flattened
from bayesvar.svarma.independent_components import independent_rotation, negentropy
from bayesvar.svarma.likelihood import smoothed_shocks
from bayesvar.svarma.optimization import covariance, maximize, maximize_gaussian
from bayesvar.svarma.root_flipping import flippable, flipped
from bayesvar.svarma.system import Regime, System

MOST_FORMS = 64  # of one system; a random choice of them is screened if there are more
_CLIMBS = 2  # in each regime, from its most promising starts
_MOST_PERTURBATIONS = 20
_PROBES = 30  # restarts that are always made, times the coefficients per period
_RESTARTS, _PER_SURPLUS = 160, 20  # at most, and for each optimum that no flip accounts for
# If two optima are this close in log likelihood, restart until the best is reached so often.
_CLOSE, _CONFIRMED, _MOST_TO_CONFIRM = 6.0, 4, 40
_NEAR, _CROWDED = 15.0, 3  # with this many optima to spare this near the top, none is trusted
_GAIN = 0.01  # in log likelihood, that counts as a new optimum
_LARGEST_START = 0.99  # of the autoregressive companion's eigenvalues
_LARGEST_FACTOR = 0.85  # of those of a random common factor

Flip = tuple[bool, complex]  # whether a root is autoregressive, and the root


def search(
    y: Floats, ar: int, ma: int, generator: np.random.Generator, *, noncausal: bool = False
) -> list[Estimate]:
    """Climb from the flips of a Gaussian fit, from those of the best optima, and from restarts.

    The flips are of moving-average roots, and of autoregressive ones too if `noncausal`.
    """
    base = gaussian_fit(y, ar, ma)
    starts = starting_forms(y, base, generator, noncausal=noncausal)
    found = [maximize(y, start) for group in starts.values() for start in group[:_CLIMBS]]
    found = _with_neighbours(y, found, generator, noncausal)
    probes = round(_PROBES * flattened(base).size / len(y))
    for turn in range(_RESTARTS):
        needed = probes + _PER_SURPLUS * _surplus(found, 2 * _NEAR)
        if turn >= needed + (0 if _confirmed(found) else _MOST_TO_CONFIRM):
            break
        leaders = distinct(found, _CLOSE)
        if turn % 3 == 2:
            origin = _perturbed(leaders[turn // 3 % len(leaders)].system, 0.3, generator, noncausal)
        elif ar and ma:
            origin = _with_common_factor(y, ar, ma, generator)
        else:
            origin = _perturbed(base, 0.3, generator, noncausal)
        flips = [flip for flip in _flips(origin, noncausal) if generator.random() < 0.5]
        found.append(maximize(y, _randomly_rotated(_flipped(origin, flips), generator)))
        if found[-1].log_likelihood > leaders[0].log_likelihood + _GAIN:
            found = _with_neighbours(y, found, generator, noncausal)
    # A regime that every climb left has its supremum on the unit circle.
    visited = {estimate.system.regime for estimate in found}
    found += [maximize(y, starts[regime][0], confined=True) for regime in starts.keys() - visited]
    best, *others = _ranked(found)
    if _surplus(found, _NEAR) >= _CROWDED or not _confirmed(found):
        doubt = (
            f"The likelihood is rugged: {len(found)} climbs ended at {len(distinct(found))} "
            f"optima and {_visits(found)} reached the best, which may fit only the accidents of "
            "this sample. Try lower orders: see choose_orders."
        )
        best = replace(best, problems=(doubt,))
    return [best, *others]


def refit(y: Floats, estimate: Estimate) -> Estimate:
    return maximize(y, estimate.system, estimate.laws)


def gaussian_fit(y: Floats, ar: int, ma: int) -> System:
    """A causal VARMA that fits the autocovariances, from the start of Hannan and Rissanen."""
    periods, n = y.shape
    long = min(ar + ma + int(np.log(periods)), periods // (3 * n)) if ma else 0
    innovations = np.vstack([np.zeros((long, n)), fit_var(y, long).residuals])
    order = max(ar, ma)
    past = [var_regressors(y[order - ar :], ar), var_regressors(innovations[order - ma :], ma)]
    slopes, errors = regress(y[order:], np.hstack(past))
    coefs = slopes.reshape(-1, n, n).swapaxes(1, 2)
    start = System(
        _damped(coefs[:ar], _LARGEST_START), np.concatenate([np.eye(n)[None], coefs[ar:]])
    ).mixed(np.linalg.cholesky(errors.T @ errors / len(errors)).astype(np.float64))
    return maximize_gaussian(y, start)


def rotated(y: Floats, system: System) -> tuple[System, float]:
    """Turn the shocks towards independence, and say how far from Gaussian they then are."""
    shocks = smoothed_shocks(system, y)
    root = np.linalg.cholesky(shocks.T @ shocks / len(shocks))
    white = shocks @ np.linalg.inv(root).T
    rotation = independent_rotation(white)
    return system.mixed(root @ rotation), float(negentropy((white @ rotation).T).sum())


def starting_forms(
    y: Floats, base: System, generator: np.random.Generator, *, noncausal: bool = False
) -> dict[Regime, list[System]]:
    """Rotated flips of `base` for each regime, the least Gaussian first.

    Flips of complex pairs skip regimes, so `base` is perturbed until each regime has a start.
    """
    (ar, ma), n = base.orders, y.shape[1]
    pool: dict[Regime, list[tuple[System, float]]] = {}
    system = base
    for attempt in range(1, _MOST_PERTURBATIONS + 1):
        covered = set(pool)
        for flips in _some_choices(_flips(system, noncausal), generator):
            form = _flipped(system, flips)
            if form.regime not in covered:
                pool.setdefault(form.regime, []).append(rotated(y, form))
        if len(pool) >= (n * ar * noncausal + 1) * (n * ma + 1):
            break
        system = _perturbed(base, 0.1 * attempt, generator, noncausal)
    return {
        regime: [start for start, _ in sorted(group, key=lambda pair: -pair[1])]
        for regime, group in sorted(pool.items())
    }


def distinct(found: list[Estimate], within: float = math.inf) -> list[Estimate]:
    """One estimate for each height that is `within` the top, best first."""
    best, *others = _ranked(found)
    kept = [best]
    for estimate in others:
        if best.log_likelihood - within < estimate.log_likelihood < kept[-1].log_likelihood - _GAIN:
            kept.append(estimate)
    return kept


def _flips(system: System, noncausal: bool) -> list[Flip]:
    sides = [(False, system.ma_roots), *([(True, system.ar_roots)] if noncausal else [])]
    return [(side, root) for side, roots in sides for group in flippable(roots) for root in group]


def _flipped(system: System, flips: list[Flip]) -> System:
    ar, ma = ([root for side, root in flips if side == wanted] for wanted in (True, False))
    try:
        return flipped(system, ar_roots=ar, ma_roots=ma)
    except InputError:  # the moving average cancels an autoregressive root
        return flipped(system, ma_roots=ma)


def _some_choices(flips: list[Flip], generator: np.random.Generator) -> Iterable[list[Flip]]:
    if 2 ** len(flips) <= MOST_FORMS:
        return [list(compress(flips, mask)) for mask in product((0, 1), repeat=len(flips))]
    counts = np.arange(MOST_FORMS) % (len(flips) + 1)
    return [[flips[i] for i in generator.permutation(len(flips))[:count]] for count in counts]


def _with_neighbours(
    y: Floats, found: list[Estimate], generator: np.random.Generator, noncausal: bool
) -> list[Estimate]:
    """Climb from each single flip of the best optimum and from a rotation, while that gains."""
    reached = -np.inf
    while (best := _ranked(found)[0]).log_likelihood > reached + _GAIN:
        reached = best.log_likelihood
        flips = _flips(best.system, noncausal)
        starts = [rotated(y, _flipped(best.system, [flip]))[0] for flip in flips]
        starts.append(_randomly_rotated(best.system, generator))
        found = found + [maximize(y, start) for start in starts]
    return found


def _with_common_factor(y: Floats, ar: int, ma: int, generator: np.random.Generator) -> System:
    """The least-squares VAR times a random polynomial on both sides, cut off at `ar` lags.

    The optima of a VARMA lie along the ridge of such factors, which fit nearly alike. A climb from
    a start with only one side changed falls back to where it came from.
    """
    var, n = fit_var(y, ar), y.shape[1]
    errors = np.linalg.cholesky(var.covariance).astype(np.float64)
    terms = generator.normal(scale=math.sqrt(0.5 / (n * ma)), size=(ma, n, n))
    factor = -errors @ _damped(terms, _LARGEST_FACTOR) @ np.linalg.inv(errors)
    plain = System(var.lag_coefs, errors[None])
    lag_coefs = var.lag_coefs.copy()
    for lag, matrix in enumerate(factor[:ar]):
        lag_coefs[lag:] -= matrix @ plain.ar_polynomial[: ar - lag]
    return System(_damped(lag_coefs, _LARGEST_START), np.array([errors, *(factor @ errors)]))


def _damped(coefs: Floats, largest: float) -> Floats:
    """Shrink the eigenvalues of the companion until none is above `largest`."""
    shrinkage = largest / max(float(spectral_radius(coefs)), largest)
    return coefs * shrinkage ** np.arange(1, len(coefs) + 1)[:, None, None]


def _perturbed(
    system: System, size: float, generator: np.random.Generator, noncausal: bool
) -> System:
    lag_coefs, polynomial = system.lag_coefs, system.ma_polynomial
    errors = np.linalg.cholesky(np.einsum("kij,kmj->im", polynomial, polynomial))

    def moved(coefs: Floats) -> Floats:
        return coefs + errors @ generator.normal(scale=size / len(coefs) ** 0.5, size=coefs.shape)

    return System(moved(lag_coefs) if noncausal else lag_coefs, moved(polynomial))


def _randomly_rotated(system: System, generator: np.random.Generator) -> System:
    return system.mixed(np.linalg.qr(generator.normal(size=system.ma_polynomial.shape[1:]))[0])


def _surplus(found: list[Estimate], within: float) -> int:
    """The optima `within` the top, beyond one for each way of putting some roots inside."""
    system = found[0].system
    ar, ma = (len(system.units) * order for order in system.orders)
    counts = Counter(e.system.regime for e in distinct(found, within) if e.converged)
    return sum(
        max(count - math.comb(ar, regime.ar_inside) * math.comb(ma, regime.ma_inside), 0)
        for regime, count in counts.items()
    )


def _confirmed(found: list[Estimate]) -> bool:
    """Whether the best optimum stands alone, or has been reached often enough."""
    alone = len(distinct(found, _CLOSE)) == 1 and not _surplus(found, _NEAR)
    return alone or _visits(found) >= _CONFIRMED


def _visits(found: list[Estimate]) -> int:
    top = _ranked(found)[0].log_likelihood
    return sum(abs(estimate.log_likelihood - top) < _GAIN for estimate in found)


def _ranked(found: list[Estimate]) -> list[Estimate]:
    """Best first. Of two climbs to one optimum, the one that converged counts as better."""
    return sorted(found, key=lambda estimate: -estimate.log_likelihood - _GAIN * estimate.converged)


ML = Method("maximum likelihood", search, refit, covariance)
NONCAUSAL_ML = replace(ML, search=partial(search, noncausal=True))
