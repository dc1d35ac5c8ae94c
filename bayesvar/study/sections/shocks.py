"""The report's sections on the shocks themselves: when they struck, and how fat their tails are."""

from bayesvar.data.checks import place_of
from bayesvar.model.var import estimates
from bayesvar.plots.posterior import plot_dof
from bayesvar.plots.structural import plot_shock_series
from bayesvar.posterior.arviz_compat import read_group
from bayesvar.structural.series import shock_series
from bayesvar.structural.summary import summarize
from bayesvar.study.results import Results, Section, summaries
from bayesvar.study.tables import Row, Table, band, number

_LARGEST_SHOCKS = 5


def shock_section(results: Results) -> Section:
    draws = shock_series(results.shocks[results.label], shock=results.shock)
    summary = summaries({results.label: draws})
    dated = summary.loc[results.label]
    largest = dated.loc[dated["median"].abs().nlargest(_LARGEST_SHOCKS).index].sort_index()
    rows = [Row([place_of(t), number(row["median"]), band(row)]) for t, row in largest.iterrows()]
    return Section(
        title="The shock over time",
        text=(
            "A shock is dated when it strikes, however early it was foreseen. The largest should "
            "match events that you know of."
        ),
        draw=lambda: plot_shock_series(draws),
        caption=f"The {results.shock} shock, in standard deviations.",
        table=Table("The largest shocks.", ["Date", "Median", "90% band"], rows, summary),
    )


def tails_section(results: Results) -> Section | None:
    fit = results.fits[results.label]
    if not estimates(fit.model, "dof"):
        return None
    dof = summarize(read_group(fit.idata, "posterior")["dof"]).iloc[0]
    return Section(
        title="Tails of the errors",
        text=(
            f"The t errors have {number(dof['median'], 1)} degrees of freedom, with a 90% band of "
            f"{band(dof, 90, 1)}. The fewer there are, the fatter the tails, and the better the "
            "data can tell leads from lags. With Gaussian errors they could not."
        ),
        draw=lambda: plot_dof(fit),
        caption="The posterior of the degrees of freedom, and their prior.",
    )
