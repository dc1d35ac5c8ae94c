"""A model as a dataset that netCDF can hold, and back. Stored files depend on this layout."""

import json
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from bayesvar.errors import DataWarning
from bayesvar.model.var import LAWS, PRIORS, NoncausalVAR

# What a file of an earlier format means by leaving an option out.
_ABSENT = {"exog": [], "intercept": False, "margins": None, "errors": {}}


def record_of(model: NoncausalVAR) -> xr.Dataset:
    """The data, their row labels (period ordinals, or row numbers) and the options as JSON."""
    data = model.data
    dated = isinstance(data.index, pd.PeriodIndex)
    options = {
        "names": model.names,
        "frequency": data.index.freqstr if dated else None,
        "index_name": None if data.index.name is None else str(data.index.name),
        "lags": model.lags,
        "leads": model.leads,
        "no_leads": model.no_leads,
        "trend": model.trend,
        "prior": {"kind": model.prior._kind} | model.prior._options(),
        "errors": {"kind": model.errors._kind} | vars(model.errors),
        "exog": list(model.exog.columns),
        "intercept": model.intercept,
        "margins": model.margins,
    }
    labels = data.index.asi8 if dated else data.index.to_numpy(dtype=np.int64)
    arrays = {"data": (("row", "column"), data.to_numpy()), "labels": (("row",), labels)}
    if options["exog"]:
        arrays["exog"] = ("row", "regressor"), model.exog.to_numpy()
    return xr.Dataset(arrays, attrs={"options": json.dumps(options)})


def model_from(record: xr.Dataset) -> NoncausalVAR:
    options = _ABSENT | json.loads(record.attrs["options"])
    labels, frequency = record["labels"].to_numpy(), options["frequency"]
    index = pd.PeriodIndex.from_ordinals(labels, freq=frequency) if frequency else pd.Index(labels)
    data = pd.DataFrame(
        record["data"].to_numpy(), index.rename(options["index_name"]), options["names"]
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # given when the model was first made
        return NoncausalVAR(
            data,
            lags=options["lags"],
            leads=options["leads"],
            no_leads=options["no_leads"],
            trend=options["trend"],
            prior=PRIORS[options["prior"].pop("kind", "minnesota")](**options["prior"]),
            errors=LAWS[options["errors"].pop("kind", "student-t")](**options["errors"]),
            exog={name: record["exog"].to_numpy()[:, j] for j, name in enumerate(options["exog"])},
            intercept=options["intercept"],
            margins=options["margins"],
        )
