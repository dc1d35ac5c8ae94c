"""The three places where batches run: this process, local processes, a Dask cluster."""

import signal
from concurrent.futures import Future
from typing import Any

import loky
from threadpoolctl import threadpool_limits

from bayesvar.common.cluster import Client, with_one_thread
from bayesvar.experiments.replication import run_batch

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
} | {"VECLIB_MAXIMUM_THREADS": "1"}
# Workers whose parent was killed leave after this many idle seconds.
_IDLE_SECONDS = 60


class ThisProcess:
    """Runs each batch at once. The other kinds of `Workers` have the same members."""

    # The errors with which a batch reports that its worker died.
    deaths: tuple[type[BaseException], ...] = ()

    def __init__(self) -> None:
        # Loaded first, since the limit reaches only the BLAS libraries that are in memory.
        import scipy.linalg  # noqa: F401

        self._limits = threadpool_limits(1, user_api="blas")

    def capacity(self) -> int:
        """How many batches to hand over at once."""
        return 1

    def submit(self, *batch: Any) -> Future:
        """Start `run_batch(*batch)`."""
        future: Future = Future()
        future.set_result(run_batch(*batch))
        return future

    def close(self) -> None:
        """Drop whatever is still running."""
        self._limits.restore_original_limits()


class LocalProcesses:
    """Fresh processes that never import the user's script, so it needs no main guard."""

    deaths = (loky.BrokenProcessPool,)

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._pool = self._new_pool()

    def _new_pool(self) -> loky.ProcessPoolExecutor:
        # Ctrl-C in a terminal reaches the workers too, but it is for this process to stop them.
        return loky.ProcessPoolExecutor(
            self._cores,
            timeout=_IDLE_SECONDS,
            env=_ONE_THREAD,
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),
        )

    def capacity(self) -> int:
        return 2 * self._cores

    def submit(self, *batch: Any) -> Future:
        try:
            return self._pool.submit(run_batch, *batch)
        except loky.BrokenProcessPool:
            self.close()
            self._pool = self._new_pool()
            return self._pool.submit(run_batch, *batch)

    def close(self) -> None:
        self._pool.shutdown(kill_workers=True)


class Cluster:
    def __init__(self, client: Client) -> None:
        from distributed import KilledWorker

        self.deaths = (KilledWorker,)
        self._client = client
        self._executor = client.get_executor(pure=False)

    def capacity(self) -> int:
        # A backlog even with no worker yet, which makes an adaptive cluster grow.
        return 2 * max(sum(self._client.nthreads().values()), 2)

    def submit(self, *batch: Any) -> Future:
        return self._executor.submit(with_one_thread, run_batch, *batch)

    def close(self) -> None:
        self._executor.shutdown(wait=False)


Workers = ThisProcess | LocalProcesses | Cluster
