"""The report's section on separate modes of the posterior."""

from bayesvar.study.results import Results, Section
from bayesvar.study.tables import Row, Table, number


def modes_section(results: Results) -> Section | None:
    study = results.study
    if not study.model.leads:
        return None
    diagnosis = results.diagnoses[results.label]
    modes, tempered = diagnosis.modes, study.sampling["sampler"] == "tempered"
    text = (
        "Persistence can lie in the lags or in the leads, so the posterior may have separate "
        "modes that disagree about anticipation."
    )
    if len(modes) == 1:
        found = "The tempered sampler, which moves between modes, found only one."
        return Section(title="Modes", text=f"{text} {found}") if tempered else None
    if diagnosis.ok:
        found = (
            f"There are {len(modes)}. The chains moved between them, so their shares are posterior "
            "probabilities, and all the results mix the modes in these proportions."
        )
    else:
        remedy = "raise draws" if tempered else 'set sampler = "tempered"'
        found = (
            f"The draws lie in {len(modes)}, but the chains have not converged, so the shares are "
            f"not probabilities. To weigh the modes, {remedy} in [sampling] and run again."
        )
    leads = list(modes.columns[3:])
    rows = [
        Row(
            [
                str(mode),
                *(number(row[column], 3) for column in ("share", "mcse")),
                number(row["entries"], 0),
                *map(number, row[leads]),
            ]
        )
        for mode, row in modes.iterrows()
    ]
    caption = (
        "The modes. Entries counts how often a chain came from another, and a lead is the mean "
        "of a variable's coefficient on its own next value."
    )
    header = ["Mode", "Share", "MC error", "Entries", *(f"L{title[1:]}" for title in leads)]
    return Section(title="Modes", text=f"{text} {found}", table=Table(caption, header, rows, modes))
