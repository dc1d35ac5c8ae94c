"""The probability that a polynomial with independent normal coefficients is stable."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp

from bayesvar.errors import InputError
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.polynomials import spectral_radius
from bayesvar.numerics.stability import is_stable

_BATCH = 1000
_PLAIN_BATCHES = 20
_FEWEST_STABLE = 400
_TRIALS_BEFORE_GIVING_UP = 20_000
# Subset simulation: independent runs, the particles in each, and their moves at each level.
_RUNS = 10
_PARTICLES = 100
_MOVES = 20
_ACCEPTANCE = 0.3
_MOST_LEVELS = 400


def log_stable_mass(sd: Floats, rng: Generator) -> tuple[float, float]:
    """log P(stable) for coefficients N(0, sd²) of shape (p, n, n), and its standard error.

    Where plain draws are seldom stable, the probability is a product over falling bounds on the
    largest root (subset simulation, Au and Beck 2001). A trial run picks the bounds, so that the
    runs that count are unbiased, and their spread gives the error.
    """
    if not sd.any():
        return 0.0, 0.0
    found = sum(_within(_normal(sd, _BATCH, rng), 1.0).sum() for _ in range(_PLAIN_BATCHES))
    if found >= _FEWEST_STABLE:
        share = found / (_BATCH * _PLAIN_BATCHES)
        return math.log(share), math.sqrt((1 - share) / found)
    levels = _levels(sd, rng)
    if levels[-1][0] > 1:
        return -len(levels) * math.log(2), math.inf
    logs = np.array([_descend(sd, levels, rng) for _ in range(_RUNS)])
    value = logsumexp(logs) - math.log(_RUNS)
    if not np.isfinite(value):
        return -len(levels) * math.log(2), math.inf
    # A few runs understate the variance of a skewed estimate; the log-normal formula does not.
    variance = max(np.exp(logs - value).var(ddof=1), np.expm1(logs[np.isfinite(logs)].var()))
    return value, math.sqrt(variance / _RUNS)


def stable_normal(
    sd: Floats, draws: int, generator: np.random.Generator, *, least_mass: float, advice: str
) -> tuple[Floats, float]:
    """`draws` stable polynomials from N(0, sd²) by rejection, and the share that was stable."""
    kept: list[Floats] = []
    found = trials = 0
    while found < draws:
        if trials >= _TRIALS_BEFORE_GIVING_UP and found < least_mass * trials:
            raise InputError(
                f"The stable region has almost no prior mass: {found} of {trials:,} normal draws "
                f"fell in it, and {least_mass:.1%} are needed. {advice}"
            )
        proposals = sd * generator.standard_normal((_BATCH, *sd.shape))
        kept.append(proposals[are_stable(proposals)])
        found, trials = found + len(kept[-1]), trials + _BATCH
    return np.concatenate(kept)[:draws], found / trials


def _levels(sd: Floats, rng: Generator) -> list[tuple[float, float]]:
    """Bounds on the largest root that each halve the probability, and a step size for each."""
    particles, step = _normal(sd, _PARTICLES, rng), 0.5
    levels: list[tuple[float, float]] = []
    while len(levels) < _MOST_LEVELS:
        radii = spectral_radius(particles)
        bound = max(float(np.median(radii)), 1.0)
        levels.append((bound, step))
        if bound == 1:
            break
        particles = _refill(particles[radii <= bound], rng)
        rate = _stir(particles, sd, bound, step, rng)
        step = min(step * math.exp(2 * (rate - _ACCEPTANCE)), 1.0)
    return levels


def _descend(sd: Floats, levels: list[tuple[float, float]], rng: Generator) -> float:
    particles, total = _normal(sd, _PARTICLES, rng), 0.0
    for bound, step in levels:
        inside = _within(particles, bound)
        if not inside.any():
            return -math.inf
        total += math.log(inside.mean())
        particles = _refill(particles[inside], rng)
        _stir(particles, sd, bound, step, rng)
    return total


def _normal(sd: Floats, count: int, rng: Generator) -> Floats:
    return sd * rng.standard_normal((count, *sd.shape))


def _refill(survivors: Floats, rng: Generator) -> Floats:
    """Copy the survivors, as evenly as their number allows."""
    return survivors[np.resize(rng.permutation(len(survivors)), _PARTICLES)]


def _stir(particles: Floats, sd: Floats, bound: float, step: float, rng: Generator) -> float:
    """Crank-Nicolson moves in place, which keep the normal cut at `bound`; the share accepted."""
    accepted = 0.0
    for _ in range(_MOVES):
        moved = math.sqrt(1 - step**2) * particles + _normal(step * sd, len(particles), rng)
        inside = _within(moved, bound)
        particles[inside] = moved[inside]
        accepted += inside.mean() / _MOVES
    return accepted


def _within(particles: Floats, bound: float) -> np.ndarray:
    """Whether every root is below `bound`. Dividing C_k by c^k divides every root by c."""
    powers = np.arange(1.0, particles.shape[1] + 1)
    return are_stable(particles / (bound**powers)[:, None, None])


@compiled
def are_stable(particles: Floats) -> np.ndarray:
    stable = np.empty(len(particles), np.bool_)
    for k in range(len(particles)):
        stable[k] = is_stable(particles[k])
    return stable
