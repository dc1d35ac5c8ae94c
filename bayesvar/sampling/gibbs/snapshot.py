"""Tuned chains as a dataset, from which they go on exactly as if they had never stopped."""

import json
from typing import cast

import numpy as np
import xarray as xr

from bayesvar.errors import InputError
from bayesvar.model.density import point_size
from bayesvar.model.standardized import StandardizedModel
from bayesvar.model.state import Chart, State
from bayesvar.numerics.arrays import Floats
from bayesvar.sampling.gibbs.chain import Chain
from bayesvar.sampling.gibbs.geometry import blocks_of
from bayesvar.sampling.gibbs.hamiltonian import Geometry
from bayesvar.sampling.gibbs.kronecker import shapes_of
from bayesvar.sampling.gibbs.metrics import Dense, Kronecker
from bayesvar.sampling.gibbs.sweep import Schedule
from bayesvar.sampling.gibbs.tempering import Ladder

GROUP = "sampler_state"
_LADDER_FIELDS = ("heats", "from_hot_end", "scans", "grouped")


def snapshot_of(chains: list[Chain]) -> xr.Dataset:
    """Arrays are flattened, since chains can differ in shape and netCDF has no empty dimension."""
    arrays, records = {}, []
    for number, chain in enumerate(chains):
        chart, order, centre, metric, volume = chain.geometry
        named = chain.state._asdict() | chart._asdict() | cast(Dense, metric)._asdict()
        named.update(centre=centre, order=order, lead_volume=np.array([volume]))
        ladder = {}
        if isinstance(chain, Ladder):
            hot = zip(State._fields, zip(*chain.hot, strict=True), strict=True)
            named.update({f"hot_{name}": np.array(blocks) for name, blocks in hot})
            ladder = {name: getattr(chain, name) for name in _LADDER_FIELDS}
        for name, array in named.items():
            if array.size:
                arrays[f"{name}_{number}"] = (f"{name}_{number}_entry", array.flatten())
        records.append(
            {
                "shapes": {name: array.shape for name, array in named.items()},
                "schedule": chain.schedule._asdict(),
                "generator": chain.rng.bit_generator.state,
                "sweeps_drawn": chain.sweeps_drawn,
                **ladder,
            }
        )
    return xr.Dataset(arrays, attrs={"chains": json.dumps(records)})


def chains_from(snapshot: xr.Dataset, model: StandardizedModel) -> list[Chain]:
    chains = []
    for number, record in enumerate(json.loads(snapshot.attrs["chains"])):
        named = {
            name: np.array(snapshot.get(f"{name}_{number}", []), np.float64).reshape(shape)
            for name, shape in record["shapes"].items()
        }
        rng = np.random.default_rng()
        chain = (
            Ladder(model, number, rng)
            if "heats" in record
            else Chain(model, number, rng, published=False)
        )
        state, flat = _state_in(named, ""), chain.geometry.chart
        # Formats 1 and 2 store no chart for a chain without a joint move.
        chart = flat._make(named[name] for name in flat._fields)
        chart = chart if any(array.shape[0] for array in chart) else flat
        geometry = _geometry_in(named, chart, chain)
        schedule = Schedule(**record["schedule"])
        _check_shapes(chain, state, geometry, bool(schedule.steps))
        if isinstance(chain, Ladder):
            hot = _state_in(named, "hot_")
            chain.hot = [hot.at(rung) for rung in range(len(hot.scale))]
            _check_shapes(chain, chain.hot[0], geometry, bool(schedule.steps))
            vars(chain).update({name: record.get(name, False) for name in _LADDER_FIELDS})
        chain.state, chain.geometry, chain.schedule = state, geometry, schedule
        chain.rng.bit_generator.state = record["generator"]
        chain.sweeps_drawn = record["sweeps_drawn"]
        chains.append(chain)
    return chains


def _geometry_in(named: dict[str, Floats], chart: Chart, fresh: Chain) -> Geometry:
    centre = named["centre"]
    in_singles = named.keys() & {"factor", "exog_follow", "follow"}
    singles = {name: named[name].astype(np.float32) for name in in_singles}
    kind = Dense if "factor" in named else Kronecker
    metric = kind._make((named | singles)[name] for name in kind._fields)
    if "order" in named:
        order = named["order"].astype(np.int64)
        return Geometry(chart, order, centre, metric, float(named["lead_volume"][0]))
    # Older files have the point's own order, but for a prior's own parameters and leads in front.
    order, own = np.arange(len(centre)), len(fresh.state.hyper[:-1])
    lags, leads = fresh.state.lag_coefs.size, len(fresh.target.free_leads)
    if own and len(order):
        order = np.r_[
            order[-own:], np.roll(order[: lags + leads], -lags), order[lags + leads : -own]
        ]
    volume = np.log(np.diag(named["factor"])[own : own + leads]).sum()
    return Geometry(chart, order, centre, metric, float(volume))


def _state_in(named: dict[str, Floats], prefix: str) -> State:
    own = {name.removeprefix(prefix): x for name, x in named.items() if name.startswith(prefix)}
    if "dof" in own:  # formats 1 and 2, the first of which has no regressors
        own |= {"shape": own["dof"], "hyper": own["dof"][..., :0].copy()}
        own |= {"weights": own["weights"][..., None, :].copy()}
        own.setdefault("exog_coefs", own["scale"][..., :0].copy())
    return State(*(own[name] for name in State._fields))


def _check_shapes(fresh: Chain, state: State, geometry: Geometry, joint: bool) -> None:
    """The kernels do not check bounds, so arrays of another model must not reach them."""
    found = [array.shape for array in (*state, *geometry.chart)]
    wanted = [array.shape for array in (*fresh.state, *fresh.geometry.chart)]
    if joint:
        size = point_size(fresh.target, fresh.state) + len(fresh.state.hyper[:-1])
        found += [geometry.centre.shape, tuple(np.sort(geometry.order))]
        wanted += [(size,), tuple(range(size))]
        if isinstance(metric := geometry.metric, Kronecker):
            wanted += shapes_of(blocks_of(fresh.target, fresh.state), size, len(metric.probes))
        else:
            wanted += [(size, size)]
        found += [array.shape for array in cast(Dense, metric)]
    if found != wanted:
        raise InputError("The stored chains belong to another model. Sample again.")
