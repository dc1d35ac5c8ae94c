"""Refuse work that would not fit in memory, before it starts."""

from pathlib import Path

import psutil

from bayesvar.errors import InputError

_CGROUP_LIMITS = (
    Path("/sys/fs/cgroup/memory.max"),
    Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"),
)


def available_memory() -> int:
    """The bytes this process can still take, within its container's limit if it has one."""
    available = int(psutil.virtual_memory().available)
    for path in _CGROUP_LIMITS:
        try:
            limit = int(path.read_text())
        except (OSError, ValueError):  # no such control group, or its limit is "max"
            continue
        available = min(available, max(limit - psutil.Process().memory_info().rss, 0))
    return available


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Refuse a request for more memory than is free. `advice` is a sentence with a way out."""
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"but {available / 1e9:,.1f} GB is free. " + advice
        )
