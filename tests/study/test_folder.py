"""An output folder holds one whole run, and the user's own files stay as they are."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import cache
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import filelock
import pytest
from matplotlib.figure import Figure

import bayesvar as bv
from bayesvar import cli
from bayesvar.common import files
from bayesvar.posterior import netcdf
from bayesvar.study import jobs, report, run
from bayesvar.study.manifest import FILES, MANIFEST, own_files
from bayesvar.study.results import Section
from tests.study.studies import STUDY, made_up_check
from tests.study.test_robust import prior_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")

OUT = Path("out")
MINE = {"notes.txt": b"a", "tables/mine.csv": b"b", "tables/forecast.csv": b"c"}
OLD = STUDY + "[causal]\n[multiplier]"
NEW = STUDY + "[leads]"

_listeners = []
_WRITING = os.O_WRONLY | os.O_RDWR


def _audit(event, arguments):
    changes = event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.truncate")
    if _listeners and (changes or (event == "open" and arguments[2] & _WRITING)):
        listener = _listeners.pop()  # so that it does not hear itself
        try:
            if OUT.name in Path(str(arguments[0])).parts:
                listener(event)
        finally:
            _listeners.append(listener)


sys.addaudithook(_audit)


@contextmanager
def before_each_change(listener):
    """Python reports every write, rename and delete, whichever library makes it."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.clear()


def results(folder=OUT):
    names = [name for name in FILES if name not in MINE and (folder / name).exists()]
    return {name: (folder / name).read_bytes() for name in names}


def mine(folder=OUT):
    return {name: (folder / name).read_bytes() for name in MINE}


def restore(copy):
    shutil.rmtree(OUT)
    shutil.copytree(copy, OUT)


@pytest.fixture
def command(write_study, monkeypatch):
    """Run a study on made-up draws. What is slow and writes nothing is done once, or made up."""
    fit_of = cache(lambda model: prior_fit(model, chains=2, draws=30))
    verdict, table = report.verdict_on, report.convergence_table
    known, read, serialized = {}, run.read_study, netcdf._serialized

    def once(key, compute):
        return known[key] if key in known else known.setdefault(key, compute())

    def sections(found):
        own = once("table", lambda: table(found))
        name = "multiplier" if "multiplier" in found.study.sections else "responses"
        return {name: Section(title=name, text="", draw=Figure, table=own)}

    def rehearse(study):
        name = "multiplier" if "multiplier" in study.sections else "responses"
        return {name: Mock()}

    def read_study(path, **options):
        return once(path.read_text(), lambda: read(path, **options))

    def serialize(groups):
        key = repr([(name, dataset.attrs) for name, dataset in groups.items()])
        return once(key, lambda: serialized(groups))

    monkeypatch.setattr(jobs, "sample", lambda model, **_: fit_of(model))
    monkeypatch.setattr(jobs, "check_leads", lambda fit, **_: made_up_check(fit.model.data.index))
    monkeypatch.setattr(netcdf, "_serialized", serialize)
    monkeypatch.setattr(report, "verdict_on", lambda found: once("verdict", lambda: verdict(found)))
    monkeypatch.setattr(report, "convergence_table", lambda _: known["table"])
    monkeypatch.setattr(report, "_versions", cache(lambda _: f"bayesvar {bv.__version__}"))
    monkeypatch.setattr(files, "_RETRY_SECONDS", ())
    monkeypatch.setattr(os, "fsync", lambda _: None)
    replaced = {"_sections": sections, "_rehearse": rehearse, "read_study": read_study}
    for name, function in (replaced | {"print_results": Mock()}).items():
        monkeypatch.setattr(run, name, function)

    def command(content, *options):
        return cli.main(["run", str(write_study(content)), *options])

    return command


@pytest.fixture
def overwrite(command):
    """Leave the old results and the user's files in out/, with a copy in before/."""
    assert command(OLD, "--output", "out") == 0
    for name, content in MINE.items():
        (OUT / name).write_bytes(content)
    shutil.copytree(OUT, "before")
    return lambda: command(NEW, "--output", "out", "--overwrite")


@pytest.mark.slow
def test_a_failure_at_any_write_rename_or_delete_leaves_one_whole_run(overwrite):
    old, events = results(), []
    with before_each_change(events.append):
        assert overwrite() == 0
    new, outcomes = results(), set()
    assert {"open", "os.rename", "os.remove"} <= set(events) and len(events) > 50
    assert {"fit-causal.nc", "tables/multiplier.csv"} <= old.keys() - new.keys()

    for failing in range(len(events)):
        restore("before")
        turns = count()

        def fail(_, failing=failing, turns=turns):
            if next(turns) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")

        with before_each_change(fail):
            status = overwrite()
        assert results() == {0: new, 1: old}[status], (failing, events[failing])
        assert mine() == MINE
        outcomes.add(status)
    assert outcomes == {0, 1}


@pytest.mark.slow
def test_a_kill_at_any_moment_mixes_nothing_and_the_next_run_mends_it(overwrite, command):
    old, states = results(), []
    with before_each_change(lambda _: states.append(shutil.copytree(OUT, f"kill{len(states)}"))):
        assert overwrite() == 0
    new, halfway = results(), []
    for state in states:
        restore(state)
        found = results()
        assert found.items() <= old.items() or found.items() <= new.items()
        if found not in (old, new):
            assert "report.html" not in found
            halfway.append(state)
        assert command(NEW, "--output", "out") == 1  # it holds results again
        assert results() == (new if found == new else old) and mine() == MINE

    # The repair can be killed too.
    restore(halfway[-1])
    again = []
    with before_each_change(lambda _: again.append(shutil.copytree(OUT, f"again{len(again)}"))):
        command(NEW, "--output", "out")
    for state in again:
        restore(state)
        assert command(NEW, "--output", "out") == 1 and results() == old
    restore(halfway[0])
    assert overwrite() == 0 and results() == new and not list(OUT.glob("unfinished*"))


def test_a_file_that_is_held_open_keeps_the_old_run(overwrite, monkeypatch, capsys):
    old, replace = results(), os.replace

    def as_on_windows(source, target):
        if OUT / "tables/data.csv" in (source, target):
            raise PermissionError(errno.EACCES, "being used by another process", str(source))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        assert overwrite() == 1
    assert results() == old and "data.csv is open in another program" in capsys.readouterr().err
    monkeypatch.setattr(jobs, "sample", lambda *_, **__: pytest.fail("sampled again"))
    assert overwrite() == 0


def test_ctrl_c_waits_for_the_exchange_and_is_not_lost(overwrite):
    def press(_):
        if not (OUT / "report.html").exists():
            signal.raise_signal(signal.SIGINT)

    with before_each_change(press):
        assert overwrite() == 130
    assert own_files(OUT) == list(results()) and b"[leads]" in results()["report.html"]


@pytest.mark.parametrize("name", ["tables/responses.csv", "tables/data.csv", "report.html"])
def test_a_file_of_the_users_is_found_before_sampling(overwrite, monkeypatch, capsys, name):
    (OUT / name).write_text("my own, or my edit")
    before = results()
    monkeypatch.setattr(jobs, "sample", lambda *_, **__: pytest.fail("sampling began"))
    assert overwrite() == 1
    assert results() == before and str(OUT / name) in capsys.readouterr().err


def test_files_that_appear_during_a_run_are_kept(overwrite, monkeypatch):
    def write_results(*arguments):
        report.write_results(*arguments)
        (arguments[-1] / "mine.txt").write_text("mine")
        (OUT / "tables/responses.csv").write_text("mine")

    with monkeypatch.context() as patch:
        patch.setattr(run, "write_results", write_results)
        assert overwrite() == 1
    assert (OUT / "tables/responses.csv").read_text() == "mine"
    (OUT / "tables/responses.csv").unlink()
    assert overwrite() == 0
    assert [path.name for path in OUT.glob("unfinished*/*")] == ["mine.txt"]


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_text('{"sha')])
def test_without_a_manifest_the_report_shows_what_a_run_wrote(overwrite, damage):
    damage(OUT / MANIFEST)
    assert own_files(OUT) == list(results())
    edited = OUT / "tables/multiplier.csv"
    os.utime(edited, (0, edited.stat().st_mtime + 3600))
    assert overwrite() == 0
    assert mine() == MINE and edited.exists()
    assert not {"fit-causal.nc", "figures/multiplier.pdf"} & results().keys()


def test_a_manifest_cannot_name_other_files(overwrite):
    digest = "ca978112ca1bbdcafac231b39a23dc4da786eff8147c4e72b9807785afee48bb"  # of notes.txt
    manifest = OUT / MANIFEST
    manifest.write_text(manifest.read_text().replace('{\n  "', f'{{"notes.txt": "{digest}", "'))
    assert "notes.txt" in manifest.read_text() and overwrite() == 0 and mine() == MINE


def test_what_an_interrupted_run_wrote_is_not_published(command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(run, "publish", Mock(side_effect=KeyboardInterrupt))
        patch.setattr("bayesvar.study.folder._keep_draws", Mock())  # as after a kill
        assert command(STUDY + "[multiplier]", "--output", "out") == 130
    assert list(OUT.glob("unfinished*/tables/multiplier.csv"))
    assert command(STUDY, "--output", "out") == 0
    assert not list(OUT.rglob("multiplier*"))


def test_a_folder_in_use_is_refused_or_passed_over_until_its_run_dies(command, capsys):
    hold = "import filelock, sys; (lock := filelock.FileLock(sys.argv[1])).acquire(); input('!')"
    Path("mine-results").mkdir()
    call = [sys.executable, "-c", hold, "mine-results/bayesvar.lock"]
    with subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        assert other.stdout.read(1) == b"!"
        assert command(STUDY, "--overwrite") == 1
        assert "Another run is writing to mine-results" in capsys.readouterr().err
        assert command(STUDY) == 0 and Path("mine-results-2/report.html").exists()
        other.kill()
    assert command(STUDY) == 0 and Path("mine-results/report.html").exists()


def test_a_file_system_without_locks_costs_a_warning(command, monkeypatch, capsys):
    monkeypatch.setattr(filelock.FileLock, "acquire", Mock(side_effect=NotImplementedError))
    assert command(STUDY) == 0 and "cannot be locked" in capsys.readouterr().err


@pytest.mark.parametrize("junk", [b"", b"\x00" * 99, b"\x89HDF\r\n\x1a\n cut off"])
def test_damaged_draws_and_caches_are_made_again(overwrite, monkeypatch, capsys, junk):
    with monkeypatch.context() as patch:
        patch.setattr(run, "publish", Mock(side_effect=KeyboardInterrupt))
        assert overwrite() == 130
    (fit,), (check,) = OUT.glob("unfinished*/fit.nc"), OUT.glob("cache/*")
    sound = fit.read_bytes()
    for path in (fit, fit.with_suffix(".checkpoint"), check):
        path.write_bytes(junk)
    assert overwrite() == 0 and results()["fit.nc"] == sound
    assert capsys.readouterr().out.count("is damaged") == 3 and not list(OUT.glob("unfinished*"))
