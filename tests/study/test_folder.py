"""An output folder holds one whole run, and the user's own files stay as they are."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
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
from bayesvar.study import jobs, report, run, twin
from bayesvar.study.manifest import FILES, MANIFEST, own_files
from bayesvar.study.publishing import NOTICE, publish
from bayesvar.study.results import Section
from tests.study.studies import STUDY, made_up_check
from tests.study.test_robust import prior_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayesvar.errors.BayesvarWarning")

OUT = Path("out")
MINE = {"notes.txt": b"a", "tables/mine.csv": b"b", "tables/forecast.csv": b"c"}
OLD = STUDY + "[causal]\n[multiplier]"
NEW = STUDY + "[leads]"

_listeners = []
_CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.truncate", "os.link", "swap"}
_WRITING = os.O_WRONLY | os.O_RDWR


def _audit(event, arguments):
    if _listeners and (event in _CHANGES or (event == "open" and arguments[2] & _WRITING)):
        listener = _listeners.pop()  # so that it does not hear itself
        try:
            if any(part.startswith(("out", ".out.")) for part in Path(str(arguments[0])).parts):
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


def full_disk_at(change):
    turns = count()

    def fail(_):
        if next(turns) == change:
            raise OSError(errno.ENOSPC, "No space left on device")

    return before_each_change(fail)


def results(folder=OUT):
    names = [name for name in FILES if name not in MINE and (folder / name).exists()]
    return {name: (folder / name).read_bytes() for name in names}


def mine(folder=OUT):
    return {name: (folder / name).read_bytes() for name in MINE}


def copy_out(source, target):
    """Copy out/ and any twin of it from one folder to another, with the links between them."""
    copies = {}

    def copy(path, new):
        first = copies.setdefault(os.stat(path).st_ino, new)
        (shutil.copy2 if first == new else os.link)(path if first == new else first, new)

    for folder in (Path(source, OUT), *Path(source).glob(".out.*")):
        shutil.copytree(folder, Path(target, folder.name), copy_function=copy)
    return target


def restore(copy):
    for folder in (OUT, *Path().glob(".out.*")):
        shutil.rmtree(folder)
    copy_out(copy, ".")


def states_during(action, name):
    """What a kill before each change would leave."""
    states = []
    with before_each_change(lambda _: states.append(copy_out(".", f"{name}{len(states)}"))):
        action()
    return states


@pytest.fixture
def swapping(monkeypatch, tmp_path):
    def swap(*folders, swap=twin._swap):
        sys.audit("swap", *folders)
        swap(*folders)

    (probe := tmp_path / "probe").mkdir()
    with twin.out_of_sight(probe) as place:
        if place == probe.resolve():
            pytest.skip("this file system cannot swap folders")
    monkeypatch.setattr(twin, "_swap", swap)


@pytest.fixture
def in_place(monkeypatch):
    """As on Windows, where folders cannot be swapped."""
    monkeypatch.setattr(twin, "_stand_in", lambda *_: False)


@pytest.fixture
def command(write_study, monkeypatch):
    """Run a study on made-up draws. What is slow and writes nothing is done once, or made up."""
    fit_of = cache(lambda model: prior_fit(model, chains=2, draws=30))
    verdict, table = report.verdict_on, report.convergence_table
    known, read, write = {}, run.read_study, netcdf._serialize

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

    def serialized(groups):
        write(groups, buffer := BytesIO())
        return buffer.getvalue()

    def serialize(groups, file):
        key = repr([(name, dataset.attrs) for name, dataset in groups.items()])
        file.write(once(key, lambda: serialized(groups)))

    monkeypatch.setattr(jobs, "sample", lambda model, **_: fit_of(model))
    monkeypatch.setattr(jobs, "check_leads", lambda fit, **_: made_up_check(fit.model.data.index))
    monkeypatch.setattr(netcdf, "_serialize", serialize)
    monkeypatch.setattr(report, "verdict_on", lambda found: once("verdict", lambda: verdict(found)))
    monkeypatch.setattr(report, "convergence_table", lambda _: known["table"])
    monkeypatch.setattr(report, "methods_of", lambda *_: "")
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
    copy_out(".", "before")
    return lambda: command(NEW, "--output", "out", "--overwrite")


@pytest.mark.slow
def test_a_failure_at_any_write_rename_or_delete_leaves_one_whole_run(overwrite, in_place):
    old, events = results(), []
    with before_each_change(events.append):
        assert overwrite() == 0
    new, outcomes = results(), set()
    assert {"open", "os.rename", "os.remove"} <= set(events) and len(events) > 50
    assert {"fit-causal.nc", "tables/multiplier.csv"} <= old.keys() - new.keys()

    for failing in range(len(events)):
        restore("before")
        with full_disk_at(failing):
            status = overwrite()
        assert results() == {0: new, 1: old}[status], (failing, events[failing])
        assert mine() == MINE and not (OUT / NOTICE).exists()
        outcomes.add(status)
    assert outcomes == {0, 1}


@pytest.mark.slow
def test_a_failure_around_a_swap_leaves_one_whole_run(overwrite, swapping, monkeypatch):
    monkeypatch.setattr(run, "publish", Mock())
    assert overwrite() == 0
    old, events, (workspace,) = results(), [], OUT.glob("unfinished*")
    copy_out(".", "ready")
    with before_each_change(events.append):
        publish(workspace, overwrite=True)
    new = results()
    assert events.count("swap") == 2 and new != old
    for failing in range(len(events)):
        restore("ready")
        expected = old
        with suppress(OSError), full_disk_at(failing):
            publish(workspace, overwrite=True)
            expected = new
        assert results() == expected and mine() == MINE, (failing, events[failing])
        assert not list(Path().glob(".out.*"))


@pytest.mark.slow
def test_a_kill_at_any_moment_leaves_one_whole_run(overwrite, command, swapping):
    old, states = results(), states_during(overwrite, "kill")
    new, seen = results(), []
    for state in states:
        restore(state)
        seen.append(found := results())
        assert found in (old, new) and mine() == MINE and not (OUT / NOTICE).exists()
        assert command(NEW, "--output", "out") == 1  # it holds results
        assert results() == found and mine() == MINE and not list(Path().glob(".out.*"))
    assert old in seen and new in seen and old != new


@pytest.mark.slow
def test_without_swaps_a_kill_leaves_a_notice_until_the_next_run(overwrite, command, in_place):
    old, states = results(), states_during(overwrite, "kill")
    new, halfway = results(), []
    for state in states:
        restore(state)
        found = results()
        assert found.items() <= old.items() or found.items() <= new.items()
        if found not in (old, new):
            assert "report.html" not in found and (OUT / NOTICE).exists()
            halfway.append(state)
        assert command(NEW, "--output", "out") == 1  # it holds results again
        assert results() == (new if found == new else old) and mine() == MINE
        assert not (OUT / NOTICE).exists()

    # The repair can be killed too.
    restore(halfway[-1])
    for state in states_during(lambda: command(NEW, "--output", "out"), "again"):
        restore(state)
        assert results() == old or (OUT / NOTICE).exists()
        assert command(NEW, "--output", "out") == 1 and results() == old
    restore(halfway[0])
    assert overwrite() == 0 and results() == new and not list(OUT.glob("unfinished*"))


def test_a_swap_keeps_the_folder_itself_and_what_is_saved_meanwhile(tmp_path, swapping):
    (folder := tmp_path / "results").mkdir()
    (folder / "old").write_text("old")
    (folder / "link").symlink_to(tmp_path)
    before = folder.stat().st_ino
    with twin.out_of_sight(folder) as place:
        (place / "old").rename(place / "new")
        assert sorted(os.listdir(folder)) == ["link", "old"]
        (folder / "notes").mkdir()
        (folder / "notes/mine").write_text("mine")
    assert sorted(os.listdir(folder)) == ["link", "new", "notes"] and not place.exists()
    assert folder.stat().st_ino == before and (folder / "notes/mine").read_text() == "mine"

    # What a kill left may hold the last copy of a file, and that is never removed.
    place.mkdir()
    (place / "only").write_text("only")
    os.link(folder / "new", place / "old")
    twin.remove_twins(folder)
    assert os.listdir(place) == ["only"] and (folder / "new").read_text() == "old"


def test_the_working_folder_and_a_large_one_are_not_swapped(tmp_path, monkeypatch):
    (folder := tmp_path.resolve() / "results" / "inner").mkdir(parents=True)
    for patch in (lambda p: p.chdir(folder), lambda p: p.setattr(twin, "_MOST_ENTRIES", 0)):
        with monkeypatch.context() as patcher:
            patch(patcher)
            with twin.out_of_sight(folder.parent) as place:
                assert place == folder.parent


def test_a_file_that_is_held_open_keeps_the_old_run(overwrite, in_place, monkeypatch, capsys):
    old, replace = results(), os.replace

    def as_on_windows(source, target):
        if OUT.resolve() / "tables/data.csv" in (source, target):
            raise PermissionError(errno.EACCES, "being used by another process", str(source))
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        assert overwrite() == 1
    assert results() == old and "data.csv is open in another program" in capsys.readouterr().err
    monkeypatch.setattr(jobs, "sample", lambda *_, **__: pytest.fail("sampled again"))
    assert overwrite() == 0


def test_ctrl_c_waits_for_the_exchange_and_is_not_lost(overwrite, in_place):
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
