"""The integral, from paths between the cells' density q and the posterior p in both directions.

A path passes through q^(1-β) p^β as β goes from 0 to 1, or back, and its work is the mean of
log(integrand / q) on the way (Neal 2001). Bennett's (1976) ratio joins the two directions. With
one stage nothing moves, and this is the bridge sampling of Meng and Wong (1996).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize, special

from bayesvar.comparison.evidence.cells import Cell, rows_in
from bayesvar.comparison.evidence.integrand import Draws
from bayesvar.numerics.arrays import Floats
from bayesvar.posterior.arviz_compat import ess

# Paths are followed this many at a time, which bounds the memory.
_BATCH = 1000
_LEAPS = (2, 4, 8, 16)
_TRIAL_PATHS = 100
# Where the two sides do not meet, `independent_se` is about 1.4, however wrong the value is.
NO_OVERLAP = 1.0


class Bridge(NamedTuple):
    value: float
    se: float
    # What `se` would be with independent draws: it measures how little the two sides overlap.
    independent_se: float


def bridge(cells: list[Cell], draws: Draws, chains: int, *, stages: int, rng: Generator) -> Bridge:
    """One path back from each of `draws`, and as many paths forward."""
    backward = np.empty(len(draws.tails))
    forward = []
    counts = rng.multinomial(len(backward), [cell.share for cell in cells])
    heats = np.arange(1, stages) / stages
    with np.errstate(all="ignore"):  # a path may overflow, and is then refused
        for cell, count in zip(cells, counts, strict=True):
            rows = rows_in(cell, draws)
            leaps = _leaps_for(cell, rng) if stages > 1 else 0
            for first in range(0, len(rows), _BATCH):
                batch = draws.at(rows[first : first + _BATCH])
                backward[rows[first : first + _BATCH]] = _work(
                    cell, cell.positions(batch), batch.tails, heats[::-1], leaps, rng
                )
            for first in range(0, count, _BATCH):
                positions, tails = _fresh(cell, min(_BATCH, count - first), rng)
                forward.append(_work(cell, positions, tails, heats, leaps, rng))
    return bennett(np.concatenate(forward), backward.reshape(chains, -1))


def bennett(forward: Floats, backward: Floats) -> Bridge:
    """log Z solves mean σ(forward - log Z) = mean σ(log Z - backward), with σ the logistic.

    `forward` is independent and `backward` is (chain, draw). The error is that of
    Frühwirth-Schnatter (2004), with the chains' effective sample size.
    """
    if not np.isfinite(forward).any():
        return Bridge(float(np.median(backward)), math.inf, math.inf)

    def terms(value: float) -> tuple[Floats, Floats]:
        return special.log_expit(forward - value), special.log_expit(value - backward)

    def gap(value: float) -> float:
        ahead, back = (special.logsumexp(side) - math.log(side.size) for side in terms(value))
        return ahead - back

    works = np.concatenate([forward, backward.ravel()])
    works = works[np.isfinite(works)]
    value = optimize.brentq(gap, works.min() - 50, works.max() + 50, maxiter=2000)
    ahead, back = (special.softmax(side) * side.size for side in terms(value))
    effective = np.fmin(ess(back, "mean"), back.size)
    variance = ahead.var() / ahead.size
    return Bridge(
        value,
        math.sqrt(variance + back.var() / effective),
        math.sqrt(variance + back.var() / back.size),
    )


def _fresh(cell: Cell, count: int, rng: Generator) -> tuple[Floats, Floats]:
    positions = rng.standard_normal((count, len(cell.centre)))
    white = rng.standard_normal((count, len(cell.tail_mean)))
    return positions, cell.tail_mean + white @ cell.tail_factor.T


def _work(
    cell: Cell, positions: Floats, tails: Floats, heats: Floats, leaps: int, rng: Generator
) -> Floats:
    work = cell.log_ratios(positions, tails)
    alive = np.isfinite(work)
    positions, tails, ratios = positions[alive], tails[alive], work[alive]
    for heat in heats:
        _move(cell, positions, tails, ratios, heat, leaps, rng)
        work[alive] += ratios
    return work / (len(heats) + 1)


def _move(
    cell: Cell,
    positions: Floats,
    tails: Floats,
    ratios: Floats,
    heat: float,
    leaps: int,
    rng: Generator,
) -> np.ndarray:
    """A Hamiltonian quarter turn at β = `heat`, in place, and which paths took it.

    The Gaussian's part of the motion is an exact rotation. Position and momentum are held as one
    complex number, so that rotating is multiplying.
    """
    step = math.pi / 2 / leaps
    half_turn = np.exp(-0.5j * step)
    phase = positions + 1j * rng.standard_normal(positions.shape)
    before = heat * ratios - (phase.real**2 + phase.imag**2).sum(axis=1) / 2
    for _ in range(leaps):
        phase *= half_turn
        phase.imag += step * heat * cell.forces(phase.real.copy(), tails)
        phase *= half_turn
    proposed = cell.log_ratios(phase.real.copy(), tails)
    after = heat * proposed - (phase.real**2 + phase.imag**2).sum(axis=1) / 2
    accepted = np.log(rng.random(len(tails))) < after - before
    positions[accepted], ratios[accepted] = phase.real[accepted], proposed[accepted]
    return accepted


def _leaps_for(cell: Cell, rng: Generator) -> int:
    """The number of leaps that moves trial paths most often for its cost, halfway along."""
    positions, tails = _fresh(cell, _TRIAL_PATHS, rng)
    ratios = cell.log_ratios(positions, tails)
    alive = np.isfinite(ratios)
    trial = positions[alive], tails[alive], ratios[alive]
    for heat in (0.05, 0.1, 0.2, 0.4):
        _move(cell, *trial, heat, _LEAPS[-2], rng)
    # The density at the end of a move costs about as much as two leaps.
    return max(_LEAPS, key=lambda leaps: _move(cell, *trial, 0.5, leaps, rng).sum() / (leaps + 2))
