"""The public names of `calibration`, which measures an antenna array and corrects its samples."""

from .calibration.correction import VERSION, ArrayCalibration, geometry_of
from .calibration.measuring import calibrate_array
from .calibration.response import unsteadiness

__all__ = ["VERSION", "ArrayCalibration", "calibrate_array", "geometry_of", "unsteadiness"]
