"""Real processes and a real cluster: equal results, also when workers are killed."""

import os
import subprocess
import sys
import time
import warnings
from functools import partial

import psutil
import pytest
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info

from bayesvar import experiments
from bayesvar.errors import BayesvarWarning, InputError

run = partial(
    experiments.run, replications=20, grid={"size": [3, 40]}, random_seed=5, progressbar=False
)


def study(*, fatal=None, once=None):
    """A closure that kills its own worker at the draw `fatal`: always, or until `once` exists."""
    parent = os.getpid()

    def replicate(generator, size):
        draw = generator.random()
        if draw == fatal and os.getpid() != parent and not (once and once.exists()):
            if once:
                once.touch()
            psutil.Process().kill()
        matrix = generator.standard_normal((size, size))
        return {"draw": draw, "product": (matrix @ matrix).sum()}

    return replicate


@pytest.fixture(scope="module")
def expected():
    return run(study(), cores=1).outcomes


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=3,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"allowed_failures": 0, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_each_process_has_one_blas_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def replicate(generator, size):
        return {"pid": os.getpid(), "threads": max(x["num_threads"] for x in threadpool_info())}

    outcomes = run(replicate, cores=2).outcomes
    assert set(outcomes["threads"]) == {1}
    assert os.getpid() not in set(outcomes["pid"])
    assert not any(psutil.pid_exists(pid) for pid in set(outcomes["pid"]))


@pytest.mark.slow
def test_a_killed_process_costs_no_replication(expected, tmp_path):
    replicate = study(fatal=expected["draw"].iloc[30], once=tmp_path / "killed")
    assert_frame_equal(run(replicate, cores=2).outcomes, expected, check_exact=True)
    assert (tmp_path / "killed").exists()


@pytest.mark.slow
def test_a_replication_that_always_kills_its_process_alone_fails(expected):
    with pytest.warns(BayesvarWarning, match="1 × WorkerDied"):
        results = run(study(fatal=expected.loc[(40, 2), "draw"]), cores=2)
    assert list(results.failures.index) == [(40, 2)]
    assert_frame_equal(results.outcomes, expected.drop((40, 2)), check_exact=True)


@pytest.mark.slow
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(client, expected, tmp_path):
    replicate = study(fatal=expected["draw"].iloc[30], once=tmp_path / "killed")
    assert_frame_equal(run(replicate, client=client).outcomes, expected, check_exact=True)
    assert (tmp_path / "killed").exists()
    with pytest.raises(InputError, match="not both"):
        run(replicate, client=client, cores=2)


def test_threads_of_a_cluster_keep_their_warnings_apart(client):
    def replicate(generator, size):
        time.sleep(0.01)
        warnings.warn(str(draw := generator.random()), stacklevel=1)
        return f"UserWarning: {draw}"

    with pytest.warns(BayesvarWarning, match="40 warned"):
        results = run(replicate, client=client)
    assert list(results.warnings["warning"]) == list(results.outcomes["value"])


SCRIPT = """
import pathlib, sys, time
import bayesvar as bv

NAMES = {"a", "b", "c"}
def replicate(generator):
    time.sleep(0.05 * pathlib.Path("slow").exists())
    return generator.random() + len(NAMES)

print("started")
results = bv.experiments.run(replicate, replications=300, random_seed=1, cores=2, store="store")
print(results.outcomes["value"].tolist())
assert not {"arviz", "pymc", "numba", "distributed"} & set(sys.modules)
"""


@pytest.mark.slow
def test_a_script_without_a_main_guard_resumes_after_it_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "slow").touch()
    command, store = [sys.executable, "script.py"], tmp_path / "store"
    script = psutil.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL)
    while script.poll() is None and not (store.exists() and store.read_bytes().count(b"\n") > 3):
        time.sleep(0.02)
    for process in [script, *script.children(recursive=True)]:
        process.kill()
    script.wait()
    kept = store.read_bytes().rpartition(b"\n")[0]
    assert 3 <= kept.count(b"\n") < 300
    (tmp_path / "slow").unlink()
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    whole = run(lambda g: g.random() + 3, replications=300, grid=None, random_seed=1, cores=1)
    assert output.splitlines() == ["started", str(whole.outcomes["value"].tolist())]
    assert store.read_bytes().startswith(kept)
    assert store.read_bytes().count(b"\n") == 301
