"""Whether the figures of a report can be trusted, in words and as a table."""

import math
from typing import NamedTuple

import pandas as pd

from bayesvar.model.var import blocks_of
from bayesvar.study.keys import in_study_terms
from bayesvar.study.results import Results
from bayesvar.study.tables import Row, Table, number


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
    rows = [
        Row(
            [
                f"{label} VAR, {blocks_of(results.fits[label].model)[block].title}",
                number(row.rhat, 3),
                *(number(size // 1, 0) for size in (row.ess_bulk, row.ess_tail)),
            ]
        )
        for (label, block), row in blocks.iterrows()
    ]
    caption = "The worst R-hat and effective sample sizes (ESS) in each block of parameters."
    return Table(caption, ["Block", "R-hat", "Bulk ESS", "Tail ESS"], rows, blocks)


def _blocks(results: Results) -> pd.DataFrame:
    tables = {label: diagnosis.blocks for label, diagnosis in results.diagnoses.items()}
    return pd.concat(tables, names=["model", "block"])
