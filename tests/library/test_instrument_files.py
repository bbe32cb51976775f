"""Files whose samples or rate could be misread in silence."""

import numpy as np
import pytest
import scipy.io

from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import open_recording


@pytest.mark.parametrize(
    ("others", "rate", "said"),
    [
        ({"rate": 25, "sr": 48_828}, 48_828, "taking its run.sr"),
        ({"rate": 8000}, 8000, "taking its run.rate"),
        ({"fs": 8000, "sr": 8000}, 8000, "taking its run.fs"),
        ({"fs": 8000, "sr": 500}, None, "--rate says which"),
    ],
)
def test_a_rate_is_taken_only_if_it_is_plain(tmp_path, others, rate, said):
    content = {"other": {"fs": 3}, "run": {**others, "volts": np.arange(100.0)}}
    scipy.io.savemat(tmp_path / "run.mat", content)
    recording = open_recording(tmp_path / "run.mat")
    assert (recording.sample_rate, said in " ".join(recording.notes)) == (rate, True)


@pytest.mark.parametrize("order", "<>")
def test_an_nmrpipe_header_is_not_read_as_samples(tmp_path, random, order):
    values = np.append(np.zeros(512), random.normal(size=2048))
    values[1:3] = 4_008_636_160, 2.345
    values.astype(f"{order}f4").tofile(tmp_path / "line.fid")
    with pytest.raises(FileError, match="NMRPipe"):
        open_recording(tmp_path / "line.fid")
