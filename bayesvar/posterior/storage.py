"""Fits as netCDF files. docs/storage.md describes the format."""

import json
import os
import secrets
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import xarray as xr

from bayesvar import __version__
from bayesvar.common.arguments import true_or_false
from bayesvar.errors import InputError
from bayesvar.model.record import model_from, record_of
from bayesvar.posterior.arviz_compat import build_container, group_names, read_group
from bayesvar.posterior.fit import Fit, parameters_of

FORMAT_VERSION = 3

FilePath = str | os.PathLike[str]

_MODEL_GROUP = "bayesvar_model"
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def save(fit: Fit, path: FilePath, *, overwrite: bool = True) -> None:
    """Write the model, its data and every group of `fit.idata` to one netCDF file.

    The file appears whole or not at all: if writing fails, what was at `path` stays as it was.
    With `overwrite=False` an existing file is an error.
    """
    if not isinstance(fit, Fit):
        raise InputError(f"save takes a Fit and then a path, not a {type(fit).__name__}.")
    target = writable_path(path)
    if not true_or_false(overwrite, "overwrite") and target.exists():
        raise InputError(f"{target} exists. Choose another path, or pass overwrite=True.")
    groups = {name: _storable(read_group(fit.idata, name)) for name in group_names(fit.idata)}
    groups[_MODEL_GROUP] = record_of(fit.model)
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {"bayesvar_format": FORMAT_VERSION, "bayesvar_version": __version__}
    checksums = {
        f"/{group}": {
            name: {"fletcher32": True}
            for name, array in dataset.data_vars.items()
            if array.dtype.kind in "fiu" and array.ndim and array.size
        }
        for group, dataset in groups.items()
    }
    partial = target.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        tree.to_netcdf(partial, engine="h5netcdf", encoding=checksums)
        with partial.open("r+b") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def load(path: FilePath) -> Fit:
    """Read a fit that `save` or a checkpoint wrote, into memory. Nothing in the file is run."""
    source = _as_path(path)
    try:
        with source.open("rb") as file:
            signature = file.read(len(_HDF5_SIGNATURE))
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    if not _HDF5_SIGNATURE.startswith(signature):
        raise InputError(f"{source} is not a bayesvar fit: it is not a netCDF-4 file.")
    try:
        with xr.open_datatree(source, engine="h5netcdf", phony_dims="access") as tree:
            _check_version(source, tree.attrs)
            groups = {
                name: node.to_dataset().load().drop_encoding()
                for name, node in tree.children.items()
            }
        fit = Fit(model_from(groups.pop(_MODEL_GROUP)), build_container(groups))
        parameters_of(fit)
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{source} is cut off or damaged ({error}). Copy it again from where it was saved."
        ) from error
    return fit


def writable_path(path: FilePath) -> Path:
    """Where a file for `path` goes, once it is known that one can be written there."""
    target = _as_path(path).resolve()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Name a file, such as {target / 'fit.nc'}.")
    try:
        TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {target.parent}: {error.strerror}. "
            "Create it, or choose another."
        ) from error
    return target


def _as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    return Path(path).expanduser()


def _check_version(source: Path, attrs: Mapping[Any, Any]) -> None:
    version = attrs.get("bayesvar_format")
    if not isinstance(version, int | np.integer) or version < 1:
        raise InputError(
            f"{source} is not a bayesvar fit: save did not write it. If it holds PyMC draws, "
            "open it with ArviZ and pass them to as_fit."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source} has format {version}, from bayesvar {attrs.get('bayesvar_version')}. This "
            f"is bayesvar {__version__}, which reads formats up to {FORMAT_VERSION}: upgrade it."
        )


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """Other samplers leave attributes and objects that netCDF has no type for."""
    dataset = dataset.drop_encoding()
    dataset = dataset.assign(
        {
            name: array.astype(str)
            for name, array in dataset.data_vars.items()
            if array.dtype == object
        }
    )
    holders: list[Any] = [dataset, *dataset.variables.values()]
    for holder in holders:
        holder.attrs = {str(key): _storable_value(value) for key, value in holder.attrs.items()}
    return dataset


def _storable_value(value: object) -> object:
    plain = isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
    if plain or (isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim == 1):
        return value
    return json.dumps(value, default=str)
