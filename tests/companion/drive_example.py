"""Runs a compiled example as a user would, and prints what it found after each action as JSON.

drive_example.py FILE.py [ACTION ...]; an action is `press:BUTTON`, `set:VARIABLE=VALUE` or
`picture:FILE`.
"""

import importlib.util
import json
import os
import sys
from pathlib import Path

from PyQt5 import QtCore, QtWidgets

from ampctls_gr.recordings.result_logs import quantities_of, records_of

SETTLING_SNAPSHOTS = 100  # more than the buffers hold of the scene before an action


def load(path):
    specification = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return getattr(module, path.stem)()


def observe(application, flowgraph, records):
    """A typical one of the last results, once the display has drawn again."""
    records.clear()
    frames = flowgraph.display.frames
    while len(records) < SETTLING_SNAPSHOTS or flowgraph.display.frames < frames + 3:
        application.processEvents(QtCore.QEventLoop.WaitForMoreEvents)
        if flowgraph.display.error or flowgraph.estimator.error:
            raise RuntimeError("a block failed")
    typical = sorted(records[-21:], key=lambda record: record["count"])[10]
    table = flowgraph.display.qwidget().table
    headings = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())]
    return {name: typical[name].tolist() for name in quantities_of(typical)} | {"table": headings}


def main(path, *actions):
    application, records = QtWidgets.QApplication([]), []
    flowgraph = load(Path(path))
    flowgraph.estimator.on_results = lambda fields: records.extend(records_of(fields))
    flowgraph.start()
    flowgraph.resize(900, 720)
    flowgraph.show()
    try:
        seen = [observe(application, flowgraph, records)]
        for kind, subject in (action.split(":", 1) for action in actions):
            if kind == "picture":
                flowgraph.grab().save(subject)
                continue
            if kind == "press":
                getattr(flowgraph, subject).click()
            else:
                name, value = subject.split("=")
                getattr(flowgraph, f"set_{name}")(float(value))
            seen.append(observe(application, flowgraph, records))
    finally:
        flowgraph.stop()
        flowgraph.wait()
    os.write(1, f"\n{json.dumps(seen)}\n".encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
