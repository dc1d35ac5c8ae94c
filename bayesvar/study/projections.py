"""The [projections] table of a study: the local projections that answer to its VAR."""

from dataclasses import dataclass

import pandas as pd

from bayesvar.common.arguments import position_of, quoted, whole_number
from bayesvar.errors import InputError
from bayesvar.structural.schemes.elasticities import Elasticities
from bayesvar.structural.schemes.proxy import Proxy
from bayesvar.structural.schemes.recursive import Recursive
from bayesvar.study.keys import Keys, located
from bayesvar.study.plan import Study
from bayesvar.study.variables import read_instrument

PROJECTION_KEYS = ["shock", "instrument", "state", "lags", "last", "hac_lags"]
_USUAL_LAST = 20
_USUAL_LAGS = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectionPlan:
    # The variable that the shock moves.
    shock: str
    # Variables by name, and other series. Without any, `shock` is taken as it is.
    instruments: list[str | pd.Series]
    # The series whose current values are controls.
    before: list[pd.Series]
    state: pd.Series | None
    # What `projections.irf` and `projections.multiplier` share.
    options: Keys


def read_projections(study: Study, followed: str) -> ProjectionPlan:
    """By default the projections identify the shock `followed` as the study's scheme does."""
    keys, model, scheme = study.sections["projections"], study.model, study.scheme
    candidates = (
        followed,
        study.sections.get("responses", {}).get("size_of"),
        study.sections.get("multiplier", {}).get("spending"),
    )
    shock = keys.get("shock", next((name for name in candidates if name in model.names), None))
    if shock is None:
        raise InputError(
            f"name the variable that the {followed!r} shock moves on impact with shock, which may "
            f"be {quoted(model.names)}."
        )
    position_of(shock, model.names, argument="shock")

    instruments: list[str | pd.Series] = []
    before: list[pd.Series] = []
    if "instrument" in keys:
        given = keys["instrument"]
        with located("instrument"):
            instruments = [
                one if one in model.names else read_instrument(one, study.sources)
                for one in (given if isinstance(given, list) and given else [given])
            ]
    elif isinstance(scheme, Recursive):
        order = list(scheme.order or model.names)
        before = [model.data[name] for name in order[: order.index(followed)]]
        instruments = [] if shock == followed else [followed]
    elif isinstance(scheme, Elasticities):
        adjusted = [_adjusted(model.data, *entry) for entry in scheme.elasticities.items()]
        place = list(scheme.elasticities).index(followed)
        before, instruments = adjusted[:place], [adjusted[place]]
    elif isinstance(scheme, Proxy) and isinstance(proxy := scheme.instrument, pd.Series):
        instruments = [proxy.set_axis(proxy.index + scheme.shift)]
    else:
        raise InputError(
            "projections can follow a recursive scheme, elasticities or a single proxy, but not "
            f"this one. Give them an instrument: {shock!r} uses that variable's own surprise."
        )
    state = None
    if "state" in keys:
        with located("state"):
            state = read_instrument(keys["state"], study.sources)

    horizons, plain = study.horizons, study.models.get("Causal", model)
    last = keys.get("last", min(horizons.last, max(_USUAL_LAST, horizons.headline)))
    if whole_number(last, "last", minimum=0) > horizons.last:
        raise InputError(f"last can be at most {horizons.last}, as in [horizons], not {last}.")
    options = {
        "lags": keys.get("lags", plain.lags or _USUAL_LAGS),
        "horizons": range(last + 1),
        "trend": "constant" if model.trend == "none" else model.trend,
        "exog": pd.concat([model.exog, *before], axis=1),
        "hac_lags": keys.get("hac_lags"),
    }
    return ProjectionPlan(
        shock=shock, instruments=instruments, before=before, state=state, options=options
    )


def _adjusted(data: pd.DataFrame, policy: str, elasticities: dict[str, float]) -> pd.Series:
    """A policy variable less its automatic part. Its surprise is that variable's shock."""
    automatic = sum(value * data[name] for name, value in elasticities.items())
    terms = (f"{value:g} × {name}" for name, value in elasticities.items())
    return (data[policy] - automatic).rename(" less ".join([policy, *terms]))
