from .economies import ForesightEconomy as ForesightEconomy
from .economies import Simulation as Simulation
from .economies import TwoTaxEconomy as TwoTaxEconomy
from .results import Results as Results
from .runner import run as run
