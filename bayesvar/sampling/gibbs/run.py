"""Run Gibbs chains, afresh or from where a fit ended, and collect their draws."""

import copy
import gc
import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from bayesvar.common.cluster import run_on
from bayesvar.common.files import uninterrupted
from bayesvar.common.threads import progress_bar, run_in_turns
from bayesvar.errors import InputError
from bayesvar.model.parameters import Parameters
from bayesvar.model.state import State
from bayesvar.model.var import NoncausalVAR
from bayesvar.numerics.arrays import Floats
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.posterior.fit import Fit, build_fit, parameters_of, with_groups
from bayesvar.sampling.checkpoints import Checkpoint
from bayesvar.sampling.failures import too_extreme, warn_of_interruption
from bayesvar.sampling.gibbs import snapshot
from bayesvar.sampling.gibbs.chain import Chain
from bayesvar.sampling.gibbs.sweep import STATS, Trace, empty_trace
from bayesvar.sampling.gibbs.tempering import Ladder
from bayesvar.sampling.settings import Settings

SAMPLERS = ("gibbs", "lanne-luoto", "tempered")
_CLUSTER_ROUND_SECONDS = 10.0
_BYTES_WORTH_COLLECTING = 2e7


def sample_gibbs(
    model: NoncausalVAR,
    settings: Settings,
    earlier: Fit | None = None,
    checkpoint: Checkpoint | None = None,
) -> Fit:
    """A fit with `settings.draws` draws a chain, the first of which are those of `earlier`."""
    run = _Run(model, settings, earlier)
    # Checkpoints are written, and a cluster reports back, between rounds of so many rows.
    rows = 1 if checkpoint or settings.client else settings.draws
    with progress_bar(
        "Sampling", run.sweeps_until(settings.draws), show=settings.progressbar
    ) as advance:
        try:
            while run.kept < settings.draws:
                began = time.perf_counter()
                run.draw(min(run.kept + rows, settings.draws), advance)
                interval = checkpoint.interval if checkpoint else _CLUSTER_ROUND_SECONDS
                rows = math.ceil(rows * min(interval / (time.perf_counter() - began), 100))
                if checkpoint and (checkpoint.is_due or run.kept == settings.draws):
                    run.save_to(checkpoint)
        except KeyboardInterrupt:
            warn_of_interruption(run.kept, settings.draws)
    return run.fit()


class _Run:
    """Chains, and their `kept` draws in the data's units, with a piece for each round."""

    def __init__(self, model: NoncausalVAR, settings: Settings, earlier: Fit | None):
        self.model, self.settings, self.standardized = model, settings, model._standardized
        self.kept, self.seconds = 0, 0.0
        self.draws: list[dict[str, Floats]] = []
        self.stats: list[dict[str, Floats]] = []
        if earlier is None:
            self.chains = [
                Ladder(self.standardized, number, rng)
                if settings.sampler == "tempered"
                else Chain(self.standardized, number, rng, published=settings.sampler != "gibbs")
                for number, rng in enumerate(settings.generators())
            ]
        else:
            stored = read_group(earlier.idata, snapshot.GROUP)
            self.chains = snapshot.chains_from(stored, self.standardized)
            self._take_over(earlier)
        for chain in self.chains:
            if isinstance(chain, Ladder) and not settings.client:
                chain.cores = -(-settings.cores // settings.chains)

    def _take_over(self, earlier: Fit) -> None:
        draws = parameters_of(earlier)
        count, self.kept = draws.shape
        if count != len(self.chains) or not self._chains_end_at_kept():
            raise InputError(
                "Chains or draws were removed from this fit, so it no longer ends where its "
                "sampler stopped. Extend the fit as sample returned it."
            )
        stats = read_group(earlier.idata, "sample_stats").data_vars
        self.draws.append(dict(draws))
        self.stats.append({str(name): array.to_numpy() for name, array in stats.items()})
        self.seconds = float(read_group(earlier.idata, "posterior").attrs["sampling_time"])

    def _chains_end_at_kept(self) -> bool:
        return all(chain.sweeps_drawn == self.kept * self.settings.thin for chain in self.chains)

    def sweeps_until(self, rows: int) -> int:
        tune = 0 if self.kept else self.settings.tune
        return len(self.chains) * (tune + (rows - self.kept) * self.settings.thin)

    def draw(self, rows: int, advance: Callable[[int], None]) -> None:
        """Bring every chain to `rows` draws. On Ctrl-C, keep what all have drawn and raise it."""
        began = time.perf_counter()
        draw = self._draw_there if self.settings.client else self._draw_here
        room = empty_trace(self.chains[0].state, len(self.chains) * (rows - self.kept))
        shape = len(self.chains), rows - self.kept
        *blocks, stats = (x.reshape(*shape, *x.shape[1:]) for x in (*room.states, room.stats))
        states = State(*blocks)
        try:
            traces = [Trace(states.at(k), stats[k], self.kept) for k in range(len(self.chains))]
            finished = draw(traces, advance)
        except np.linalg.LinAlgError as error:
            raise too_extreme(self.model) from error
        done = min(chain.sweeps_drawn for chain in self.chains) // self.settings.thin
        new = np.s_[:, : done - self.kept]
        if not np.isfinite(stats[new]).all():
            raise too_extreme(self.model)
        self.draws.append(dict(self.standardized.named(states.at(new))))
        self.stats.append(_sample_stats(stats[new], self.settings))
        self.kept, self.seconds = done, self.seconds + time.perf_counter() - began
        if not finished:
            raise KeyboardInterrupt

    def _draw_here(self, traces: list[Trace], advance: Callable[[int], None]) -> bool:
        tune, thin = self.settings.tune, self.settings.thin
        jobs = [_sweeps(*own, tune, thin) for own in zip(self.chains, traces, strict=True)]
        return run_in_turns(jobs, self.settings.cores, advance)

    def _draw_there(self, traces: list[Trace], advance: Callable[[int], None]) -> bool:
        rows = len(traces[0].stats)
        tasks = [(chain, rows, self.settings.tune, self.settings.thin) for chain in self.chains]
        results = run_on(self.settings.client, _draw_on_worker, tasks)
        for trace, (_, new) in zip(traces, results, strict=True):
            for ours, theirs in zip((*trace.states, trace.stats), new, strict=True):
                ours[:] = theirs
        advance(self.sweeps_until(self.kept + rows))
        self.chains = [chain for chain, _ in results]
        return True

    def save_to(self, checkpoint: Checkpoint) -> None:
        checkpoint.write(self.fit())
        # ArviZ's container refers to itself, so each checkpoint's draws would stay in memory.
        if sum(block.nbytes for block in self.draws[0].values()) > _BYTES_WORTH_COLLECTING:
            gc.collect()

    def _join_draws(self) -> None:
        """One variable at a time, so that only that one is held twice."""
        whole, *later = self.draws
        with uninterrupted():
            for name in whole if later else ():
                whole[name] = np.hstack([whole[name], *(piece.pop(name) for piece in later)])
            self.draws = [whole]

    def fit(self) -> Fit:
        self._join_draws()
        stats = {
            name: np.hstack([piece.get(name, np.zeros(piece["lp"].shape)) for piece in self.stats])
            for name in self.stats[-1]
        }
        attrs = self.settings.attrs() | {"sampling_time": self.seconds}
        if self.settings.sampler == "tempered":
            attrs["rungs"] = max(chain.rungs for chain in self.chains)
        fit = build_fit(self.model, Parameters(self.draws[0]), sample_stats=stats, attrs=attrs)
        # After Ctrl-C some chains are ahead of the draws that were kept.
        if not self._chains_end_at_kept():
            return fit
        return with_groups(fit, {snapshot.GROUP: snapshot.snapshot_of(self.chains)})


def _sweeps(chain: Chain, trace: Trace, tune: int, thin: int) -> Iterator[int]:
    return itertools.chain(() if chain.sweeps_drawn else chain.tune(tune), chain.draw(trace, thin))


def _draw_on_worker(chain: Chain, rows: int, tune: int, thin: int) -> tuple[Chain, list[Floats]]:
    """The chain once it has `rows` more draws, and the arrays of their trace."""
    # A copy, since Dask may run a task again and its arrays may arrive read-only.
    chain = copy.deepcopy(chain)
    trace = empty_trace(chain.state, rows, chain.sweeps_drawn // thin)
    sum(_sweeps(chain, trace, tune, thin))
    return chain, [*trace.states, trace.stats]


def _sample_stats(stats: Floats, settings: Settings) -> dict[str, Floats]:
    sums = dict(zip(STATS, np.moveaxis(stats, -1, 0), strict=True))
    rates = ["dof_accepted"] if settings.sampler == "lanne-luoto" else ["acceptance_rate", "moved"]
    counts = [name for name in STATS if name.endswith(("_proposals", "_unstable"))]
    if settings.sampler == "tempered":
        rates, counts = [*rates, "swap_rate"], [*counts, "crossings"]
    return (
        {"lp": sums["lp"].copy()}
        | {name: sums[name] / settings.thin for name in rates}
        | {name: sums[name].astype(np.int64) for name in counts}
    )
