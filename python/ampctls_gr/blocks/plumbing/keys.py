"""The keys of stream tags and of the `snapshot` tag's entries, and the names of message ports."""

import pmt

from ...recordings.recording import BREAK

RX_TIME = pmt.intern("rx_time")
RX_RATE = pmt.intern("rx_rate")
RX_FREQ = pmt.intern("rx_freq")
TX_TIME = pmt.intern("tx_time")
TX_SOB = pmt.intern("tx_sob")
TX_EOB = pmt.intern("tx_eob")
TX_COMMAND = pmt.intern("tx_command")

PULSE = pmt.intern("pulse")
BURST = pmt.intern("burst")
HOP_CODE = pmt.intern("hop_code")
SNAPSHOT = pmt.intern("snapshot")
ESTIMATE = pmt.intern("estimate")
RECORDED = pmt.intern("recorded")
SENT = pmt.intern("ampctls_sent")
REAL = pmt.intern("ampctls_real")
RESTARTED = pmt.intern(BREAK)

INDEX = pmt.intern("index")
OFFSET = pmt.intern("offset")
HOP = pmt.intern("hop")
POSITION = pmt.intern("position")
TIME = pmt.intern("time")
BATCH = pmt.intern("batch")
COLUMNS = pmt.intern("amplitudes_each")
PERIOD = pmt.intern("period")

ESTIMATES = pmt.intern("estimates")
BATCHES = pmt.intern("batches")
VIEW = pmt.intern("view")
STATUS = pmt.intern("status")
COMMAND = pmt.intern("command")
ASYNC_MSGS = pmt.intern("async_msgs")
RX_COMMAND = pmt.intern("rx_command")
CALIBRATION = pmt.intern("calibration")
GR_RADAR_OUT = pmt.intern("Msg out")
PULSE_CHECKS = pmt.intern("pulse_checks")  # a burst's `dropped` pulses, and `doubtful`
