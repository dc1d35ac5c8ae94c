"""Monte Carlo experiments: economies with foresight, and a runner for replications and grids."""

import lazy_loader

# Imported on first use: every worker loads this package, and should start without pandas or SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
