"""The library's advice names Python arguments. A study's reader needs its tables and keys."""

import re

# Whole phrases only, so that users' names are left alone. TABLE is where the sampling is set.
_PHRASES = {
    r'Sample again with (draws|chains|sampler)=([\w"-]+(?: or more)?)\.': (
        r"Set \1 = \2 in TABLE, and run again."
    ),
    r'Sample again with draws=(\d+), or with sampler="tempered"\.': (
        r'Set draws = \1 or sampler = "tempered" in TABLE, and run again.'
    ),
    r"Sample again with larger tune and draws": "Raise tune and draws in TABLE",
    r"(?:See diagnose\(fit\), and s|S)ample again with more draws": "Raise draws in TABLE",
    r'use sampler="([\w-]+)"': r'set sampler = "\1" in TABLE',
    r'Use sampler="gibbs", or raise target_accept in your own pm\.sample': (
        'Set sampler = "gibbs" in TABLE'
    ),
    r"lower the prior's lead_tightness, or name equations in no_leads": (
        "lower lead_tightness in [prior], or add to no_leads in [model]"
    ),
    r"Compare with other values of lead_tightness and with leads=0": (
        "A [comparison] table can try other values of lead_tightness, and no leads"
    ),
    r"Look at the trace\. ": "",
    r"Pass intercept=True for one": "For one, set intercept = true in [model]",
    r"pass intercept=True": "set intercept = true in [model]",
    r"add them to exog": "add them to its file",
    r"conditions\[('.*?')\] (has|must|is)": r"\1 \2",
    r"or a Series or dict by date": "or values by date such as { 2020Q1 = 1.5 }",
    r"or set steps=(\d+)": r"or set steps = \1",
    r"Check that conditions are in the data's units, with the trend in": (
        "Give values in the units of tables/data.csv, or give changes from its last row"
    ),
}


def in_study_terms(message: str, table: str = "sampling") -> str:
    """`message` with its advice reworded. `table` holds the sampler's options that it is about."""
    for phrase, wording in _PHRASES.items():
        message = re.sub(phrase, wording.replace("TABLE", f"[{table}]"), message)
    return message
