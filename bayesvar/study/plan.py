"""A study file, read and checked."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from bayesvar.data.arguments import one_of, position_of, real_number, whole_number
from bayesvar.data.horizons import DEFAULT_START
from bayesvar.errors import InputError
from bayesvar.model.prior import Minnesota
from bayesvar.model.var import NoncausalVAR
from bayesvar.sampling.gibbs.run import SAMPLERS as GIBBS_SAMPLERS
from bayesvar.sampling.sample import DEFAULTS
from bayesvar.structural.identification import Scheme
from bayesvar.study.keys import Keys, checked_keys, entries, flag, located, options_of, text
from bayesvar.study.schemes import read_identification
from bayesvar.study.sources import Source, read_source
from bayesvar.study.variables import Variable, read_variables, scaled_by_trend_output

FORMAT = 1

_REQUIRED = ("data", "variables", "model")
_TABLES = (
    "window",
    "gordon_krenn",
    "prior",
    "causal",
    "sampling",
    "identification",
    "horizons",
    "report",
)
_LARGEST_FILE = 1_000_000
_FARTHEST_HORIZON = 1000
_SAMPLING_MINIMA = {"draws": 1, "tune": 0, "chains": 1, "cores": 1, "thin": 1, "random_seed": 0}


@dataclass(frozen=True)
class Horizons:
    """Responses and sums run from `first` to `last`. The finding is stated at `headline`."""

    first: int
    last: int
    headline: int
    tabulated: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """All that a study file asks for, with its data read and its defaults filled in."""

    path: Path
    content: str
    title: str
    sources: list[Source]
    variables: dict[str, Variable]
    # By their labels in the report: the study's own model, then any for comparison.
    models: dict[str, NoncausalVAR]
    # The options of `sample`.
    sampling: Keys
    # None for no checkpoints.
    checkpoint_seconds: float | None
    scheme: Scheme
    shock: str | None
    horizons: Horizons
    focus: str | None
    # The tables that belong to the report's sections.
    sections: dict[str, Keys]

    @property
    def model(self) -> NoncausalVAR:
        return next(iter(self.models.values()))


def read_study(path: Path, *, sections: dict[str, list[str]], sampling: Keys) -> Study:
    """Read a study. `sections` gives more tables and their keys; `sampling` overrides its own."""
    content, document = _parse(path)
    with located(path.name):
        _check_format(document)
        checked_keys(
            document, ["format", "title", *_REQUIRED, *_TABLES, *sections], required=_REQUIRED
        )
        sources = []
        for number, entry in enumerate(entries(document["data"], "data"), start=1):
            with located(f"[[data]] {entry.get('file', number)!r}"):
                sources.append(read_source(entry, path.parent))
        variables, data = read_variables(document["variables"], document.get("window", {}), sources)
        if "gordon_krenn" in document:
            with located("[gordon_krenn]"):
                variables, data = scaled_by_trend_output(document["gordon_krenn"], variables, data)
        with located("[prior]"):
            prior = Minnesota(**checked_keys(document.get("prior", {}), options_of(Minnesota)))
        with located("[model]"):
            known = ["lags", "leads", *(key for key in options_of(NoncausalVAR) if key != "prior")]
            keys = checked_keys(document["model"], known, required=["lags", "leads"])
            model = NoncausalVAR(data, prior=prior, **keys)
        models = {"Noncausal" if model.leads else "Causal": model}
        if "causal" in document:
            with located("[causal]"):
                models["Causal"] = _causal(document["causal"], model)
        with located("[sampling]"):
            options, checkpoint_seconds = _sampling(document.get("sampling", {}), sampling)
        with located("[identification]"):
            scheme, shock = read_identification(document.get("identification", {}), sources)
        with located("[horizons]"):
            horizons = _horizons(document.get("horizons", {}), model)
        with located("[report]"):
            focus = checked_keys(document.get("report", {}), ["focus"]).get("focus")
            if focus is not None:
                position_of(focus, model.names, argument="focus")
        tables = {}
        for name in [name for name in sections if name in document]:
            with located(f"[{name}]"):
                tables[name] = checked_keys(document[name], sections[name])
        return Study(
            path=path,
            content=content,
            title=text(document.get("title", path.stem), "title"),
            sources=sources,
            variables=variables,
            models=models,
            sampling=options,
            checkpoint_seconds=checkpoint_seconds,
            scheme=scheme,
            shock=shock,
            horizons=horizons,
            focus=focus,
            sections=tables,
        )


def _parse(path: Path) -> tuple[str, Keys]:
    advice = "To make a study file from your data, run: bayesvar init DATA"
    if not path.is_file():
        raise InputError(f"There is no study file {path}. {advice}")
    if path.stat().st_size > _LARGEST_FILE:
        raise InputError(f"{path} is over 1 MB, too large for a study file. {advice}")
    try:
        content = path.read_text(encoding="utf-8-sig")
        return content, tomllib.loads(content)
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8. {advice}") from None
    except tomllib.TOMLDecodeError as error:
        way_out = "Text goes in quotes, and in single quotes if it has a backslash."
        raise InputError(
            f"{path} is not valid TOML: {error}. {way_out if path.suffix == '.toml' else advice}"
        ) from None


def _check_format(document: Keys) -> None:
    if "format" not in document:
        raise InputError(f"a study file begins with the line: format = {FORMAT}")
    if (found := whole_number(document["format"], "format", minimum=1)) > FORMAT:
        raise InputError(
            f"it has format {found}, and this version reads up to format {FORMAT}. "
            "Upgrade bayesvar."
        )


def _causal(table: object, model: NoncausalVAR) -> NoncausalVAR:
    lags = checked_keys(table, ["lags"]).get("lags", model.lags)
    if not model.leads:
        raise InputError("the model has leads = 0, so it is causal already. Remove this table.")
    return NoncausalVAR(model.data, lags=lags, leads=0, trend=model.trend, prior=model.prior)


def _sampling(table: object, overrides: Keys) -> tuple[Keys, float | None]:
    known = ["sampler", *_SAMPLING_MINIMA, "checkpoint", "checkpoint_seconds"]
    keys = checked_keys(table, known) | overrides
    sampler = one_of(keys.pop("sampler", "gibbs"), DEFAULTS, "sampler")
    resumable = sampler in GIBBS_SAMPLERS
    checkpoint = flag(keys.pop("checkpoint", resumable), "checkpoint")
    if checkpoint and not resumable:
        raise InputError(f"the {sampler} sampler cannot resume. Remove checkpoint.")
    seconds = real_number(keys.pop("checkpoint_seconds", 60), "checkpoint_seconds", above=0)
    draws, tune = DEFAULTS[sampler]
    keys = {"draws": draws, "tune": tune, "chains": 4, "thin": 1, "random_seed": 1} | keys
    numbers = {key: whole_number(keys[key], key, minimum=_SAMPLING_MINIMA[key]) for key in keys}
    return {"sampler": sampler, **numbers}, seconds if checkpoint else None


def _horizons(table: object, model: NoncausalVAR) -> Horizons:
    def between(value: object, name: str, low: int, high: int) -> int:
        if not low <= (horizon := whole_number(value, name, minimum=None)) <= high:
            raise InputError(f"{name} must be from {low} to {high}, not {horizon}.")
        return horizon

    keys = checked_keys(table, ["first", "last", "headline", "tabulated"])
    first = keys.get("first", DEFAULT_START if model.leads else 0)
    first = between(first, "first", -_FARTHEST_HORIZON, 0)
    last = between(keys.get("last", 40), "last", 0, _FARTHEST_HORIZON)
    headline = between(keys.get("headline", min(20, last)), "headline", 0, last)
    usual = [k for k in (-1, 0, 4, 8, 20) if first <= k <= last]
    listed = keys.get("tabulated", [*usual, last])
    if not isinstance(listed, list):
        raise InputError(f"tabulated must be a list, such as [0, 4, 8], not {listed!r}.")
    tabulated = {headline, *(between(k, "Each of tabulated", first, last) for k in listed)}
    return Horizons(first, last, headline, tuple(sorted(tabulated)))
