"""Damaged and absurd study files give a study or an InputError, never a traceback or a hang.

Each sample is a sound study in which one value is replaced, or some text is changed at random.
It is read and its report is rehearsed, which is all that a run does before it samples.
"""

import argparse
import faulthandler
import random
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import bayesvar as bv
from bayesvar.study.plan import read_study
from bayesvar.study.run import _rehearse
from bayesvar.study.sections import KEYS

REFUSAL_SECONDS = 2
HANG_SECONDS = 300
BASE = """format = 1
title = "A study"
data = [{file = "data.csv"}]
variables = [{name = "spending", scale = 1, lag = 0, difference = 0}, {name = "gdp", unit = "x"}]
[model]
lags = 1
leads = 1
no_leads = ["spending"]
trend = "linear"
"""
TABLES = (
    "",
    '[window]\nstart = "1970Q1"\nend = 2005',
    '[[dummies]]\ndate = ["1975Q2"]',
    '[[regressors]]\nname = "r"\ncolumn = "other"\nlags = 1\nsubtract = 1\nat_least = 0.5',
    "[prior]\nlag_tightness = 0.2\ncross = 0.5\ndecay = 1\ndof_mean = 7\nown_lag_mean = 0",
    '[errors]\nlaw = "student-t"\ndof = 5\nvolatility = "constant"',
    "[leads]\ncheck = true\nplacebos = 9\n[causal]\nlags = 2",
    "[sampling]\ndraws = 50\ntune = 9\nchains = 2\nthin = 1\ncores = 1\ncheckpoint_seconds = 9",
    '[identification]\norder = ["gdp", "spending"]\nshock = "gdp"',
    '[identification]\nscheme = "max-share"\nvariable = "gdp"\nstart = 0\nend = 8\npositive_at = 0',
    '[identification]\nscheme = "proxy"\ninstrument = "other"\nshift = 0\nname = "z"',
    '[identification]\nscheme = "signs"\nrestrictions = {a = {gdp = "+"}}\nrotations = 50',
    '[identification]\nscheme = "elasticities"\nelasticities = {spending = {gdp = 0.1}}',
    "[horizons]\nfirst = -2\nlast = 8\nheadline = 4\ntabulated = [0, 4]",
    '[responses]\ncumulative = true\nsize = 1\nsize_of = "spending"\njoint = false',
    '[multiplier]\nspending = "spending"\noutput = "gdp"\nratio = 5\nrate = 0.01',
    '[tax_multiplier]\ntax = "spending"\noutput = "gdp"\nratio = 5',
    "[projections]\nlags = 2\nlast = 4\nhac_lags = 2",
    '[historical_decomposition]\nvariables = ["gdp"]\ndraws = 9\n[report]\nfocus = "gdp"',
    "[comparison]\nlags = [1, 2]\nleads = [0, 1]\nprior_of_leads = 0.5\ntune = 9",
    "[forecast]\nsteps = 4\nhistory = 8\ndraws = 9\n"
    'scenarios = [{name = "a", changes = {gdp = [1.0]}}]',
    '[evaluation]\nstart = "1999Q4"\nsteps = 2\nevery = 8',
)
VALUES = (
    *("0", "-1", "0.5", "1e308", "-1e308", "1e-320", "inf", "nan", "true", "1979-05-27"),
    *("07:32:00", "1979-05-27T07:32:00Z", '""', '"gdp"', '"\\u0000"', '"{0}%s"', '"通"'),
    *("[]", "[[]]", "[1, 1]", '["gdp", 1]', "[{}]", "{}", "{gdp = []}", "{a = {b = 1}}"),
    *(str(10**power) for power in (6, 12, 18, 19, 150)),
    *(f"-{10**18}", f"[{10**18}]", "9" * 5000, "[" * 3000 + "]" * 3000, f'"{"a" * 5000}"'),
)
# A key's value, or one entry of a list.
VALUE = re.compile(r'(?<== )\[[^\[\]{}]*\]|(?<=[ \[])(?:"[^"]*"|-?[\d.]+|true|false)')


def damaged(rng):
    table = rng.choice(TABLES)
    content, start = BASE + table, len(BASE) * bool(table)
    if rng.random() < 0.85:
        found = rng.choice(list(VALUE.finditer(content, start)))
        return content[: found.start()] + rng.choice(VALUES) + content[found.end() :]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content))
        content = (
            content[:at] + rng.choice("[]{}\"'=.,#\\\n\x00 9") + content[at + rng.randrange(3) :]
        )
    return content


def outcome_of(path):
    began = time.process_time()
    try:
        _rehearse(read_study(path, sections=KEYS, sampling={}))
    except bv.InputError:
        return "refused" if time.process_time() - began < REFUSAL_SECONDS else "refused slowly"
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if "bayesvar" in Path(frame.filename).parts][-1]
        return f"{error!r:.90} in {Path(own.filename).name}, line {own.lineno}"
    return "accepted"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rng, counts = random.Random(options.seed), Counter()
    with TemporaryDirectory() as folder:
        data = bv.datasets.us_macro()[["spending", "gdp"]]
        data.assign(other=data.spending.diff().fillna(0)).to_csv(Path(folder, "data.csv"))
        path = Path(folder, "study.toml")
        for table in TABLES:  # this compiles too, so that no refusal waits for it
            path.write_text(BASE + table, encoding="utf-8")
            if (outcome := outcome_of(path)) != "accepted":
                print(f"A sound study was not accepted ({outcome}): {table!r}")
                counts["faults"] += 1
        for _ in range(options.samples):
            path.write_text(content := damaged(rng), encoding="utf-8")
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            if (outcome := outcome_of(path)) not in ("accepted", "refused"):
                changed = [line[:110] for line in content.split("\n") if line not in BASE]
                print(outcome, changed, flush=True)
                outcome = "faults"
            counts[outcome] += 1
    faulthandler.cancel_dump_traceback_later()
    print(dict(counts))
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())
