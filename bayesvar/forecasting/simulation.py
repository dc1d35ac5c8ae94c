"""One path for each posterior draw, with the draws shared out among threads."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesvar.common.memory import require_memory
from bayesvar.common.threads import progress_bar, run_in_turns
from bayesvar.forecasting.paths import Cells, Draws, draw_paths, reach_of
from bayesvar.model.noise.law import Law
from bayesvar.model.parameters import Parameters
from bayesvar.numerics.arrays import Floats
from bayesvar.numerics.polynomials import residuals

# Each run of draws has its own random stream, so the result does not depend on the cores.
_RUN = 250
_BATCH = 50
# A run's first draw inherits no weights, and gets this many times the sweeps of the others.
_BURN_IN = 20
_DRAWS_FOR_A_MEDIAN = 200


class Simulation(NamedTuple):
    paths: Floats  # (chain, draw, step, n)
    surprises: Floats  # (chain, draw, condition), in standard deviations
    cut_off: Floats  # (chain, draw): the weight that the truncation drops


def simulate(
    law: Law,
    unseen: int,
    parameters: Parameters,
    y: Floats,
    design: Floats,
    conditions: Floats,
    *,
    sweeps: int,
    generator: np.random.Generator,
    cores: int,
    progressbar: bool,
) -> Simulation:
    """Continue `y` (T, n) through `conditions` (steps, n), which are NaN where it is free.

    `design` holds x_t from the first row of `y` until `LONGEST_REACH` past the last step.
    The errors of the last `unseen` rows, at least s, are drawn given those rows.
    """
    chains, count, leads, n, _ = parameters.lead_coefs.shape
    earlier = y[: len(y) - unseen + leads]
    known = np.vstack([y[len(y) - unseen :], conditions])
    dates, variables = np.nonzero(~np.isnan(known))
    cells = Cells(dates.copy(), variables.copy(), known[dates, variables])
    design = np.ascontiguousarray(design[len(y) - unseen :])
    workspace = len(dates) * (3 * n * len(design) + 8 * len(dates))
    require_memory(
        8 * (chains * count * (2 * known.size + len(dates)) + cores * workspace),
        f"{chains * count:,} forecasts of {len(conditions):,} steps",
        "Ask for fewer steps or conditions, or keep fewer draws.",
    )
    paths = np.empty((chains, count, *known.shape))
    surprises = np.full((chains, count, len(dates)), np.nan)
    cut_off = np.empty((chains, count))

    def run(chain: int, first: int, stream: np.random.Generator) -> Iterator[int]:
        memory, last = np.ones(len(design) * n), min(first + _RUN, count)
        for start in range(first, last, _BATCH):
            rows = np.arange(start, min(start + _BATCH, last))
            batch = chain, slice(start, start + len(rows))
            draw_paths(
                _whitened(law, parameters.at(batch), earlier),
                cells,
                design,
                memory,
                np.where(rows == first, _BURN_IN * sweeps, sweeps),
                stream,
                paths[batch],
                surprises[batch],
                cut_off[batch],
            )
            yield len(rows)

    starts = [(chain, first) for chain in range(chains) for first in range(0, count, _RUN)]
    streams = np.random.default_rng(generator.integers(2**63)).spawn(len(starts))
    jobs = [run(*start, stream) for start, stream in zip(starts, streams, strict=True)]
    with progress_bar("Forecasting", chains * count, show=progressbar) as advance:
        if not run_in_turns(jobs, cores, advance):
            raise KeyboardInterrupt
    return Simulation(paths[:, :, unseen:], surprises[:, :, unseen * n :], cut_off)


def usual_reach(law: Law, parameters: Parameters, y: Floats, tolerance: float) -> int:
    """The posterior median of how many periods ahead a weight in Φ⁻¹ exceeds `tolerance`."""
    spread = np.linspace(0, np.prod(parameters.shape) - 1, _DRAWS_FOR_A_MEDIAN).astype(np.int64)
    draws = _whitened(law, parameters.at(np.divmod(spread, parameters.shape[1])), y)
    return int(np.median([reach_of(coefs, tolerance)[0] for coefs in draws.lead_coefs]))


def _whitened(law: Law, parameters: Parameters, y: Floats) -> Draws:
    lag_coefs, lead_coefs = parameters.lag_coefs, parameters.lead_coefs
    future = law._future(parameters)
    factor, inverse = future.factor, np.linalg.inv(future.factor)
    order = lag_coefs.shape[1] + lead_coefs.shape[1]
    past = residuals(y[len(y) - order :], lag_coefs[:, :0], lead_coefs)
    blocks = (
        inverse[:, None] @ lag_coefs @ factor[:, None],
        inverse[:, None] @ lead_coefs @ factor[:, None],
        inverse @ parameters.exog_coefs,
        past @ inverse.swapaxes(1, 2),
    )
    return Draws._make([*(np.ascontiguousarray(block, np.float64) for block in blocks), future])
