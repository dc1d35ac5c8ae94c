"""The arrays and texts in a MATLAB file.

Version 5 is parsed here because `scipy.io.loadmat` can crash the process on a damaged file, and
unpacks without limit. Version 7.3 is HDF5.
"""

import io
import math
import struct
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from bayesvar.data.reading.grid import MAX_CELLS, MAX_UNPACKED_BYTES, inflated, require_at_most

# A matrix of numbers, a list of texts, or None for anything else.
Value: TypeAlias = np.ndarray | list[str] | None
Variables: TypeAlias = Iterator[tuple[str, Value]]

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 17: "u2", 18: "u4"}
_COMPRESSED, _UTF8 = 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC, _OPAQUE = 1, 2, 4, range(6, 16), 17
_COMPLEX = 0x800
_DEEPEST = 4  # structs within structs


def variables_of(content: bytes) -> dict[str, Value]:
    """Each variable by name. A struct gives its fields, as `data.gdp`."""
    variables, cells = {}, 0
    for name, value in (_version_7_3 if content[512:516] == b"\x89HDF" else _version_5)(content):
        cells += 1 if value is None else np.size(value)
        require_at_most(cells, MAX_CELLS, "cells")
        variables[name] = value
    return variables


def _version_5(content: bytes) -> Variables:
    order, room = {b"IM": "<", b"MI": ">"}[content[126:128]], MAX_UNPACKED_BYTES
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            unpacked = inflated(bytes(body), room)
            room -= len(unpacked)
            _, body = next(_elements(memoryview(unpacked), order))
        # A variable without a name is MATLAB's store for objects.
        yield from ((name, value) for name, value in _array(body, order, None, 0) if name)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and bytes of each element. A short one shares eight bytes with its tag."""
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:
            kind, size, start, end = kind & 0xFFFF, kind >> 16, place + 4, place + 8
        else:
            start = place + 8
            end = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if not kind or start + size > min(end, len(data)):
            raise ValueError("a variable is incomplete")
        yield kind, data[start : start + size]
        place = end


def _array(body: memoryview, order: str, name: str | None, depth: int) -> Variables:
    def numbers(element: tuple[int, memoryview]) -> np.ndarray:
        if element[0] == _UTF8:
            return np.array([ord(letter) for letter in bytes(element[1]).decode(errors="replace")])
        return np.frombuffer(element[1], order + _TYPES[element[0]])

    def following() -> tuple[int, memoryview]:
        return next(parts, (0, body[:0]))

    if not body:
        yield name or "", []
        return
    parts = _elements(body, order)
    flags = int(numbers(following())[0])
    kind = flags & 0xFF
    shape = [] if kind == _OPAQUE else numbers(following()).tolist()
    own = bytes(following()[1]).decode("latin-1")
    name = own if name is None else name
    if len(shape) != 2 or flags & _COMPLEX or depth > _DEEPEST:
        yield name, None
        return
    if kind in (_CHAR, _CELL, *_NUMERIC):
        require_at_most(max(math.prod(shape), *shape), MAX_CELLS, "cells")
    if kind == _CHAR:
        codes = numbers(following()) if all(shape) else np.empty(0)
        yield name, _texts(codes.reshape(shape, order="F")) if codes.size else []
    elif kind in _NUMERIC:
        yield name, numbers(following()).reshape(shape, order="F")
    elif kind == _CELL and 1 in shape:
        entries = (value for _, part in parts for _, value in _array(part, order, "", depth + 1))
        yield name, _cell_texts(list(entries), math.prod(shape))
    elif kind == _STRUCT and shape == [1, 1]:
        width, fields = int(numbers(following())[0]), bytes(following()[1])
        for start in range(0, len(fields), max(width, 1)):
            field = fields[start : start + width].partition(b"\0")[0].decode("latin-1")
            yield from _array(next(parts)[1], order, name and f"{name}.{field}", depth + 1)
    else:
        yield name, None


def _texts(codes: np.ndarray) -> list[str]:
    lines = (row.astype("<u4").tobytes().decode("utf-32-le", errors="replace") for row in codes)
    return [line.strip(" \0") for line in lines]


def _cell_texts(entries: list[Value], count: int) -> Value:
    texts = [entry for entry in entries if isinstance(entry, list) and len(entry) < 2]
    return ["".join(text) for text in texts] if len(texts) == len(entries) == count else None


def _version_7_3(content: bytes) -> Variables:
    import h5py

    def value(item: Any, inner: bool = False) -> Value:
        kind = np.bytes_(item.attrs.get("MATLAB_class", b"double")).decode()
        # A dataset may draw on other files, which are not opened.
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return None
        if item.attrs.get("MATLAB_empty"):
            return []
        if item.ndim != 2 or "MATLAB_object_decode" in item.attrs:
            return None
        require_at_most(
            max(item.size, *item.shape, math.prod(item.chunks or ())), MAX_CELLS, "cells"
        )
        if kind == "cell" and 1 in item.shape and not inner:
            return _cell_texts([value(file[link], True) for link in item[()].flat], item.size)
        if item.dtype.kind not in "fiub" or (inner and (kind != "char" or item.size > 1000)):
            return None
        # MATLAB stores columns where HDF5 expects rows.
        return _texts(item[()].T) if kind == "char" else item[()].T

    def members(group: Any, prefix: str, depth: int) -> Variables:
        for name in group:
            if name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink):
                item = group[name]
                is_struct = np.bytes_(item.attrs.get("MATLAB_class", b"")) == b"struct"
                if isinstance(item, h5py.Group) and is_struct and depth < _DEEPEST:
                    yield from members(item, f"{prefix}{name}.", depth + 1)
                else:
                    yield prefix + name, value(item)

    with h5py.File(io.BytesIO(content), "r") as file:
        yield from members(file, "", 0)
