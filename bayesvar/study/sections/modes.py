"""The report's section on separate modes of the posterior."""

from bayesvar.study.results import Results, Section
from bayesvar.study.tables import by_columns, numbers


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
    if results.may_drop_leads:
        found += " Draws without leads are no mode of their own, and count with the first."
    columns = {
        "Mode": list(map(str, modes.index)),
        "Share": numbers(modes["share"], 3),
        "MC error": numbers(modes["mcse"], 3),
        "Entries": numbers(modes["entries"], 0),
        **{f"L{lead[1:]}": numbers(modes[lead]) for lead in modes.columns[3:]},
    }
    caption = (
        "The modes. Entries counts how often a chain came from another, and a lead is the mean "
        "of a variable's coefficient on its own next value."
    )
    return Section(title="Modes", text=f"{text} {found}", table=by_columns(caption, columns, modes))
