"""How often the warnings of seasons and of leftover trends come, on series of known kinds."""

import argparse
import sys

import pandas as pd

from tests.model.series_kinds import KINDS, rate

MOST_FALSE_ALARMS, LEAST_POWER = 0.05, 0.9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    samples = parser.parse_args().samples
    rates = {kind: rate(kind, samples, seed=1) for kind in KINDS}
    print(pd.DataFrame(rates).T.to_string(float_format="{:.1%}".format))
    passed = all(
        share >= LEAST_POWER if name == KINDS[kind].expected else share <= MOST_FALSE_ALARMS
        for kind, shares in rates.items()
        for name, share in shares.items()
    )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
