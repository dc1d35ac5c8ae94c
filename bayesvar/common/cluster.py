"""Run one task a chain on a Dask cluster."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from bayesvar.errors import InputError

# A `distributed.Client`. Dask is optional, so it is never imported here.
Client = Any
Result = TypeVar("Result")


def checked_client(client: Client) -> Client:
    if client is not None and not all(
        hasattr(client, method) for method in ("submit", "gather", "cancel")
    ):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    return client


def run_on(
    client: Client, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]
) -> list[Result]:
    """`function(*task)` for each task, in order. An error or Ctrl-C cancels the others."""
    futures = [client.submit(with_one_thread, function, *task, pure=False) for task in tasks]
    try:
        return client.gather(futures)
    finally:
        client.cancel(futures)


def with_one_thread(function: Callable[..., Result], *arguments: Any) -> Result:
    # Never lifted: a worker's tasks overlap, and one ending would lift it for the others.
    threadpool_limits(1, user_api="blas")
    return function(*arguments)
