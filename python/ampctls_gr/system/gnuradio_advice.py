"""Says how to get GNU Radio where it does not import."""

import importlib
import sys

ADVICE = (
    "Install GNU Radio 3.10 (on Debian or Ubuntu: sudo apt install gnuradio), and install "
    "gr-ampctls in a venv made with --system-site-packages from the Python that has it, keeping "
    "that Python's NumPy. scripts/setup does all this. With conda, run scripts/conda-install."
)


def require_gnuradio() -> None:
    try:
        importlib.import_module("gnuradio.gr")
    except (ImportError, AttributeError, RuntimeError) as error:
        cause = (str(error).strip() or repr(error)).splitlines()[0]
        raise ImportError(
            f"this needs GNU Radio, which {sys.executable} cannot import ({cause}). {ADVICE}"
        ) from error
