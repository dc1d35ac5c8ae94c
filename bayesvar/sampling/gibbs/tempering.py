"""Parallel tempering: a chain that trades states with hotter copies of itself.

Rung k samples prior × likelihood^β_k, from β = 1 down to one observation's worth, where no modes
are left. Even and odd pairs of neighbours try to swap in turn, which carries states along the
ladder without diffusing (Syed, Bouchard-Côté, Deligiannidis and Doucet 2022).
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy import special

from bayesvar.model.standardized import StandardizedModel
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.chain import BLOCKS_ONLY, Chain
from bayesvar.sampling.gibbs.mirror import mirror_and_reweight
from bayesvar.sampling.gibbs.starts import starting_state
from bayesvar.sampling.gibbs.sweep import STATS, Trace, empty_trace, run_sweeps

# The gap in β between neighbours, times the standard deviation of the log likelihood.
# About half of all swaps then succeed.
_SPACING = 1.0
_MOST_RUNGS = 100
# The shares of the tuning after which the rungs are spaced anew.
_RESPACINGS = (0.1, 0.2, 0.4, 0.75)
_FEWEST_SWAPS_TO_JUDGE, _MOST_SWAPS_TO_JUDGE = 5, 2000
_SWAP_RATE, _CROSSINGS = STATS.index("swap_rate"), STATS.index("crossings")


class Ladder(Chain):
    """`state` is the rung with β = 1, the only one whose draws are kept."""

    def __init__(self, model: StandardizedModel, number: int, rng: Generator):
        super().__init__(model, number, rng, published=False)
        periods = len(model.x)
        size = self.state.lag_coefs.size + len(self.target.free_leads) + self.state.scale.size
        # With d parameters the log likelihood's spread is at most about √(d/2) / β.
        rungs = min(math.ceil(0.5 * math.log(periods) * math.sqrt(size / 2)) + 2, _MOST_RUNGS)
        self.heats = np.geomspace(1.0, 1.0 / periods, rungs).tolist()
        self.hot = [starting_state(model, number + k, rng) for k in range(1, rungs)]
        # Whether each rung's state has been at the hot end since it was last at the cold one.
        self.from_hot_end = [False] * rungs
        self.scans = 0
        self._chances: deque[Floats] = deque(maxlen=_MOST_SWAPS_TO_JUDGE)
        own_leads = model.free_leads[:1, :, 0]
        self._mirrored = np.flatnonzero(own_leads).tolist() if len(self.state.lag_coefs) else []

    @property
    def rungs(self) -> int:
        return len(self.heats)

    def tune(self, sweeps: int) -> Iterator[int]:
        due = [share * sweeps for share in _RESPACINGS]
        for count in super().tune(sweeps):
            if due and self.scans >= due[0] and len(self._chances) >= _FEWEST_SWAPS_TO_JUDGE:
                # The first swaps are of states that have not yet settled at their heat.
                self._respace(1 - np.mean(list(self._chances)[len(self._chances) // 4 :], axis=0))
                del due[0]
            yield count

    def _run(self, first: int, last: int, thin: int, trace: Trace) -> None:
        targets = [self.target._replace(heat=heat) for heat in self.heats]
        # The joint move is fitted to one mode at best, so the blocks are never skipped.
        schedule = self.schedule._replace(blocks_every=1)
        # The rungs share the chart, since a prior may read a part of its density from it.
        blocks = BLOCKS_ONLY._replace(switching=schedule.switching)
        scratch, rng = empty_trace(self.state, 1), self.rng
        for sweep in range(first, last):
            span = sweep, sweep + 1, thin
            log_likelihoods = [
                run_sweeps(self.target, self.geometry, schedule, self.state, *span, trace, rng)
            ] + [
                run_sweeps(target, self.geometry, blocks, state, 0, 1, 2, scratch, rng)
                for target, state in zip(targets[1:], self.hot, strict=True)
            ]
            stats = trace.stats[sweep // thin - trace.first]
            stats[_SWAP_RATE] += self._swap(np.array(log_likelihoods))
            stats[_CROSSINGS] += self.from_hot_end[0]
            self.from_hot_end[0], self.from_hot_end[-1] = False, True
            variable = self._mirrored[rng.integers(len(self._mirrored))] if self._mirrored else -1
            # Swaps ignore the weights, so they must be drawn again before they are used.
            for target, state in zip(targets, [self.state, *self.hot], strict=True):
                mirror_and_reweight(target, state, variable, rng)

    def _swap(self, log_likelihoods: Floats) -> float:
        """Try every other pair of neighbours. Returns the mean chance of a swap over all pairs."""
        log_ratios = -np.diff(self.heats) * np.diff(log_likelihoods)
        chances = np.exp(np.minimum(np.nan_to_num(log_ratios, nan=-np.inf), 0.0))
        states, flags = [self.state, *self.hot], self.from_hot_end
        for k in range(self.scans % 2, len(chances), 2):
            if self.rng.random() < chances[k]:
                states[k], states[k + 1] = states[k + 1], states[k]
                flags[k], flags[k + 1] = flags[k + 1], flags[k]
        self.state, *self.hot = states
        self.scans += 1
        self._chances.append(chances)
        return float(chances.mean())

    def _respace(self, refusal_rates: Floats) -> None:
        """Choose as many rungs as make all swaps about equally likely."""
        # Were the log likelihood Gaussian, a gap of g spreads would be refused at rate erf(g / 2).
        gaps = 2 * special.erfinv(refusal_rates.clip(0.01, 0.99))
        places = np.concatenate([[0.0], gaps.cumsum()])
        rungs = min(math.ceil(places[-1] / _SPACING) + 1, _MOST_RUNGS)
        wanted = np.linspace(0.0, places[-1], rungs)
        self.heats = np.exp(np.interp(wanted, places, np.log(self.heats))).tolist()
        states = [self.state, *self.hot]
        self.hot = [states[np.abs(places - place).argmin()].copied() for place in wanted[1:]]
        self.from_hot_end = [False] * rungs
        self._chances.clear()
