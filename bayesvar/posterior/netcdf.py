"""Groups of arrays as a netCDF-4 file, which is written whole and checked when it is read.

HDF5 has no checksum for text, and can hang on a damaged file, so a seal follows its last byte.
Other readers ignore the seal, and a program that edits the file drops it. h5py loses a Ctrl-C that
falls in its clean-up.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import h5netcdf
import numpy as np
import xarray as xr
from xarray.backends import H5NetCDFStore

from bayesvar.common.files import uninterrupted, whole_file
from bayesvar.errors import InputError

ROOT = "/"

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SEAL = b"bayesvar sha256:"
_SEAL_BYTES = len(_SEAL) + hashlib.sha256().digest_size
_BLOCK_BYTES = 2**20


class DamagedFile(InputError):
    def __init__(self, source: Path, cause: object):
        super().__init__(source, str(cause))

    def __str__(self) -> str:
        source, cause = self.args
        return f"{source} is cut off or damaged ({cause}). Copy it again from where it was saved."


class _NeverFailing:
    """HDF5 crashes the process if a write fails, so from then on it writes to a copy in memory."""

    def __init__(self, unbuffered: Any):
        self._file = unbuffered
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._file, name)

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        while rest:
            rest = rest[self._attempt("write", rest) :]

    def truncate(self, size: int) -> None:
        self._attempt("truncate", size)

    def _attempt(self, method: str, argument: Any) -> Any:
        try:
            return getattr(self._file, method)(argument)
        except OSError as error:
            self.error, position = error, self._file.tell()
            self._file.seek(0)
            self._file = BytesIO(self._file.read())
            self._file.seek(position)
            return getattr(self._file, method)(argument)


def write_groups(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    with whole_file(path) as file:
        with uninterrupted():
            _serialize(groups, guarded := _NeverFailing(file.raw))
        if guarded.error:
            raise guarded.error
        file.write(_SEAL + _digest(file, file.seek(0, os.SEEK_END)))


def read_groups(source: Path, *, marked: str | None = None) -> dict[str, xr.Dataset]:
    """The `ROOT` and its groups, in memory; none for a file that lacks the attribute `marked`."""
    try:
        with source.open("rb") as file:
            _check_seal(file, source)
            file.seek(0)
            if not _HDF5_SIGNATURE.startswith(file.read(len(_HDF5_SIGNATURE))):
                return {}
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from error
    try:
        with uninterrupted():
            return _groups_in(source, marked)
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError) as error:
        raise DamagedFile(source, error) from error


def is_plain(value: object) -> bool:
    """Whether netCDF has a type for this attribute."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "fiu" and value.ndim == 1
    return isinstance(value, str | int | float | np.number) and not isinstance(value, bool)


def _serialize(groups: Mapping[str, xr.Dataset], buffer: Any) -> None:
    # Older versions of xarray's `to_netcdf` write only netCDF-3 to an open file.
    with h5netcdf.File(buffer, "w", decode_vlen_strings=True) as file:
        for group, dataset in groups.items():
            checksums = {
                name: {"fletcher32": True}
                for name, array in dataset.data_vars.items()
                if array.dtype.kind in "fiu" and array.ndim and array.size
            }
            store = H5NetCDFStore(file if group == ROOT else file.create_group(group), mode="w")
            _storable(dataset).compute().dump_to_store(store, encoding=checksums)


def _groups_in(source: Path, marked: str | None) -> dict[str, xr.Dataset]:
    options: dict[str, Any] = {"engine": "h5netcdf", "phony_dims": "access"}
    with xr.open_datatree(source, **options) as tree:
        if marked and marked not in tree.attrs:
            return {}
        nodes = {ROOT: tree, **tree.children}
        return {
            name: node.to_dataset(inherit=False).load().drop_encoding()
            for name, node in nodes.items()
        }


def _check_seal(file: BinaryIO, source: Path) -> None:
    start = file.seek(max(file.seek(0, os.SEEK_END) - _SEAL_BYTES, 0))
    before, sealed, expected = file.read().partition(_SEAL)
    if sealed and _digest(file, start + len(before)) != expected:
        raise DamagedFile(source, "its checksum is wrong")


def _digest(file: BinaryIO, length: int) -> bytes:
    """That of the first `length` bytes, after which the file then stands."""
    digest = hashlib.sha256()
    file.seek(0)
    for position in range(0, length, _BLOCK_BYTES):
        digest.update(file.read(min(_BLOCK_BYTES, length - position)))
    return digest.digest()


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
        holder.attrs = {
            str(key): value if is_plain(value) else json.dumps(value, default=str)
            for key, value in holder.attrs.items()
        }
    return dataset
