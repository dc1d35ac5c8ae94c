"""The report's section on the coefficients of dummies, other regressors and the intercept."""

from bayesvar.posterior.arviz_compat import read_group
from bayesvar.study.results import Results, Section, summaries
from bayesvar.study.tables import Row, Table, band, decimals_for, number


def regressors_section(results: Results) -> Section | None:
    model = results.study.model
    if not model.regressors:
        return None
    # The user's own come before the intercept and the trend.
    order = sorted(model.regressors, key=lambda name: name not in model.exog)
    draws = {
        label: read_group(fit.idata, "posterior")["exog_coefs"]
        .sel(regressor=order)
        .transpose(..., "equation")
        for label, fit in results.fits.items()
    }
    summary = summaries(draws, above=0)
    own, *others = draws
    header = ["Coefficient of", "Median", "90% band", "P(> 0)"]
    header += [title for label in others for title in (f"{label} VAR", "90% band")]
    rows = []
    for (regressor, equation), row in summary.xs(own).iterrows():
        decimals = decimals_for(row[["lower_90", "upper_90"]])
        cells = [f"{regressor} in {equation}", number(row["median"], decimals)]
        cells += [band(row, 90, decimals), number(row["prob_above_0"])]
        for label in others:
            other = summary.loc[label, regressor, equation]
            cells += [number(other["median"], decimals), band(other, 90, decimals)]
        rows.append(Row(cells))

    text = "A coefficient is what one more unit of a regressor adds to a variable's equation."
    if model.exog.size:
        backward = ", and the leads carry it backward" if model.leads else ""
        text += f" It acts like an error: the lags carry it forward{backward}."
        text += " The shocks are measured without it."
    if model.intercept and model.trend != "none":
        text += (
            " The intercept and any terms of the trend are corrections to the least-squares "
            "trend, for a time that runs from −1 to 1."
        )
    caption = "The regressors' coefficients, in the units of each equation's variable."
    return Section(title="Regressors", text=text, table=Table(caption, header, rows, summary))
