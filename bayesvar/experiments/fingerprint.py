"""Recognise an experiment again: a digest of its function's code and of the values it uses."""

import dataclasses
import dis
import functools
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from bayesvar.model.parameters import Parameters
from bayesvar.model.priors.prior import Prior

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def fingerprint(value: Any) -> str:
    """Equal in every process for equal code and data. Comments and line numbers do not count.

    The user's own functions and classes count with their code, installed ones by name.
    """
    return _digest(value, {}).hex()[:16]


def _digest(value: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bytes | int | float | complex | range | PurePath):
        return hashlib.sha256(ascii(value).encode()).digest()
    if id(value) not in seen:
        # Holding the value keeps its id from being reused; the blank digest ends a cycle.
        seen[id(value)] = value, b""
        # Stores know the priors as plain classes, from before they had an abstract base.
        kind = type if isinstance(value, type) and issubclass(value, Prior) else type(value)
        digest = hashlib.sha256(kind.__name__.encode())
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            digest.update(f"{value.dtype} {value.shape}".encode() + value.tobytes())
        else:
            for part in _parts(value):
                digest.update(_digest(part, seen))
        seen[id(value)] = value, digest.digest()
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    """What makes up a value that is not a plain one."""
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, Parameters):
        return list(value.values())
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, pd.Series | pd.DataFrame):
        return [value.to_numpy(), *(list(map(str, axis)) for axis in value.axes)]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType | type):
        return _definition(value)
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if dataclasses.is_dataclass(value):
        # A field that is newer than the store's format counts only where it is used.
        held = [(f.metadata, getattr(value, f.name, None)) for f in dataclasses.fields(value)]
        new = "absent_means"
        return [type(value), *(x for notes, x in held if new not in notes or x != notes[new])]
    try:
        # What the object would give a copy of itself, without the caches that it leaves out.
        recipe = value.__reduce_ex__(4)
    except Exception:
        return [getattr(value, "__name__", None)]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _definition(value: FunctionType | type) -> list[Any]:
    if isinstance(value, type):
        if _is_installed(value.__module__):
            return [value.__qualname__]
        members = vars(value).items()
        own = [x for name, x in members if inspect.isfunction(x) or not name.startswith("__")]
        return [value.__qualname__, value.__bases__, own]
    held = []
    for cell in value.__closure__ or ():
        with suppress(ValueError):  # a variable that has no value yet
            held.append(cell.cell_contents)
    if _is_installed(value.__globals__.get("__name__", "")):
        return [value.__qualname__, held]
    steps = list(_instructions(value.__code__))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    attributes = sorted(
        {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    )
    used = {name: value.__globals__.get(name) for name in sorted(names)}
    for name, found in used.items():
        if isinstance(found, ModuleType) and not _is_installed(found.__name__):
            used[name] = [vars(found).get(attribute) for attribute in attributes]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, held, used]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_installed(module: str) -> bool:
    package = module.partition(".")[0]
    if package == "bayesvar" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "__main__" and file.startswith(_LIBRARIES)
