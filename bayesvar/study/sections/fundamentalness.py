"""The report's section on whether the plain VAR is fundamental."""

from weakref import WeakKeyDictionary

from bayesvar.common.printing import pvalue_text
from bayesvar.data.reading.table import read_table
from bayesvar.fundamentalness import Assessment, assess
from bayesvar.model.var import NoncausalVAR
from bayesvar.study.keys import Keys, checked_keys, in_study_terms, located, options_of
from bayesvar.study.plan import Study
from bayesvar.study.results import Results, Section
from bayesvar.study.sources import Source, read_file
from bayesvar.study.tables import Row, Table, number

# The tests use no draws, so the report keeps the section that its rehearsal made.
_REHEARSED: WeakKeyDictionary[NoncausalVAR, Section] = WeakKeyDictionary()


def fundamentalness_section(results: Results) -> Section | None:
    study = results.study
    if "fundamentalness" not in study.sections:
        return None
    if study.model not in _REHEARSED:
        _REHEARSED[study.model] = _section(study, *assess_study(study, {}))
    return _REHEARSED[study.model]


def assess_study(study: Study, overrides: Keys) -> tuple[Assessment, Source | None]:
    """Test the study's VAR without leads, and name its panel. `overrides` go to `assess`."""
    plain = study.models.get("Causal", study.model)
    trend = "constant" if plain.intercept and plain.trend == "none" else plain.trend
    keys: Keys = {"lags": plain.lags or None, "trend": trend}
    keys |= {"random_seed": study.sampling["random_seed"]}
    keys |= study.sections.get("fundamentalness", {})
    source = None
    if "panel" in keys and "panel" not in overrides:
        entry = keys["panel"] if isinstance(keys["panel"], dict) else {"file": keys["panel"]}
        with located("panel"):
            checked_keys(entry, ["file", *options_of(read_table)], required=["file"])
            source = read_file(entry, study.path.parent)
        keys["panel"] = source.table
    return assess(plain.data, **keys | overrides), source


def _section(study: Study, assessment: Assessment, panel: Source | None) -> Section:
    values = assessment.table
    rows = [
        Row([name, number(statistic), pvalue_text(pvalue), "yes" if rejects else "no"])
        for name, statistic, pvalue, rejects in values.itertuples(index=False)
    ]
    draws = assessment.tests["martingale"].details["bootstrap"]
    caption = f"{assessment.setup} "
    if study.sections["fundamentalness"].get("robust", True):
        caption += (
            f"The p-values come from {draws:,} bootstrap draws, which keep each date's volatility. "
            "Fitting a VAR pulls M down, so it can be near zero and still reject."
        )
    else:
        caption += (
            f"The p-values of M and Q come from {draws:,} bootstrap draws. Any others are the "
            "papers' own, which reject too often where volatility changes."
        )
    if study.regressors:
        caption += " This VAR leaves out the study's dummies and other regressors."
    if panel is not None:
        caption += f" The panel is {panel.label}, whose SHA-256 begins {panel.checksum[:16]}."
    header = ["Test", "Statistic", "p-value", f"Rejects at {100 * assessment.level:g}%"]
    meaning = "A VAR without leads is fundamental if its residuals reveal the economy's shocks."
    return Section(
        title="Is the plain VAR fundamental?",
        text=in_study_terms(meaning, assessment.headline, *assessment.findings),
        finding=[assessment.headline],
        table=Table(caption, header, rows, values),
    )
