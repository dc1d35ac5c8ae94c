"""Structural VARMA models whose roots may lie on either side of the unit circle."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
