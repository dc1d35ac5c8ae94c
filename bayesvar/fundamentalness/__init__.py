"""Tests of whether a plain VAR can recover the economy's shocks from past and present data."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
