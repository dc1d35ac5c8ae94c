"""Run every test that applies to a VAR, and say what follows."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesvar.common.arguments import RandomSeed, real_number, seed_of, whole_number
from bayesvar.common.printing import paragraph, pvalue_text
from bayesvar.data.checks import span_of
from bayesvar.errors import DataWarning, IdentificationWarning, InputError
from bayesvar.fundamentalness.conclusions import conclude
from bayesvar.fundamentalness.granger import granger_test
from bayesvar.fundamentalness.leads import lead_test
from bayesvar.fundamentalness.orthogonality import orthogonality_test
from bayesvar.fundamentalness.plain_var import as_var, recursive_shock
from bayesvar.fundamentalness.residual_tests import independence_test, martingale_test
from bayesvar.fundamentalness.result import HypothesisTest


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """What the tests say of a VAR. Print it for the report.

    `verdict` is "rejected" or "not rejected" where the tests of fundamentalness agree, "mixed"
    where they do not, and "uninformative" where none has power. `headline` says so in a sentence
    and `findings` explain it. `tests` has each result by name, and `setup` describes the VAR.
    """

    verdict: str
    headline: str
    findings: tuple[str, ...]
    tests: dict[str, HypothesisTest]
    level: float
    setup: str

    @property
    def table(self) -> pd.DataFrame:
        """Each test's `name`, `statistic` and `pvalue`, and whether it `rejects` at `level`."""
        rows = [(test.name, test.statistic, test.pvalue) for test in self.tests.values()]
        index = pd.Index(list(self.tests), name="test")
        table = pd.DataFrame(rows, index, ["name", "statistic", "pvalue"])
        return table.assign(rejects=table["pvalue"] <= self.level)

    def __repr__(self) -> str:
        margin = max(len(test.name) for test in self.tests.values())
        rows = [f"{'test':<{margin}}  statistic  p-value  at {100 * self.level:g}%"]
        for name, statistic, pvalue, rejects in self.table.itertuples(index=False):
            figures = f"{statistic:>z9.2f}  {pvalue_text(pvalue):>7}"
            rows.append(f"{name:<{margin}}  {figures}  {'rejects' if rejects else 'passes'}")
        headline, *others = (
            paragraph(text) for text in (self.headline, self.setup, *self.findings)
        )
        return "\n\n".join([headline, others[0], "\n".join(rows), *others[1:]])


def assess(
    data: Any,
    panel: Any = None,
    *,
    factors: int | str = "bai-ng",
    lags: int | None = None,
    trend: str | None = None,
    shock: Any = None,
    level: float = 0.05,
    bootstrap: int = 499,
    random_seed: RandomSeed = None,
) -> Assessment:
    """Test whether y_t = trend + A_1 y_{t-1} + .. + A_p y_{t-p} + e_t is fundamental, every way.

    M and Q always run. A `panel` of other series adds both Granger tests and the lead test, on its
    first `factors` principal components; a `shock` then adds the orthogonality test.

    data: a table, for a VAR with `lags` (4) and `trend` ("constant"); or a fitted statsmodels VAR.
        For bare residuals give `lags=0`, and no panel.
    shock: a series; or a variable's name, for its shock with the columns ordered recursively.
    level: a p-value at or below it rejects. It is not corrected for the number of tests.
    bootstrap: the draws for M, Q and the out-of-sample Granger test. Each p-value is the one that
        the test gives on its own with the same integer `random_seed`.
    """
    level = real_number(level, "level", above=0, below=1)
    fewest = max(int(np.ceil(1 / level)) - 1, 19)
    draws = whole_number(bootstrap, f"At level={level:g}, bootstrap", minimum=fewest)
    resampling: dict[str, Any] = {"bootstrap": draws, "random_seed": seed_of(random_seed)}
    if panel is None and (shock is not None or factors != "bai-ng"):
        raise InputError("factors and shock need a panel of other series. Give one, or drop them.")
    var = as_var(data, lags=lags, trend=trend)
    if isinstance(shock, str):
        shock = recursive_shock(var, shock)
    setup = (
        f"The VAR of {', '.join(var.data.columns)} has {var.lags} lags and trend {var.trend!r}, "
        f"and covers {span_of(var.data)}."
    )
    # The findings say so if the residuals look Gaussian.
    with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
        tests = {
            "martingale": martingale_test(var, **resampling),
            "independence": independence_test(var, **resampling),
        }
    skipped = []
    if panel is not None:
        tests["granger"] = granger_test(var, panel, factors=factors)
        count, sample = (tests["granger"].details[key] for key in ("factors", "sample"))
        setup += f" The panel gives {count} factor{'s' * (count > 1)} for {sample}."
        granger = partial(granger_test, method="out-of-sample", **resampling)
        # The in-sample test has checked the inputs, but these two need more rows than it does.
        others: dict[str, tuple[str, Callable[..., HypothesisTest]]] = {
            "granger_out_of_sample": ("out-of-sample Granger test", granger),
            "lead": ("lead test", lead_test),
        }
        for key, (title, test) in others.items():
            try:
                # Each would repeat the in-sample test's warnings about the panel.
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    tests[key] = test(var, panel, factors=count)
            except InputError as error:
                skipped.append(f"The {title} was not run. " + str(error))
        if shock is not None:
            tests["orthogonality"] = orthogonality_test(shock, panel, factors=count, lags=var.lags)
    verdict, headline, findings = conclude(tests, level)
    return Assessment(verdict, headline, (*findings, *skipped), tests, level, setup)
