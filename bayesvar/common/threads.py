"""Run chains side by side in threads, with a progress bar and a clean stop on Ctrl-C.

The kernels release the GIL, so threads use every core. Unlike processes they need no main guard,
work in notebooks, and share one copy of the compiled code and of the draws.
"""

import copy
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from threadpoolctl import threadpool_limits

from bayesvar.common.arguments import whole_number
from bayesvar.common.cluster import Client, Result, run_on


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def checked_cores(cores: int | None) -> int:
    return whole_number(usable_cores() if cores is None else cores, "cores", minimum=1)


@contextmanager
def progress_bar(description: str, total: int, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. Until its first call the bar says "Compiling"."""
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    if not show:
        yield lambda _: None
        return
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=5) as progress:
        task = progress.add_task("Compiling (slow only the first time)", total=total)
        yield lambda count: progress.update(task, advance=count, description=description)


def run_in_turns(jobs: Sequence[Iterator[int]], cores: int, advance: Callable[[int], None]) -> bool:
    """Exhaust `jobs`, passing what they yield to `advance`. Returns False after Ctrl-C.

    The jobs take turns, so all are about equally far along whenever the run stops.
    """
    waiting: SimpleQueue[Iterator[int]] = SimpleQueue()
    for job in jobs:
        waiting.put(job)
    stop = threading.Event()

    def work() -> None:
        while not stop.is_set():
            try:
                job = waiting.get_nowait()
            except Empty:
                return
            if (count := next(job, None)) is not None:
                advance(count)
                waiting.put(job)

    # Loaded first, since the limit reaches only the BLAS libraries that are in memory.
    import scipy.linalg  # noqa: F401

    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(cores) as pool:
        try:
            pending = {pool.submit(work) for _ in range(min(cores, len(jobs)))}
            while pending:
                # Without a timeout, Windows does not deliver Ctrl-C.
                finished, pending = wait(pending, timeout=0.2, return_when=FIRST_EXCEPTION)
                for worker in finished:
                    worker.result()
        except KeyboardInterrupt:
            return False
        finally:
            stop.set()
    return True


@dataclass(frozen=True)
class Workers:
    """Threads, or a Dask cluster if there is a `client`."""

    cores: int
    client: Client = None

    def capacity(self) -> int:
        return max(sum(self.client.nthreads().values()), 1) if self.client else self.cores

    def results(
        self, job: Callable[..., Generator[int, None, Result]], tasks: Sequence[tuple[Any, ...]]
    ) -> list[Result]:
        """What the generator `job(*task)` returns, for each task."""
        if self.client:
            return run_on(self.client, _result_of, [(job, *task) for task in tasks])
        found: dict[int, Result] = {}

        def run(number: int) -> Iterator[int]:
            found[number] = yield from job(*tasks[number])

        if not run_in_turns(list(map(run, range(len(tasks)))), self.cores, lambda _: None):
            raise KeyboardInterrupt
        return [found[number] for number in range(len(tasks))]


def _result_of(job: Callable[..., Generator[int, None, Result]], *task: Any) -> Result:
    # A copy, since Dask may run a task again and its arrays may arrive read-only.
    (result,) = Workers(1).results(job, [copy.deepcopy(task)])
    return result
