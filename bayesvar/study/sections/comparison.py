"""The report's sections on which models the data favour, and on averages over them."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.comparison.candidates import lag_tightness_of
from bayesvar.comparison.verdict import in_words, odds_on_leads
from bayesvar.data.checks import place_of
from bayesvar.model.var import NoncausalVAR, estimates
from bayesvar.plots.structural import plot_irf, plot_multiplier
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.structural.schemes.restrictions import Signs
from bayesvar.structural.shocks import Shocks
from bayesvar.study.keys import in_study_terms
from bayesvar.study.results import Results, Section, summaries
from bayesvar.study.sections.multiplier import multiplier_of, multiplier_table, stated_horizon
from bayesvar.study.sections.paths import by_horizon, kind_of_response, responses_of
from bayesvar.study.tables import band, by_columns, number, numbers

_AVERAGE, _OWN = "Model average", "Study's own"


def comparison_section(results: Results) -> Section | None:
    comparison, plan = results.comparison, results.study.comparison
    if comparison is None or plan is None:
        return None
    table, names = comparison.table, comparison.table.index
    values = table.assign(
        lag_tightness=[lag_tightness_of(plan.models[name]) for name in names],
        sampler=[
            read_group(comparison.fits[name].idata, "posterior").attrs["sampler"] for name in names
        ],
        problems=[
            in_study_terms(*comparison.problems.get(name, ()), sampler="[comparison]")
            for name in names
        ],
    )
    own = _own_model(results.study.model, plan.models)
    columns = {
        "Model": [
            name + " (the study's own)" * (name == own) + " (unreliable)" * bool(problems)
            for name, problems in values.problems.items()
        ],
        "Log evidence": numbers(table.log_evidence),
        "MC error": list(map(_error, table.se)),
        "Prior": numbers(table.prior, 3),
        "Posterior": numbers(table.posterior, 3),
        "Dof": [number(dof, 1) if np.isfinite(dof) else "Gaussian" for dof in table.dof],
    }
    caption = (
        "The models, the most probable first. VAR(r,s) has r lags and s leads, and Dof is the "
        "median of its errors' degrees of freedom."
    )
    if not _fixes_tightness(results):
        values = values.drop(columns="lag_tightness")
    if droppable := any(estimates(one, "has_leads") for one in plan.models.values()):
        columns["With leads"] = numbers(table.leads_share)
        caption += " With leads is the share of its draws that keep them."
    # The verdict says where the rows end, if the last were left out.
    first = results.study.model.data.index[plan.models[comparison.best].margins[0]]
    verdict = in_study_terms(comparison.verdict, sampler="[comparison]")
    text = (
        "A model's evidence is the density that it gave these data before it saw them. It rewards "
        f"fit and charges for loose priors and idle coefficients. All {len(names)} models are "
        f"judged on the same periods, from {place_of(first)} on. {verdict}"
    )
    if droppable:
        text += (
            " A model with leads gives even odds to dropping them. So the probability of leads "
            "counts only the draws that keep them, and it starts from about half the prior "
            "probability of those models."
        )
    if plan.temper and (retried := (values.sampler == "tempered").sum()):
        text += f" The chains of {retried} of them disagreed, so the tempered sampler took over."
    finding = [f"The study compares {len(names)} models.", verdict]
    if droppable and results.lead_check is not None:
        # Otherwise two verdicts on one question would stand side by side, unexplained.
        finding.append(
            "On whether there are leads, go by the check of leads, which starts from even odds."
        )
    if own and own != comparison.best:
        finding.append(
            "The probability of the study's own model, on which the findings above rest, is "
            f"{in_words(table.posterior[own])}."
        )
    return Section(
        title="Which model do the data favour?",
        text=text,
        finding=finding,
        table=by_columns(caption, columns, values),
    )


def leads_section(results: Results) -> Section | None:
    comparison, plan = results.comparison, results.study.comparison
    if comparison is None or plan is None or comparison.table.has_leads.nunique() == 1:
        return None
    if not _fixes_tightness(results):
        return None
    tightness = pd.Series({name: lag_tightness_of(one) for name, one in plan.models.items()})
    table = comparison.table.assign(tightness=tightness)
    held = sorted(set(table.tightness[table.lags > 0]))
    # A model without lags is the same at every tightness.
    groups = {f"{value:g}": table[(table.tightness == value) | (table.lags == 0)] for value in held}
    groups = (groups if len(groups) > 1 else {}) | {"all": table}
    values = pd.DataFrame.from_dict(
        {name: _on_leads(group, plan.prior_of_leads) for name, group in groups.items()}, "index"
    ).rename_axis("lag_tightness")
    columns = {
        "Among": ["All models" if name == "all" else f"lag_tightness = {name}" for name in groups],
        "Log Bayes factor": numbers(values.log_bayes_factor),
        "MC error": list(map(_error, values.se)),
        "P(leads)": numbers(values.leads_probability, 3),
        "Weight": numbers(values.weight, 3),
    }
    text = (
        "Lags that the prior holds too tightly leave persistence for the leads to take up, and "
        "that can pass for evidence of leads. "
    )
    finding = []
    if len(groups) > 1:
        each = values.drop("all")
        text += "Go by the tightness that has the most weight."
        if each.weight.idxmax() == each.index[-1]:
            text += " Here that is the loosest, so a still larger lag_tightness may do better."
        if np.isfinite(each.se).all():
            shares = [f"{in_words(row.leads_probability)} at {at}" for at, row in each.iterrows()]
            listed = f"{', '.join(shares[:-1])} and {shares[-1]}"
            finding = [f"By lag_tightness, the probability of leads is {listed}."]
    else:
        text += "To check, list several values of lag_tightness in [comparison]."
    if comparison.favours_leads is None:
        text += " Overall the comparison cannot tell, for the reason given above."
    return Section(
        title="Probability of leads",
        text=text,
        finding=finding,
        table=by_columns(
            f"Leads against none, from a prior probability of {plan.prior_of_leads:g}. A positive "
            "log Bayes factor favours leads. Weight is the posterior probability of these models.",
            columns,
            values,
        ),
    )


def average_multiplier_section(results: Results) -> Section | None:
    if "multiplier" not in results.study.sections:
        return None
    draws = _beside_own(results, lambda shocks: multiplier_of(results, shocks))
    if not draws:
        return None
    summary, headline = summaries(draws, above=1), stated_horizon(results)
    row = summary.loc[_AVERAGE, headline]
    return Section(
        title="Average multiplier",
        text=_mixture_in_words(results, "multiplier"),
        finding=[
            f"Averaged over the models, the multiplier is {number(row['median'])} {band(row)} "
            f"after {results.periods(headline)}.",
            *_doubts(results),
        ],
        draw=lambda: plot_multiplier(draws),
        caption="The multiplier averaged over the models, beside that of the study's own model.",
        table=multiplier_table(results, summary, "The multiplier, averaged over the models."),
    )


def average_responses_section(results: Results) -> Section | None:
    draws = _beside_own(results, lambda shocks: responses_of(results, shocks))
    if not draws:
        return None
    subject = f"{kind_of_response(results).capitalize()}s to the {results.shock} shock"
    return Section(
        title="Average responses",
        text=_mixture_in_words(results, "responses"),
        draw=lambda: plot_irf(draws),
        caption=f"{subject} averaged over the models, beside those of the study's own model.",
        table=by_horizon(
            f"{subject} by horizon, averaged over the models",
            summaries(draws),
            results.study.horizons.tabulated,
        ),
    )


def _fixes_tightness(results: Results) -> bool:
    return not math.isnan(lag_tightness_of(results.study.model))


def _own_model(model: NoncausalVAR, grid: dict[str, NoncausalVAR]) -> str | None:
    """The name in `grid` of the study's own model, whose margins may be wider there."""

    def form(one: NoncausalVAR) -> tuple[object, ...]:
        return one.lags, one.leads, one.no_leads if one.leads else (), one.prior

    return next((name for name, one in grid.items() if form(one) == form(model)), None)


def _on_leads(group: pd.DataFrame, share: float) -> dict[str, float]:
    """Leads against none within `group`, whose two sides start level."""
    counts = group.has_leads.map(group.has_leads.value_counts())
    factor = odds_on_leads(group.assign(prior=1 / counts))
    odds = factor._replace(value=factor.value + math.log(share / (1 - share)))
    return {
        "log_bayes_factor": factor.value,
        "se": factor.se,
        "leads_probability": odds.probability,
        "weight": group.posterior.sum(),
    }


def _error(se: float) -> str:
    return number(se, 3) if math.isfinite(se) else "unbounded"


def _beside_own(
    results: Results, compute: Callable[[Shocks], xr.DataArray]
) -> dict[str, xr.DataArray]:
    """The average and the study's own result, or nothing if there is no average."""
    comparison, plan = results.comparison, results.study.comparison
    if comparison is None or plan is None or not plan.average:
        return {}
    names = {fit: name for name, fit in comparison.fits.items()}
    average = comparison.average(lambda fit: compute(results.compared_shocks(names[fit], fit)))
    return {_AVERAGE: average, _OWN: compute(results.shocks[results.label])}


def _mixture_in_words(results: Results, subject: str) -> str:
    text = (
        f"Each model supplies draws of the {subject} in proportion to its posterior probability, "
        "so the bands include the doubt about which model is right."
    )
    if isinstance(results.study.scheme, Signs):
        text += " These probabilities ignore how often each model meets the signs."
    return " ".join([text, *_doubts(results)])


def _doubts(results: Results) -> list[str]:
    doubtful = results.comparison and results.comparison.problems
    return ["This average rests on some unreliable evidence."] if doubtful else []
