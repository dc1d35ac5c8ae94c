"""A study file, read and checked."""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from bayesvar.common.arguments import one_of, position_of, true_or_false, whole_number
from bayesvar.common.horizons import DEFAULT_START
from bayesvar.errors import InputError
from bayesvar.model.priors.hierarchical import Hierarchical
from bayesvar.model.var import LAWS, PRIORS, ROBUST, NoncausalVAR, has_leads, is_robust, variant
from bayesvar.structural.identification import Scheme
from bayesvar.study.comparing import ComparisonPlan, read_comparison
from bayesvar.study.document import read_document
from bayesvar.study.forecasting import EvaluationPlan, ForecastPlan, read_evaluation, read_forecast
from bayesvar.study.keys import (
    Keys,
    checked_keys,
    entries,
    located,
    options_of,
    refuse_minnesota_keys,
    text,
)
from bayesvar.study.leads import read_leads
from bayesvar.study.regressors import Regressor, read_regressors
from bayesvar.study.sampling import read_sampling
from bayesvar.study.schemes import read_identification
from bayesvar.study.sources import Source, read_sources
from bayesvar.study.variables import Variable, read_variables, scaled_by_trend_output

FORMAT = 1
Result = TypeVar("Result")

_REQUIRED = ("data", "variables", "model")
_TABLES = (
    "window",
    "gordon_krenn",
    "dummies",
    "regressors",
    "prior",
    "errors",
    "leads",
    "causal",
    "sampling",
    "identification",
    "horizons",
    "report",
    "comparison",
    "forecast",
    "evaluation",
)
_FARTHEST_HORIZON = 1000


@dataclass(frozen=True)
class Horizons:
    """Responses and sums run from `first` to `last`. The finding is stated at `headline`."""

    first: int
    last: int
    headline: int
    tabulated: tuple[int, ...]

    @property
    def from_impact(self) -> list[int]:
        return [horizon for horizon in self.tabulated if horizon >= 0]


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """All that a study file asks for, with its data read and its defaults filled in."""

    path: Path
    content: str
    title: str
    sources: list[Source]
    variables: dict[str, Variable]
    regressors: list[Regressor]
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
    # The options of `check_leads`, or None for no check.
    lead_check: Keys | None
    comparison: ComparisonPlan | None
    forecast: ForecastPlan | None
    evaluation: EvaluationPlan | None
    # The tables that belong to the report's sections.
    sections: dict[str, Keys]

    @property
    def model(self) -> NoncausalVAR:
        return next(iter(self.models.values()))


def read_study(
    path: Path, *, sections: dict[str, list[str]], sampling: Keys, content: str | None = None
) -> Study:
    """Read a study. `sections` gives more tables and their keys; `sampling` overrides its own.

    `content`, if it is given, stands for the text of the file.
    """
    content, document = (
        read_document(path) if content is None else (content, tomllib.loads(content))
    )

    def table(name: str, reader: Callable[..., Result], *arguments: Any) -> Result:
        with located(f"[{name}]"):
            return reader(document.get(name, {}), *arguments)

    with located(path.name):
        _check_format(document)
        checked_keys(
            document, ["format", "title", *_REQUIRED, *_TABLES, *sections], required=_REQUIRED
        )
        sources = []
        for number, entry in enumerate(entries(document["data"], "data"), start=1):
            with located(f"[[data]] {entry.get('file', number)!r}"):
                sources += read_sources(entry, path.parent)
        variables, data = read_variables(document["variables"], document.get("window", {}), sources)
        if "gordon_krenn" in document:
            variables, data = table("gordon_krenn", scaled_by_trend_output, variables, data)
        with located("[model]"):
            known = ["lags", "leads", "no_leads", "trend", "intercept", "robust"]
            keys = checked_keys(document["model"], known, required=["lags", "leads"])
            true_or_false(keys.get("intercept", False), "intercept")
            robust = true_or_false(keys.pop("robust", False), "robust")
        usual = ROBUST if robust else {}
        keys["prior"] = table("prior", _part, "kind", PRIORS, usual.get("prior"))
        keys["errors"] = table("errors", _part, "law", LAWS, usual.get("errors"))
        regressors = read_regressors(document, sources, data)
        with located("[model]"):
            exog = {regressor.name: regressor.values for regressor in regressors}
            model = NoncausalVAR(data, exog=exog, **usual | keys)
        models = {"Noncausal" if model.leads else "Causal": model}
        if "causal" in document:
            models["Causal"] = table("causal", _causal, model)
        options, checkpoint_seconds = table("sampling", read_sampling, model, sampling)
        lead_check = comparison = forecast = evaluation = None
        if "leads" in document or (has_leads(model) and (robust or is_robust(model))):
            lead_check = table("leads", read_leads, model)
        if "comparison" in document:
            comparison = table("comparison", read_comparison, model, options)
        if "forecast" in document:
            forecast = table("forecast", read_forecast, model, regressors)
        if "evaluation" in document:
            with located("[evaluation]"):
                evaluation = read_evaluation(document["evaluation"], _rivals(models), options)
        scheme, shock = table("identification", read_identification, sources)
        averaged = comparison.models.values() if comparison and comparison.average else []
        horizons = table("horizons", _horizons, any(each.leads for each in (model, *averaged)))
        with located("[report]"):
            focus = checked_keys(document.get("report", {}), ["focus"]).get("focus")
            if focus is not None:
                position_of(focus, model.names, argument="focus")
        own = {key: table(key, checked_keys, sections[key]) for key in sections if key in document}
        return Study(
            path=path,
            content=content,
            title=text(document.get("title", path.stem), "title"),
            sources=sources,
            variables=variables,
            regressors=regressors,
            models=models,
            sampling=options,
            checkpoint_seconds=checkpoint_seconds,
            scheme=scheme,
            shock=shock,
            horizons=horizons,
            focus=focus,
            lead_check=lead_check,
            comparison=comparison,
            forecast=forecast,
            evaluation=evaluation,
            sections=own,
        )


def _check_format(document: Keys) -> None:
    if "format" not in document:
        raise InputError(f"a study file begins with the line: format = {FORMAT}")
    if (found := whole_number(document["format"], "format", minimum=1)) > FORMAT:
        raise InputError(
            f"it has format {found}, and this version reads up to format {FORMAT}. "
            "Upgrade bayesvar."
        )


def _part(table: object, key: str, kinds: Mapping[str, type], usual: Any) -> Any:
    """The `usual` prior or law, by default the first of `kinds`, but for what the table names."""
    usual = usual or next(iter(kinds.values()))()
    given = table if isinstance(table, dict) else {}
    kind = kinds[one_of(given.get(key, usual._kind), kinds, key)]
    if kind is Hierarchical:
        refuse_minnesota_keys(given)
    keys = vars(usual) | checked_keys(table, [key, *options_of(kind)])
    return kind(**{name: keys[name] for name in options_of(kind) if name in keys})


def _causal(table: object, model: NoncausalVAR) -> NoncausalVAR:
    lags = checked_keys(table, ["lags"]).get("lags", model.lags)
    if not model.leads:
        raise InputError("the model has leads = 0, so it is causal already. Remove this table.")
    return variant(model, lags=lags, leads=0, no_leads=(), margins=None)


def _rivals(models: dict[str, NoncausalVAR]) -> dict[str, NoncausalVAR]:
    """The models to evaluate. Without [causal], the benchmark has a lag for each lag and lead."""
    if "Causal" in models:
        return models
    model = models["Noncausal"]
    return models | {"Causal": _causal({"lags": model.lags + model.leads}, model)}


def _horizons(table: object, leads: bool) -> Horizons:
    def between(value: object, name: str, low: int, high: int) -> int:
        if not low <= (horizon := whole_number(value, name, minimum=None)) <= high:
            raise InputError(f"{name} must be from {low} to {high}, not {horizon}.")
        return horizon

    keys = checked_keys(table, ["first", "last", "headline", "tabulated"])
    first = keys.get("first", DEFAULT_START if leads else 0)
    first = between(first, "first", -_FARTHEST_HORIZON, 0)
    last = between(keys.get("last", 40), "last", 0, _FARTHEST_HORIZON)
    headline = between(keys.get("headline", min(20, last)), "headline", 0, last)
    usual = [k for k in (-1, 0, 4, 8, 20) if first <= k <= last]
    listed = keys.get("tabulated", [*usual, last])
    if not isinstance(listed, list):
        raise InputError(f"tabulated must be a list, such as [0, 4, 8], not {listed!r}.")
    tabulated = {headline, *(between(k, "Each of tabulated", first, last) for k in listed)}
    return Horizons(first, last, headline, tuple(sorted(tabulated)))
