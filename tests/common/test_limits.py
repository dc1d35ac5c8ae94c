"""Absurd sizes are refused at once, and the memory guard heeds every limit."""

import psutil
import pytest

import bayesvar as bv
from bayesvar import cli
from bayesvar.common import memory
from bayesvar.study.document import read_document, value_of
from tests.sampling.test_sample import MODEL
from tests.study.test_robust import prior_fit

HUGE = 10**5000


@pytest.mark.parametrize(
    "call",
    [
        lambda _: bv.sample(MODEL, tune=10**12),
        lambda _: bv.sample(MODEL, thin=10**9),
        lambda _: bv.sample(MODEL, draws=HUGE),
        lambda _: bv.sample(MODEL, draws=-HUGE),
        lambda _: bv.sample(MODEL, chains=5000, draws=1),
        lambda _: bv.Minnesota(cross=HUGE),
        lambda _: bv.model_grid(MODEL, lags=range(10**12)),
        lambda _: bv.NoncausalProcess([[[0.5]]], [[[0.5]]], [[1]], 5).ma_weights(range(10**12)),
        lambda _: bv.experiments.run(print, replications=10**12),
        lambda _: bv.fundamentalness.martingale_test(MODEL.data, bootstrap=10**9),
        lambda fit: bv.forecast(fit, 10**6),
        lambda fit: bv.forecast(fit, 4, sweeps=10**9),
    ],
)
def test_absurd_sizes_are_refused(call):
    with pytest.raises(bv.InputError, match=r"at most|at least|finite|within"):
        call(prior_fit(MODEL, chains=1, draws=2))


@pytest.mark.parametrize(
    "line",
    [
        "x = " + "[" * 5000 + "]" * 5000,
        "x = " + "[\n" * 5000,
        "x = " + "{a = " * 5000,
        "a." * 400_000 + "a = 1",
        "[" + '"a b" . ' * 5000 + "a]",
        "x = " + "9" * 5000,
        "x = 0x" + "f" * 5000,
    ],
    ids=range(7),
)
def test_absurd_toml_is_refused_by_line(tmp_path, capsys, line):
    (path := tmp_path / "study.toml").write_text('title = """two\nlines"""\n' + line)
    with pytest.raises(bv.InputError, match=r"line (3|23): .* at most"):
        read_document(path)
    assert value_of(line) == line


def test_text_and_comments_may_hold_anything(tmp_path):
    odd = "[{." * 50 + "9" * 300
    strings = [f'"\\"{odd}"', f"'{odd}\\'", f'"""\n""{odd}\\""""', f"'''{odd}\n''{odd}''''"]
    content = f"# {odd}'\nx = [{', '.join(strings)}]\ny = {[[0.5] * 50] * 50}"
    (path := tmp_path / "study.toml").write_text(content)
    assert all(odd in text for text in read_document(path)[1]["x"])


def test_running_out_of_memory_is_a_message(monkeypatch, capsys):
    def exhaust(_):
        raise MemoryError

    monkeypatch.setattr(cli, "_run", exhaust)
    assert cli.main(["demo"]) == 1 and "memory ran out" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("membership", "folder", "name", "usage"),
    [
        ("0::/jobs/7/step", "jobs/7", "memory.max", "anon"),
        ("4:cpu,memory:/jobs/7\n0::/", "memory/jobs", "memory.limit_in_bytes", "total_rss"),
        ("4:memory:/outside/the/container", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_limit_on_any_enclosing_group_counts(
    tmp_path, monkeypatch, membership, folder, name, usage
):
    (tmp_path / "cgroup").write_text(membership)
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / name).write_text("5000\n")
    (tmp_path / folder / "memory.stat").write_text(f"file 999\n{usage} 3000\n")
    limits = memory._cgroup_limits(tmp_path / "cgroup", tmp_path)
    monkeypatch.setattr(memory, "_CGROUP_LIMITS", limits)
    assert memory.available_memory() == 2000


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="no limits on address space")
@pytest.mark.parametrize(("kind", "field"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_on_the_process_counts(monkeypatch, kind, field):
    limit = getattr(psutil.Process().memory_info(), field) + 10**8
    limits = {getattr(psutil, kind): (limit, limit)}
    unlimited = (psutil.RLIM_INFINITY,) * 2
    monkeypatch.setattr(psutil.Process, "rlimit", lambda _, which: limits.get(which, unlimited))
    assert memory.available_memory() == pytest.approx(10**8, rel=0.1)
