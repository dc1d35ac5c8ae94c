"""Exchange a folder's results for those in a workspace: all of them, or none.

The earlier files move out, the report first. Then the new ones move in, the report last. So two
runs never mix, and a folder with a report is whole. A journal lets the exchange be undone: at
once after a failure, and by the next run after a kill.
"""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bayesvar.common.arguments import first_few
from bayesvar.common.files import PARTIAL_FILES, move, uninterrupted, write_whole
from bayesvar.errors import InputError
from bayesvar.study.manifest import FILES, FITS, REPORT, checksum, own_files, write_manifest

WORKSPACE_PREFIX = "unfinished-"

_JOURNAL = "journal.json"
_REPLACED = "replaced"
_DRAWS = (*FITS, "*.checkpoint", "*-partial.nc")


def publish(workspace: Path, *, overwrite: bool) -> None:
    """Move the finished files up, and remove earlier results that have no successor."""
    folder = workspace.parent
    write_manifest(workspace)
    new = {name: digest for name in FILES if (digest := checksum(workspace / name))}
    for name in new:  # or a power cut could leave empty files in place of the old ones
        with (workspace / name).open("r+b") as file:
            os.fsync(file.fileno())
    old = replaceable(folder, new)
    if old and not overwrite:
        raise InputError(f"Other results appeared in {folder} during this run, and were kept.")
    with uninterrupted():
        write_whole(workspace / _JOURNAL, json.dumps(new).encode())
        try:
            for name in reversed(old):
                _move(name, folder, workspace / _REPLACED)
            for name in new:
                _move(name, workspace, folder)
        except BaseException as error:
            _undo_after(error, workspace, name)
            raise
        with suppress(OSError):  # the results are in place, whatever is left here
            (workspace / _JOURNAL).unlink()
            clear(workspace, draws=True)


def replaceable(folder: Path, wanted: Iterable[str]) -> list[str]:
    """The earlier results in `folder`, provided that no other file has a `wanted` name."""
    own = own_files(folder)
    if taken := [name for name in wanted if name not in own and os.path.lexists(folder / name)]:
        raise InputError(
            f"The results would replace {first_few(str(folder / name) for name in taken)}, which "
            "bayesvar did not write, or which changed since. Move or delete "
            f"{'them' if taken[1:] else 'it'}, or name another folder with --output."
        )
    return own


def cut_short(folder: Path) -> list[Path]:
    """The workspaces whose exchange with `folder` was stopped on the way."""
    return [journal.parent for journal in folder.glob(f"{WORKSPACE_PREFIX}*/{_JOURNAL}")]


def settle(workspace: Path) -> None:
    """Undo an exchange unless the report has moved. If this is stopped too, it can be repeated."""
    folder, journal = workspace.parent, workspace / _JOURNAL
    published = not (workspace / REPORT).exists()
    if not published:
        try:
            new = dict(json.loads(journal.read_bytes()))
        except (ValueError, TypeError):
            raise InputError(
                f"A run was stopped while it replaced the results in {folder}, and {journal} is "
                "damaged. Name another folder with --output."
            ) from None
        for name in FILES:
            moved = name in new and not (workspace / name).exists()
            if moved and checksum(folder / name) == new[name]:
                _move(name, folder, workspace)
        for name in FILES:
            if (workspace / _REPLACED / name).exists() and not os.path.lexists(folder / name):
                _move(name, workspace / _REPLACED, folder)
    journal.unlink()
    clear(workspace, draws=published)


def clear(workspace: Path, *, draws: bool) -> None:
    """Remove what runs wrote in `workspace`, with or without their `draws`, and empty folders."""
    replaced = workspace / _REPLACED
    paths = [replaced / name for name in FILES] + [workspace / n for n in FILES if n not in FITS]
    paths += [path for name in (PARTIAL_FILES, *_DRAWS * draws) for path in workspace.glob(name)]
    for path in filter(Path.exists, paths):
        path.unlink()
    for base in (replaced, workspace):
        for folder in filter(Path.exists, (base / "figures", base / "tables", base)):
            with suppress(OSError):  # it holds draws, or somebody's own files
                folder.rmdir()


def _move(name: str, source: Path, target: Path) -> None:
    if not (parent := (target / name).parent).exists():
        parent.mkdir(parents=True)
    move(source / name, target / name)


def _undo_after(error: BaseException, workspace: Path, name: str) -> None:
    folder = workspace.parent
    if isinstance(error, PermissionError):
        error.add_note(f"If {folder / name} is open in another program, close it.")
    try:
        settle(workspace)
    except OSError:
        error.add_note(f"The next run puts the earlier results back in {folder}.")
    else:
        error.add_note(f"Nothing in {folder} was replaced.")
