"""Refuse work that would not fit in memory, before it starts."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from bayesvar.errors import InputError


def _cgroup_limits(membership: Path, root: Path) -> list[Path]:
    """The files with the limits of this process's control group and of those above it.

    A container sees its own group at the root. A job on a cluster is further down.
    """
    groups = {"": "/", "memory": "/"}  # versions 2 and 1
    with suppress(OSError, ValueError):
        for line in membership.read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            groups |= {name: group for name in controllers.split(",") if name in groups}
    files = []
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        files += [root / controller / folder / name for folder in (own, *own.parents)]
    return files


_CGROUP_LIMITS = _cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))


def available_memory() -> int:
    """The bytes this process can still take, within its own limits and its container's."""
    machine, process = psutil.virtual_memory(), psutil.Process()
    rooms = [machine.available, *_rooms_in_cgroups(process, machine.total), *_own_rooms(process)]
    return max(int(min(rooms)), 0)


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Refuse a request for more memory than is free. `advice` is a sentence with a way out."""
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB is free. " + advice
        )


def _rooms_in_cgroups(process: psutil.Process, total: int) -> Iterator[int]:
    for path in _CGROUP_LIMITS:
        try:
            limit = int(path.read_bytes())
        except (OSError, ValueError):  # no such control group, or its limit is "max"
            continue
        if limit >= total:
            continue
        try:
            # What all its processes hold, without the files that the kernel would let go of.
            usage = dict(map(bytes.split, path.with_name("memory.stat").read_bytes().splitlines()))
            yield limit - int(usage.get(b"anon") or usage[b"total_rss"])
        except (OSError, ValueError, KeyError):
            yield limit - process.memory_info().rss


def _own_rooms(process: psutil.Process) -> Iterator[int]:
    """Under `ulimit -v` and `ulimit -d`, on the systems that enforce them."""
    if hasattr(process, "rlimit"):
        for kind, field in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - getattr(process.memory_info(), field)
