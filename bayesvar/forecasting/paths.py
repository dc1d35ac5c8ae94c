"""Paths of Π(L) Φ(1/L) y_t = D x_t + e_t through given cells, on plain arrays.

Date 0 is the first whose error is drawn, usually T-s+1. v_t = Φ(1/L) y_t runs forward from
its known past, and y_t runs backward from zero at a date too far off to matter. The coordinates are
those in which the errors' scale is I; the law's `factor` leads back to the data's.
"""

from typing import NamedTuple

import numpy as np

from bayesvar.model.noise.law import FutureErrors
from bayesvar.numerics.arrays import Floats, Ints
from bayesvar.numerics.compile import compiled
from bayesvar.numerics.recursion import accumulate

# The most periods simulated past the horizon; it bounds time and memory at a root of nearly 1.
LONGEST_REACH = 5000
_FORGOTTEN = 1e-8


class Draws(NamedTuple):
    """A batch of parameter draws, in the coordinates where the errors' scale is I."""

    lag_coefs: Floats  # (draw, r, n, n)
    lead_coefs: Floats  # (draw, s, n, n)
    exog_coefs: Floats  # (draw, n, k)
    past: Floats  # (draw, r, n): v at dates -r..-1
    law: FutureErrors


class Cells(NamedTuple):
    """What each path must pass through, by date: the last s rows, then any conditions."""

    dates: Ints
    variables: Ints
    values: Floats


@compiled
def reach_of(lead_coefs: Floats, tolerance: float) -> tuple[int, float]:
    """The last j at which N_j in Φ(z)⁻¹ = Σ N_j z^j exceeds `tolerance`, and the weight cut off.

    That is about log(tolerance) / log(largest root), and later for repeated roots. The weight cut
    off is 0 unless `LONGEST_REACH` comes first.
    """
    leads, n, _ = lead_coefs.shape
    recent = np.zeros((leads + 1, n, n))
    for i in range(n):
        recent[0, i, i] = 1.0
    last, size = 0, 0.0
    for step in range(1, LONGEST_REACH + 1):
        if step - last > leads:
            return last, 0.0
        newest = step % (leads + 1)
        recent[newest].fill(0.0)
        for lead in range(leads):
            earlier = (step - lead - 1) % (leads + 1)
            for i in range(n):
                for k in range(n):
                    coef = lead_coefs[lead, i, k]
                    for j in range(n):
                        recent[newest, i, j] += coef * recent[earlier, k, j]
        for entry in recent[newest].ravel():
            if abs(entry) > tolerance:
                last = step
    for entry in recent.ravel():
        size = max(size, abs(entry))
    return LONGEST_REACH, size


@compiled
def _accumulate_transposed(stack: Floats, coefs: Floats, direction: int) -> None:
    """X_t += Σ_k C_k' X_{t - direction·k} in place, for blocks X_t of n rows."""
    order, n, _ = coefs.shape
    periods, width = len(stack) // n, stack.shape[1]
    joined, added = np.empty((order * n, n)), np.empty((n, width))
    for k in range(order):
        place = order - 1 - k if direction > 0 else k
        for i in range(n):
            for j in range(n):
                joined[place * n + i, j] = coefs[k, i, j]
    for done in range(1, periods if order else 0):
        used = min(order, done)
        t = done if direction > 0 else periods - 1 - done
        first, skipped = (t - used, order - used) if direction > 0 else (t + 1, 0)
        blocks = joined[skipped * n : (skipped + used) * n]
        np.dot(blocks.T, stack[first * n : (first + used) * n], added)
        for i in range(n):
            for j in range(width):
                stack[t * n + i, j] += added[i, j]


@compiled
def _loadings(
    lag_coefs: Floats, lead_coefs: Floats, factor: Floats, cells: Cells, periods: int
) -> Floats:
    """Each error's effect on each cell, (periods · n, cells): the two passes, transposed."""
    n = len(factor)
    loadings = np.zeros((periods * n, len(cells.dates)))
    for cell in range(len(cells.dates)):
        for i in range(n):
            loadings[cells.dates[cell] * n + i, cell] = factor[cells.variables[cell], i]
    _accumulate_transposed(loadings, lead_coefs, 1)
    _accumulate_transposed(loadings, lag_coefs, -1)
    return loadings


@compiled
def _known_terms(
    lag_coefs: Floats, exog_coefs: Floats, past: Floats, design: Floats, periods: int
) -> Floats:
    """D x_t, plus the lags of v_t that fall before date 0: (periods, n)."""
    lags, n = past.shape
    terms = np.zeros((periods, n))
    for t in range(periods):
        for i in range(n):
            for j in range(design.shape[1]):
                terms[t, i] += exog_coefs[i, j] * design[t, j]
            for lag in range(t, lags):
                for j in range(n):
                    terms[t, i] += lag_coefs[lag, i, j] * past[lags + t - lag - 1, j]
    return terms


@compiled
def draw_paths(
    draws: Draws,
    cells: Cells,
    design: Floats,
    memory: Floats,
    sweeps: Ints,
    generator: np.random.Generator,
    paths: Floats,
    surprises: Floats,
    cut_off: Floats,
) -> None:
    """Fill `paths` (draw, date, n), each draw starting from the `memory` that the last one left.

    The law fills `surprises` (draw, cell). `cut_off` (draw) gets the weight that truncation drops.
    """
    count, dates, _ = paths.shape
    for draw in range(count):
        lag_coefs, lead_coefs = draws.lag_coefs[draw], draws.lead_coefs[draw]
        factor = draws.law.factor[draw]
        reach, cut_off[draw] = reach_of(lead_coefs, _FORGOTTEN)
        periods = dates + reach
        path = _known_terms(lag_coefs, draws.exog_coefs[draw], draws.past[draw], design, periods)
        loadings = _loadings(lag_coefs, lead_coefs, factor, cells, periods)
        draws.law.add_errors(
            draw, path, loadings, cells.values, memory, sweeps[draw], generator, surprises[draw]
        )
        accumulate(path, lag_coefs, 1)
        accumulate(path, lead_coefs, -1)
        np.dot(path[:dates], factor.T, paths[draw])
