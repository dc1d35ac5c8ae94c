"""Read, check and transform tables."""

import lazy_loader

# `bayesvar.datasets` and `bayesvar.transforms` are looked up here before they are imported.
__getattr__ = lazy_loader.attach(__name__, ["datasets", "transforms"])[0]
