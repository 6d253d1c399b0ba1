"""The law by which a residual falls, and its rate: arrays in, arrays out."""

from sweep.analysis.fitting.curves import Fits, fit
from sweep.analysis.fitting.floor import error_floor
from sweep.analysis.fitting.laws import RateModel

__all__ = ["Fits", "RateModel", "error_floor", "fit"]
