"""Both Gibbs samplers against a separate NumPy implementation, on the two US data sets."""

import os
import sys

import bayesvar as bv
from tests.sampling.reference_posteriors import LARGEST_Z, PROXIES, REFERENCE, compare, fit_us


def main() -> int:
    data = {"us_macro": bv.datasets.us_macro()}
    if folder := os.environ.get("BAYESVAR_DATA"):
        data["us_fiscal"] = bv.datasets.us_fiscal(folder)
        for proxy in PROXIES:
            data[proxy] = bv.datasets.us_fiscal(folder, extra=proxy)
    else:
        print("Skipping us_fiscal: BAYESVAR_DATA is not set.")
    passed = True
    for (name, leads), reference in REFERENCE.items():
        samplers = ("gibbs",) if name in PROXIES else ("gibbs", "lanne-luoto")
        for sampler in samplers if name in data else ():
            fit = fit_us(data[name], leads, sampler=sampler)
            table, converged = compare(fit, reference), bv.diagnose(fit).ok
            largest = table.z.abs().max()
            print(f"\n{name}, s = {leads}, {sampler}: converged {converged}, max |z| {largest:.1f}")
            for quantity, rows in table.groupby(level=0, sort=False):
                print(f"  {quantity:<18}", *(f"{value:8.3f}" for value in rows.ours))
            passed &= converged and largest < LARGEST_Z
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
