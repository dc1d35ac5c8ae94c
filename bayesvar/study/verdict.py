"""Whether the figures of a report can be trusted, in words and as a table."""

import math
from typing import NamedTuple

import pandas as pd

from bayesvar.model.var import blocks_of
from bayesvar.study.keys import in_study_terms
from bayesvar.study.results import Results
from bayesvar.study.tables import Table, by_columns, numbers


class Verdict(NamedTuple):
    ok: bool
    title: str
    reasons: list[str]
    cautions: list[str]


def verdict_on(results: Results) -> Verdict:
    """The study has converged only if every one of its models has."""
    problems, cautions = [], []
    for label, diagnosis in results.diagnoses.items():
        problems += [f"{label} VAR: {in_study_terms(text)}" for text in diagnosis.problems]
        cautions += [f"{label} VAR: {in_study_terms(text)}" for text in diagnosis.cautions]
    if problems:
        failed = [label for label, diagnosis in results.diagnoses.items() if not diagnosis.ok]
        figures = "these figures" if results.label in failed else "the causal VAR's figures"
        return Verdict(False, f"Not converged: do not rely on {figures}.", problems, cautions)
    blocks = _blocks(results)
    fewest = math.floor(blocks[["ess_bulk", "ess_tail"]].min(axis=None))
    reason = (
        f"The chains agree (R-hat at most {blocks.rhat.max():.3f}), and every parameter has at "
        f"least {fewest:,} effective draws. This vouches for the computation, not for the model."
    )
    return Verdict(True, "Converged.", [reason], cautions)


def convergence_table(results: Results) -> Table:
    blocks = _blocks(results)
    of_model = {label: blocks_of(fit.model) for label, fit in results.fits.items()}
    columns = {
        "Block": [f"{label} VAR, {of_model[label][block].title}" for label, block in blocks.index],
        "R-hat": numbers(blocks.rhat, 3),
        "Bulk ESS": numbers(blocks.ess_bulk // 1, 0),
        "Tail ESS": numbers(blocks.ess_tail // 1, 0),
    }
    caption = "The worst R-hat and effective sample sizes (ESS) in each block of parameters."
    return by_columns(caption, columns, blocks)


def _blocks(results: Results) -> pd.DataFrame:
    tables = {label: diagnosis.blocks for label, diagnosis in results.diagnoses.items()}
    return pd.concat(tables, names=["model", "block"])
