"""The [leads] table of a study, and the file that keeps its check for later runs."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd

from bayesvar.common.arguments import true_or_false, whole_number
from bayesvar.comparison.leads.check import _MOST_PLACEBOS, LeadCheck
from bayesvar.errors import InputError
from bayesvar.model.var import NoncausalVAR, has_leads
from bayesvar.study.keys import Keys, checked_keys, in_study_terms


def read_leads(table: object, model: NoncausalVAR) -> Keys | None:
    """The options of `check_leads`, or None for no check."""
    keys = checked_keys(table, ["check", "placebos"])
    placebos = whole_number(keys.get("placebos", 0), "placebos", minimum=0)
    if placebos > _MOST_PLACEBOS:
        raise InputError(f"placebos can be at most {_MOST_PLACEBOS:,}, not {placebos:,}.")
    if not true_or_false(keys.pop("check", True), "check"):
        return None
    if not has_leads(model):
        raise InputError("the model has no leads to check. Remove this table.")
    return keys


def check_as_json(check: LeadCheck, dates: pd.Index) -> str:
    """Dates go by their positions in `dates`, and the verdict in a study's terms."""
    record = {field.name: getattr(check, field.name) for field in fields(check)}
    record |= {
        "verdict": in_study_terms(check.verdict),
        "placebo_factors": check.placebo_factors.tolist(),
        "gains": [check.gains.tolist(), dates.get_indexer(check.gains.index).tolist()],
        "rows": dates.get_indexer(check.rows).tolist(),
    }
    return json.dumps(record)


def check_from_json(text: str, dates: pd.Index) -> LeadCheck:
    record = json.loads(text)
    gains, positions = record["gains"]
    record |= {
        "placebo_factors": np.array(record["placebo_factors"], dtype=float),
        "gains": pd.Series(gains, dates.take(positions), name="gain"),
        "rows": dates.take(record["rows"]),
    }
    return LeadCheck(**record)
