"""The report's section on whether there are leads at all."""

import pandas as pd

from bayesvar.comparison.verdict import in_words
from bayesvar.plots.leads import plot_lead_check
from bayesvar.study.results import Results, Section
from bayesvar.study.tables import Row, Table, number


def lead_check_section(results: Results) -> Section | None:
    if (check := results.lead_check) is None:
        return None
    # The answer is the report's headline, and its reason follows.
    answer, _, reason = check.verdict.partition(": ")
    verdict = [f"{answer}.", reason[0].upper() + reason[1:]] if reason else [answer]
    use = results.averaging or "The results below assume leads, whatever this check finds."
    text = (
        f"{check.verdict} The Bayes factor weighs the model against the same model without leads."
    )
    if placebos := len(check.placebo_factors):
        text += (
            " Placebos are causal data with the dynamics, volatility and outliers of these, so "
            "their factors show what can arise without anticipation. They stop once more could "
            "not change the verdict."
        )
    if results.may_drop_leads:
        text += (
            " The share of the draws that have leads need not equal P(leads): the model keeps "
            "only stable draws, which shifts its even odds, and it always uses all the rows."
        )
    figures = {
        "log_bayes_factor": check.log_factor,
        "se": check.se,
        "leads_probability": check.probability,
        "placebos": placebos,
        "placebos_as_large": int((check.placebo_factors >= check.log_factor).sum()),
    }
    cells = [number(check.log_factor), number(check.se), in_words(check.probability)]
    cells += [str(placebos), str(figures["placebos_as_large"])]
    return Section(
        title="Are there leads?",
        text=text,
        finding=[*verdict, use],
        draw=lambda: plot_lead_check(check),
        caption="The evidence for leads, and the periods that it comes from.",
        table=Table(
            "The check of leads. P(leads) follows from the factor and even odds.",
            ["Model", "Log Bayes factor", "MC error", "P(leads)", "Placebos", "As large"],
            [Row([f"{results.label} VAR", *cells])],
            pd.DataFrame(figures, pd.Index([results.label], name="model")),
        ),
    )
