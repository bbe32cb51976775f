import os

# Matrices here are tiny, and the tests already run side by side.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["QT_QPA_PLATFORM"] = "offscreen"

from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(scope="session")
def recordings():
    folder = os.environ.get("AMPCTLS_RECORDINGS")
    if not folder:
        pytest.skip("set AMPCTLS_RECORDINGS to the folder of real recordings")
    return Path(folder)


@pytest.fixture
def random():
    return np.random.default_rng(2012)


@pytest.fixture
def noise(random):
    """Complex white noise of power 1."""
    return lambda *shape: random.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)
