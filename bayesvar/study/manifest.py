"""Which files of an output folder a run wrote. No other is ever replaced or removed."""

import hashlib
import html
import json
import re
from collections.abc import Iterator
from pathlib import Path

from bayesvar.study.sections import SECTIONS

REPORT = "report.html"
STUDY_COPY = "study.toml"
FITS = ("fit.nc", "fit-causal.nc")
MANIFEST = "bayesvar_files.json"

# Copying a folder can leave its other files this much younger than its report.
_COPYING_SECONDS = 60


def files_of(section: str, *, figure: bool = True, table: bool = True) -> list[str]:
    figures = [f"figures/{section}.pdf"] * figure
    return figures + [f"tables/{section}.csv", f"tables/{section}.tex"] * table


# No name comes from the user. A folder that has the report has the rest, so it comes last.
IN_EVERY_RUN = (*files_of("convergence", figure=False), "tables/data.csv", STUDY_COPY, REPORT)
FILES = (*FITS, *(name for section in SECTIONS for name in files_of(section)), MANIFEST)
FILES += IN_EVERY_RUN


def checksum(path: Path) -> str | None:
    """None for anything but a plain file."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_manifest(folder: Path) -> None:
    files = {name: digest for name in FILES if (digest := checksum(folder / name))}
    (folder / MANIFEST).write_text(json.dumps({"sha256": files}, indent=1), encoding="utf-8")


def own_files(folder: Path) -> list[str]:
    """The names of the results in `folder` that are still as a run wrote them, in order."""
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())["sha256"]
        own = {name for name in FILES if name in listed and listed[name] == checksum(folder / name)}
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
        own = set(_named_by_report(folder))
    return [name for name in FILES if name in {*own, MANIFEST} and (folder / name).is_file()]


def _named_by_report(folder: Path) -> Iterator[str]:
    """Version 0.1.0 wrote no manifest, but its report shows which files came with it."""
    if not (report := folder / REPORT).is_file():
        return
    page = report.read_text(encoding="utf-8", errors="replace")
    if "<dt>Versions</dt><dd>bayesvar " not in page:
        return
    names = [FITS[0], *IN_EVERY_RUN]
    if "<dt>Noncausal VAR</dt>" in page and "<dt>Causal VAR</dt>" in page:
        names.append(FITS[1])
    for section, body in re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL):
        names += files_of(section, figure="<figure>" in body, table="<table>" in body)
    study = html.unescape(page.rpartition("<pre>")[2].partition("</pre>")[0])
    latest = report.stat().st_mtime + _COPYING_SECONDS
    for name in names:
        path = folder / name
        unchanged = path.is_file() and not path.is_symlink() and path.stat().st_mtime <= latest
        if unchanged and (name != STUDY_COPY or path.read_text("utf-8", "replace") == study):
            yield name
