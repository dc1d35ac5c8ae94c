"""The output folder: where results go, and how earlier ones are kept safe.

A run works in a subfolder named after what it samples, and moves its files up once all are
written. So a run that fails leaves earlier results whole, and the same run finds its own draws.
"""

import glob
import hashlib
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryFile

from bayesvar import __version__
from bayesvar.errors import InputError
from bayesvar.model.var import NoncausalVAR
from bayesvar.study.keys import Keys
from bayesvar.study.plan import Study
from bayesvar.study.sections import SECTIONS

REPORT = "report.html"
STUDY_COPY = "study.toml"
FITS = ("fit.nc", "fit-causal.nc")

# Every file that a run can write. No name comes from the user. The report is moved last.
_FILES = (
    *FITS,
    *(f"figures/{name}.pdf" for name in SECTIONS),
    *(f"tables/{name}.{kind}" for name in (*SECTIONS, "convergence") for kind in ("csv", "tex")),
    "tables/data.csv",
    STUDY_COPY,
    REPORT,
)


@dataclass(frozen=True)
class Cache:
    """Slow results that outlast a run, each in a file named by its `fingerprint`."""

    folder: Path
    # The default output folder. Its numbered successors may hold what is wanted too.
    default: Path

    def path(self, identity: str, suffix: str = ".nc") -> Path:
        """The file that an earlier run left, or else where this one should write it."""
        name = f"cache/{identity}{suffix}"
        own = self.folder / name
        earlier = self.default.parent.glob(f"{glob.escape(self.default.name)}*/{name}")
        return own if own.exists() else min(earlier, default=own)


def fingerprint(models: Iterable[NoncausalVAR], options: Keys) -> str:
    """A name for all that decides the draws."""
    deciding = sorted((key, value) for key, value in options.items() if key != "cores")
    identity = hashlib.sha256(repr((__version__, deciding)).encode())
    for model in models:
        identity.update(repr((model, model.margins)).encode())
        identity.update(model.data.to_numpy().tobytes() + model.exog.to_numpy().tobytes())
    return identity.hexdigest()[:16]


def choose_folder(study: Study, chosen: Path | None, default: Path, *, overwrite: bool) -> Path:
    """The `chosen` folder, or else `default` with a number added if it holds results."""

    if chosen is None:
        folders = (Path(f"{default}-{run}") if run > 1 else default for run in count(1))
        chosen = next(folder for folder in folders if _is_free(folder, overwrite))
    inputs = [study.path, *(source.path for source in study.sources if source.path)]
    for target in (chosen / name for name in _FILES):
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError(
                f"The results would replace {target}, which the study reads. "
                "Name another folder with --output."
            )
    if not _is_free(chosen, overwrite):
        raise InputError(f"{chosen} holds earlier results. Change --output, or add --overwrite.")
    return chosen


def _is_free(folder: Path, overwrite: bool) -> bool:
    return overwrite or not any((folder / name).exists() for name in _FILES)


def open_workspace(study: Study, folder: Path) -> Path:
    """Make the run's subfolder, and find out before sampling whether it can be written."""
    workspace = folder / f"unfinished-{fingerprint(study.models.values(), study.sampling)}"
    try:
        workspace.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=workspace).close()
    except OSError as error:
        raise InputError(
            f"Cannot write to the folder {folder} ({error.strerror}). Name another with --output."
        ) from error
    return workspace


def publish(workspace: Path, *, overwrite: bool) -> None:
    """Move the finished files up, and remove earlier results that have no successor."""
    folder = workspace.parent
    if not _is_free(folder, overwrite):
        raise InputError(f"Other results appeared in {folder} during this run, and were kept.")
    for name in _FILES:
        if (workspace / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            (workspace / name).replace(folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    shutil.rmtree(workspace)
