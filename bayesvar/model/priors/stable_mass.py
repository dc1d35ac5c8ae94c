"""The probability that a polynomial with independent normal coefficients is stable."""

import math
from typing import NamedTuple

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
# Below this share of stable draws, rejection is too slow.
_LEAST_MASS = 1e-3
_STIRS_BETWEEN_DRAWS = 5


class Normal(NamedTuple):
    """Independent coefficients N(mean, sd²), of shape (p, n, n)."""

    mean: Floats
    sd: Floats

    def draw(self, count: int, rng: Generator) -> Floats:
        return self.mean + self.sd * rng.standard_normal((count, *self.sd.shape))


def log_stable_mass(normal: Normal, rng: Generator) -> tuple[float, float]:
    """log P(stable), and its standard error.

    Where plain draws are seldom stable, the probability is a product over falling bounds on the
    largest root (subset simulation, Au and Beck 2001). A trial run picks the bounds, so that the
    runs that count are unbiased, and their spread gives the error.
    """
    if not normal.sd.any():
        return 0.0, 0.0
    found = sum(_within(normal.draw(_BATCH, rng), 1.0).sum() for _ in range(_PLAIN_BATCHES))
    if found >= _FEWEST_STABLE:
        share = found / (_BATCH * _PLAIN_BATCHES)
        return math.log(share), math.sqrt((1 - share) / found)
    levels = _levels(normal, rng)
    if levels[-1][0] > 1:
        return -len(levels) * math.log(2), math.inf
    logs = np.array([_descend(normal, levels, rng)[0] for _ in range(_RUNS)])
    value = logsumexp(logs) - math.log(_RUNS)
    if not np.isfinite(value):
        return -len(levels) * math.log(2), math.inf
    # A few runs understate the variance of a skewed estimate; the log-normal formula does not.
    variance = max(np.exp(logs - value).var(ddof=1), np.expm1(logs[np.isfinite(logs)].var()))
    return value, math.sqrt(variance / _RUNS)


def stable_normal(
    normal: Normal, draws: int, generator: np.random.Generator, *, least_mass: float, advice: str
) -> tuple[Floats, float]:
    """`draws` stable polynomials by rejection, and the share that was stable."""
    kept: list[Floats] = []
    found = trials = 0
    while found < draws:
        if trials >= _TRIALS_BEFORE_GIVING_UP and found < least_mass * trials:
            raise InputError(
                f"The stable region has almost no prior mass: {found} of {trials:,} normal draws "
                f"fell in it, and {least_mass:.1%} are needed. {advice}"
            )
        proposals = normal.draw(_BATCH, generator)
        kept.append(proposals[are_stable(proposals)])
        found, trials = found + len(kept[-1]), trials + _BATCH
    return np.concatenate(kept)[:draws], found / trials


def stable_draws(normal: Normal, draws: int, rng: Generator, *, advice: str) -> Floats:
    """`draws` stable polynomials.

    With a mean of zero, little stable mass shows that the prior is not what it seems, and is
    refused. Around many unit roots it is the rule. There the draws come from Markov chains that
    begin where subset simulation ends, and are nearly independent.
    """
    try:
        return stable_normal(normal, draws, rng, least_mass=_LEAST_MASS, advice=advice)[0]
    except InputError:
        if not normal.mean.any():
            raise
        levels = _levels(normal, rng)
        log_mass, particles = _descend(normal, levels, rng)
        bound, step = levels[-1]
        if bound > 1 or not math.isfinite(log_mass):
            raise
    kept = []
    for _ in range(math.ceil(draws / _PARTICLES)):
        for _ in range(_STIRS_BETWEEN_DRAWS):
            _stir(particles, normal, 1.0, step, rng)
        kept.append(particles.copy())
    return np.concatenate(kept)[:draws]


def _levels(normal: Normal, rng: Generator) -> list[tuple[float, float]]:
    """Bounds on the largest root that each halve the probability, and a step size for each."""
    particles, step = normal.draw(_PARTICLES, rng), 0.5
    levels: list[tuple[float, float]] = []
    while len(levels) < _MOST_LEVELS:
        radii = spectral_radius(particles)
        bound = max(float(np.median(radii)), 1.0)
        levels.append((bound, step))
        if bound == 1:
            break
        particles = _refill(particles[radii <= bound], rng)
        rate = _stir(particles, normal, bound, step, rng)
        step = min(step * math.exp(2 * (rate - _ACCEPTANCE)), 1.0)
    return levels


def _descend(
    normal: Normal, levels: list[tuple[float, float]], rng: Generator
) -> tuple[float, Floats]:
    """The log probability of the last level, and particles within it."""
    particles, total = normal.draw(_PARTICLES, rng), 0.0
    for bound, step in levels:
        inside = _within(particles, bound)
        if not inside.any():
            return -math.inf, particles
        total += math.log(inside.mean())
        particles = _refill(particles[inside], rng)
        _stir(particles, normal, bound, step, rng)
    return total, particles


def _refill(survivors: Floats, rng: Generator) -> Floats:
    """Copy the survivors, as evenly as their number allows."""
    return survivors[np.resize(rng.permutation(len(survivors)), _PARTICLES)]


def _stir(particles: Floats, normal: Normal, bound: float, step: float, rng: Generator) -> float:
    """Crank-Nicolson moves in place, which keep the normal cut at `bound`; the share accepted."""
    accepted, kept = 0.0, math.sqrt(1 - step**2)
    fresh = Normal((1 - kept) * normal.mean, step * normal.sd)
    for _ in range(_MOVES):
        moved = kept * particles + fresh.draw(len(particles), rng)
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
