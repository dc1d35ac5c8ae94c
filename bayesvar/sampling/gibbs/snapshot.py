"""Tuned chains as a dataset, from which they go on exactly as if they had never stopped."""

import json

import numpy as np
import xarray as xr

from bayesvar.errors import InputError
from bayesvar.model.standardized import StandardizedModel
from bayesvar.sampling.gibbs.chain import Chain
from bayesvar.sampling.gibbs.density import Chart
from bayesvar.sampling.gibbs.hamiltonian import Geometry
from bayesvar.sampling.gibbs.state import State
from bayesvar.sampling.gibbs.sweep import Schedule
from bayesvar.sampling.gibbs.tempering import Ladder

GROUP = "sampler_state"
_LADDER_FIELDS = ("heats", "from_hot_end", "scans")


def snapshot_of(chains: list[Chain]) -> xr.Dataset:
    """Arrays are flattened, since chains can differ in shape and netCDF has no empty dimension."""
    arrays, records = {}, []
    for number, chain in enumerate(chains):
        chart, centre, factor = chain.geometry
        named = chain.state._asdict() | chart._asdict()
        named.update(centre=centre, factor=factor)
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
        # Format 1 has no regressors.
        shapes = {"exog_coefs": (len(model.units), 0)} | record["shapes"]
        named = {
            name: np.array(snapshot.get(f"{name}_{number}", []), np.float64).reshape(shape)
            for name, shape in shapes.items()
        }
        rng = np.random.default_rng()
        chain = (
            Ladder(model, number, rng)
            if "heats" in record
            else Chain(model, number, rng, published=False)
        )
        state = State(*(named[name] for name in State._fields))
        chart = Chart(*(named[name] for name in Chart._fields))
        geometry = Geometry(chart, named["centre"], named["factor"].astype(np.float32))
        schedule = Schedule(**record["schedule"])
        _check_shapes(chain, state, geometry if schedule.steps else None)
        if isinstance(chain, Ladder):
            hot = zip(*(named[f"hot_{name}"] for name in State._fields), strict=True)
            chain.hot = [State(*blocks) for blocks in hot]
            _check_shapes(chain, chain.hot[0], None)
            vars(chain).update({name: record[name] for name in _LADDER_FIELDS})
        chain.state, chain.geometry, chain.schedule = state, geometry, schedule
        chain.rng.bit_generator.state = record["generator"]
        chain.sweeps_drawn = record["sweeps_drawn"]
        chains.append(chain)
    return chains


def _check_shapes(fresh: Chain, state: State, geometry: Geometry | None) -> None:
    """The kernels do not check bounds, so arrays of another model must not reach them."""
    found, wanted = [array.shape for array in state], [array.shape for array in fresh.state]
    if geometry is not None:
        (lags, n, _), leads = fresh.state.lag_coefs.shape, len(fresh.state.lead_coefs)
        size = lags * n * n + len(fresh.target.free_leads) + n * (n + 1) // 2
        size += fresh.state.exog_coefs.size
        found += [array.shape for array in (*geometry.chart, geometry.centre, geometry.factor)]
        wanted += [(n, leads * n), (leads * n, lags * lags * n), (size,), (size, size)]
    if found != wanted:
        raise InputError("The stored chains belong to another model. Sample again.")
