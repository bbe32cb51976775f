"""Check the installation and name the fix for each fault. No radio or network is touched."""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..system import installation
from ..system.gnuradio_advice import ADVICE

_SOLVE = (
    "import numpy, ampctls_gr as a; from ampctls_gr import _native\n"
    "found = a.estimate(numpy.exp(1j * numpy.arange(32)), a.Harmonic(32, 2 * numpy.pi))\n"
    "assert abs(found.frequency[0] - 1) < 1e-6, 'it gave a wrong answer'\n"
    "print(_native.instruction_sets()[0])"
)
# Some releases must be told their prefix, and the others refuse it.
_BLOCK_PATH = (
    "from gnuradio import gr; from gnuradio.grc.core.Config import Config; import inspect, os\n"
    "known = dict(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())\n"
    "taken = {k: known[k] for k in inspect.signature(Config).parameters if k in known}\n"
    "print(os.pathsep.join(Config(**taken).block_paths))"
)
_QT_SINK = (
    "from PyQt5 import QtWidgets; from gnuradio import qtgui\n"
    "application = QtWidgets.QApplication(['doctor', '-platform', 'offscreen'])\n"
    "sink = qtgui.number_sink(4, 0, qtgui.NUM_GRAPH_NONE, 1, None)\n"
    "import os; print('they open', flush=True); os._exit(0)"
)


class Finding(NamedTuple):
    subject: str
    fine: bool
    detail: str
    fix: str = ""
    essential: bool = True


def add_arguments(parser: argparse.ArgumentParser) -> None:
    pass


def _try(code: str, python: str = sys.executable) -> tuple[bool, str]:
    """In a process of its own, since a mismatched extension can crash."""
    run = subprocess.run([python, "-c", code], capture_output=True, text=True, timeout=120)
    lines = (run.stderr if run.returncode else run.stdout).strip().splitlines()
    return run.returncode == 0, lines[-1] if lines else f"exit status {run.returncode}"


def _companion_python() -> str | None:
    program = shutil.which("gnuradio-companion")
    if program is None:
        return None
    with Path(program).open(errors="replace") as script:
        words = script.readline().removeprefix("#!").split()
    return shutil.which(words[-1]) if words else None


def _in_conda() -> bool:
    return Path(sys.base_prefix, "conda-meta").is_dir()


def _install(debian: str, conda: str) -> str:
    command = (
        f"conda install -c conda-forge {conda}" if _in_conda() else f"sudo apt install {debian}"
    )
    return f"Run: {command}"


def _findings() -> Iterator[Finding]:
    theirs = _companion_python()
    visible, where = _try("import importlib.util as u; print(u.find_spec('gnuradio').name)")
    fix = f"Install gr-ampctls in a venv made by: {theirs} -m venv --system-site-packages .venv"
    where = sys.executable + ("" if visible else " has no gnuradio package")
    yield Finding("Interpreter", visible, where, fix if theirs else ADVICE)

    imports, detail = _try("from gnuradio import gr; print(gr.version())")
    known, wanted = (
        _try("import numpy; print(numpy.__version__)", theirs) if theirs else (False, "")
    )
    clash = known and not imports and wanted.split(".")[0] != np.__version__.split(".")[0]
    version = np.__version__ + (f", but GNU Radio was built for {wanted}" if clash else "")
    yield Finding(
        "NumPy", not clash, version, f"Run: {sys.executable} -m pip install numpy=={wanted}"
    )
    advice = "Mend the faults above first." if clash or (theirs and not visible) else ADVICE
    yield Finding("GNU Radio", imports and detail.lstrip("v").startswith("3.10"), detail, advice)

    rebuild = (
        "Build it again for this Python: scripts/setup, scripts/conda-install PREFIX, "
        "or pip install --no-cache-dir ."
    )
    yield Finding("Native solver", *_try(_SOLVE), rebuild)
    files = installation.block_files()
    yield Finding(
        "Block files", bool(files), f"{len(files)} in {installation.data_folder('grc')}", rebuild
    )
    if not imports:
        return
    yield Finding("Blocks", *_try("import ampctls_gr.blocks; print('they import')"), rebuild)
    qt = _try("import PyQt5.QtWidgets, pyqtgraph; print('pyqtgraph', pyqtgraph.__version__)")
    yield Finding("Displays", *qt, _install("python3-pyqtgraph", "pyqtgraph"), essential=False)
    if _in_conda():
        # conda can pair GNU Radio's Qt 5 with a Qwt that was built for Qt 6.
        fix = _install("gnuradio", "gnuradio-qtgui 'qwt=6.3.0=*_0'")
        yield Finding("GNU Radio's Qt sinks", *_try(_QT_SINK), fix, essential=False)
    gtk = _try("import gi; gi.require_version('Gtk', '3.0'); print('GTK 3')")
    yield Finding("Companion", *gtk, _install("gir1.2-gtk-3.0", "gnuradio-grc"), essential=False)
    yield from _plain_companion(files, theirs)


def _plain_companion(files: list[Path], theirs: str | None) -> Iterator[Finding]:
    fix = "Run: ampctls register. Or start Companion with: ampctls companion"
    listed, folders = _try(_BLOCK_PATH)
    copies = [
        (copy, file)
        for folder in (folders.split(os.pathsep) if listed else [])
        for file in files
        if (copy := Path(folder) / file.name).is_file()
    ]
    if not copies:
        yield Finding("Block path", False, "a plain Companion does not see the blocks", fix, False)
        return
    stale = {copy.parent for copy, file in copies if copy.read_bytes() != file.read_bytes()}
    detail = f"another version's blocks are in {min(stale)}" if stale else str(copies[0][0].parent)
    yield Finding("Block path", not stale, detail, "Run ampctls register again, or delete them")
    if theirs:
        works, detail = _try("import ampctls_gr.blocks; print('imports the blocks')", theirs)
        yield Finding("Companion's Python", works, f"{theirs}: {detail}", fix)


def run(arguments: argparse.Namespace) -> int:
    failed = False
    for finding in _findings():
        mark = "ok" if finding.fine else "FAIL" if finding.essential else "note"
        print(f"{mark:5}{finding.subject}: {finding.detail}")
        if not finding.fine:
            print(f"     {finding.fix}")
        failed = failed or mark == "FAIL"
    return int(failed)
