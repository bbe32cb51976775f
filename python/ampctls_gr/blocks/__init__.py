"""The GNU Radio blocks."""

from ..gnuradio_advice import require_gnuradio

require_gnuradio()

from .echo_simulator import echo_simulator
from .estimator import estimator
from .hopped_pulse_source import hopped_pulse_source
from .pulse_collector import pulse_collector
from .snapshot_collector import snapshot_collector
