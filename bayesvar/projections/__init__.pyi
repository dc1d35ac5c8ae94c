from .estimators import irf as irf
from .estimators import multiplier as multiplier
