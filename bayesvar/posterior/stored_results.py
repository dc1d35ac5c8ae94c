"""A labelled result as groups that netCDF can hold, and back. Stored files depend on this layout.

The result is the root group, so that xarray opens it too. netCDF has no type for periods, so
there they are the dates on which they begin. A second group has what it takes to undo that.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.errors import InputError
from bayesvar.posterior.fit import storable_times
from bayesvar.posterior.netcdf import ROOT, is_plain

RESULT_GROUP = "bayesvar_result"

Result = xr.DataArray | xr.Dataset

_ARRAY = "__xarray_dataarray_variable__"  # xarray's own name for an array that has none


def groups_of(result: Result) -> dict[str, xr.Dataset]:
    layout: dict[str, Any] = {"frequencies": {}}
    if isinstance(result, xr.DataArray):
        usable = isinstance(result.name, str) and result.name not in (*result.coords, *result.dims)
        key = result.name if usable and "/" not in str(result.name) else _ARRAY
        layout["array"] = key, result.name
        result = result.to_dataset(name=key)
    layout["stacked"] = {
        dim: list(index.names)
        for dim, index in result.indexes.items()
        if isinstance(index, pd.MultiIndex) and dim in result.dims
    }
    dataset = result.reset_index(list(layout["stacked"])).copy()
    ordinals = {}
    for name, variable in list(dataset.variables.items()):
        if not isinstance(name, str) or "/" in name:
            raise InputError(f"netCDF cannot hold the name {name!r}. Rename it to text without /.")
        values = np.asarray(variable.values)
        if values.dtype == object and values.size and isinstance(values.flat[0], pd.Period):
            periods = pd.PeriodIndex(values.ravel())
            layout["frequencies"][name] = periods.freqstr
            ordinals[f"{name}_ordinals"] = f"{name}_entry", periods.asi8
            starts = storable_times(periods).reshape(values.shape)
            dataset[name] = variable.dims, starts, variable.attrs
    layout["attrs"] = {
        name: {str(key): value for key, value in holder.attrs.items() if not is_plain(value)}
        for name, holder in _holders(dataset).items()
    }
    attrs = {"layout": json.dumps(layout, default=_as_json)}
    return {ROOT: dataset, RESULT_GROUP: xr.Dataset(ordinals, attrs=attrs)}


def result_from(groups: Mapping[str, xr.Dataset]) -> Result:
    dataset, record = groups[ROOT], groups[RESULT_GROUP]
    layout = json.loads(record.attrs["layout"])
    for name, frequency in layout["frequencies"].items():
        stored = dataset.variables[name]
        periods = pd.PeriodIndex.from_ordinals(record[f"{name}_ordinals"].values, freq=frequency)
        values = periods if name in dataset.dims else periods.to_numpy().reshape(stored.shape)
        dataset[name] = stored.dims, values, stored.attrs
    for name, holder in _holders(dataset).items():
        holder.attrs.update(layout["attrs"].get(name, {}))
    dataset = dataset.set_index(layout["stacked"])
    if "array" not in layout:
        return dataset
    key, name = layout["array"]
    array = dataset[key]
    array.name = name
    return array


def _holders(dataset: xr.Dataset) -> dict[Any, Any]:
    return {ROOT: dataset, **dataset.variables}


def _as_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
