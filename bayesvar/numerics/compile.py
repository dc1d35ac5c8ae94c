"""The ways in which bayesvar compiles a function.

Numba builds a copy of a function into each of its callers, and a call goes to whichever copy was
loaded first. If sums could be reordered, copies would round differently, and a seed's draws would
depend on what the process had run before. So arithmetic is exact by default, and a function whose
sums are reordered is inlined all the way up to the one that Python calls.
"""

import hashlib
import inspect
import marshal
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, overload_method

from bayesvar.compile_cache import guard_cache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "fastmath": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_DISPATCHED: set[str] = set()


def compiled(function: Function) -> Function:
    """Compile with Numba on first use, cache on disk, and release the GIL while running.

    Numba's cache notices a change to a function's own file but not to the files of the functions
    that it calls. The cache entry is therefore named after the source of both. For that to work,
    import compiled functions by name rather than through their module, and define a function
    before its callers.
    """
    return _compile(function)


def vectorized(function: Function) -> Function:
    """Like `compiled`, for a small function whose sums must be reordered to run fast."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"}, forceinline=True)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a large function with one caller, to spare compiling it twice."""
    return _compile(function, inline="always")


def dispatched(declaration: Function) -> Function:
    """Let compiled code call the method of this name on any NamedTuple that has it.

    Numba picks the body by the tuple's class and inlines it, so a model pays, in compiling and in
    running, only for the parts that it is made of.
    """
    name = declaration.__name__

    @wraps(declaration)
    def choose(part: Any, *_: Any) -> Any:
        method = getattr(part.instance_class, name, None)
        return method if inspect.isfunction(method) else None

    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    register: Any = overload_method  # its stubs lack these options
    register(numba.types.BaseNamedTuple, name, jit_options=options, strict=False)(choose)
    _DISPATCHED.add(name)
    return declaration


def _compile(function: Function, **options: Any) -> Function:
    known = {name: value for name, value in function.__globals__.items() if is_jitted(value)}
    imported = sorted(
        value.py_func.__qualname__
        for value in known.values()
        if value.py_func.__module__ != function.__module__
    )
    source = _source(function.__code__.co_filename) or marshal.dumps(function.__code__)
    dispatches = not _DISPATCHED.isdisjoint(function.__code__.co_names)
    source += _source(__file__) + (_source_of_parts() if dispatches else b"")
    function.__qualname__ += "_" + hashlib.sha256(source + repr(imported).encode()).hexdigest()[:10]
    callees = (known[name] for name in function.__code__.co_names if name in known)
    reorders = dispatches or any(callee.targetoptions.get("forceinline") for callee in callees)
    defaults: dict[str, Any] = _OPTIONS | {"forceinline": reorders}
    try:
        return cast(Function, guard_cache(numba.njit(cache=True, **defaults | options)(function)))
    except (RuntimeError, OSError):  # no folder that the cache may be written to
        return cast(Function, numba.njit(**defaults | options)(function))


@cache
def _source(filename: str) -> bytes:
    path = Path(filename)
    return path.read_bytes() if path.is_file() else b""


@cache
def _source_of_parts() -> bytes:
    """All that a dispatched method can be, or call."""
    package = Path(__file__).parents[1]
    folders = ("model/noise", "model/priors", "numerics")
    files = [path for folder in folders for path in sorted((package / folder).glob("*.py"))]
    return b"".join(_source(str(path)) for path in [package / "model/state.py", *files])
