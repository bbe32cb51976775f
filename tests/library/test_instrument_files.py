"""Files whose samples or rate could be misread in silence."""

import struct
import warnings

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
        ({"rate": 25, "SamplingFrequency": 48_828}, 48_828, "taking its run.SamplingFrequency"),
        ({"rate": 25, "fs_kHz": 48}, 48_000, "taking its run.fs_kHz"),
        ({"rate": 25, "dt": 1e-3}, 1000, "taking its 1 / run.dt"),
        ({"rate": 25, "abtastung": 48_828}, None, "--rate says which"),
        ({"rate": 80, "count": 100, "gain": 20, "fc": 1e6}, 80, "taking its run.rate"),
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


HEADERS = {
    "text": b"Recorder 2.1\nrate=48000\nchannels=1\n".ljust(256),
    "a name and numbers": b"XQ7B" + struct.pack("<Idd", 3, 1e6, 433.92e6),
    "padded floats": np.r_[1, 48e3, 4096, np.zeros(253)].astype("f4").tobytes(),
    "big-endian numbers": struct.pack(">8I", 1, 1, 8192, 4, 32768, 32796, 69, 1).ljust(128, b"\0"),
}


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
@pytest.mark.parametrize("name", ["take.dat", "take.cf32", "take.cs16"])
def test_an_unknown_header_is_not_read_as_samples(tmp_path, random, header, name):
    values = random.normal(0, 300, 8192).astype("i2" if name.endswith("16") else "f4")
    (tmp_path / name).write_bytes(header + values.tobytes())
    with pytest.raises(FileError, match=r"header of an unknown format.*--format"):
        open_recording(tmp_path / name)
    with pytest.warns(UserWarning, match="header"):
        open_recording(tmp_path / name, "cs16" if name.endswith("16") else "cf32")


@pytest.mark.parametrize(("ending", "kind"), [("cf32", "f4"), ("cs16", "i2"), ("cs8", "i1")])
def test_samples_alone_do_not_pass_for_a_header(tmp_path, random, ending, kind):
    n = np.arange(6000)
    envelopes = 1, n > 100, n > 3500, n < 10, n % 900 < 40, n / 6000, np.exp(-n / 200)
    for trial in range(140):
        noise = random.normal(0, trial % 2 * 3, (len(n), 2)) @ [1, 1j]
        carrier = random.uniform(20, 100) * np.exp(1j * (random.normal() ** 3 * n + trial))
        samples = carrier * envelopes[trial % 7] + noise
        samples.view(float).astype(kind).tofile(tmp_path / f"take.{ending}")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            open_recording(tmp_path / f"take.{ending}", ending)
        assert not [own for own in said if "header" in str(own.message)]


def test_rows_that_are_taken_for_a_title_are_named(tmp_path):
    lines = ["time,volts", "0.002-,1", "0.001-,2", *(f"{n / 1000},{n % 7}" for n in range(50))]
    (tmp_path / "scope.csv").write_text("\n".join(lines))
    assert "taking line 2 to 3 for a title" in " ".join(
        open_recording(tmp_path / "scope.csv").notes
    )


LEVELS = np.array([987, -1234.5, 20_000.25, 1_234_567.5, -12, 0.5] * 4)


@pytest.mark.parametrize(
    ("row", "thousands", "decimal", "digits"),
    [
        ('{},"{}"', ",", ".", 2),
        ('{},"{}"', ",", ".", 0),
        ("{};{}", ".", ",", 2),
        ("{};{}", ".", ",", 0),
        ("{};{}", "\u00a0", ",", 2),
        ("{}\t{}", " ", ",", 2),
        ("{};{}", "'", ".", 2),
        ("{1}", ".", ",", 2),
        ('"{1}"', ",", ".", 2),
    ],
)
def test_thousands_may_be_set_off(tmp_path, row, thousands, decimal, digits):
    marks = str.maketrans({",": thousands, ".": decimal})
    cells = [f"{level:,.{digits}f}".translate(marks) for level in LEVELS]
    lines = [row.format("n", "level"), *(row.format(*own) for own in enumerate(cells))]
    (tmp_path / "sheet.csv").write_text("\n".join(lines), "utf-8")
    assert open_recording(tmp_path / "sheet.csv").read()[0] == pytest.approx(LEVELS.round(digits))


@pytest.mark.parametrize(
    ("cells", "first", "said"),
    [
        (["1,234", "987", "-2,500"], 1234, ["reading 1,234 as a thousand and more"]),
        (["1,234", "2,500", "3,125"], 1.234, ["reading 1,234 as a little over 1"]),
        (["1,234", "0,500", "987"], 1.234, []),
        (["1.234", "2.500", "3.125"], 1.234, []),
    ],
)
def test_a_mark_that_could_be_either_is_named(tmp_path, cells, first, said):
    lines = ["n;level", *(f"{n};{cell}" for n, cell in enumerate(cells * 4))]
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    recording = open_recording(tmp_path / "sheet.csv")
    assert (recording.read()[0, 0], recording.notes) == (pytest.approx(first), said)


def test_thousands_may_first_appear_late(tmp_path):
    lines = ["time (ms),level", *(f'"{n / 2:,.1f}",{n % 7}' for n in range(3000))]
    (tmp_path / "sheet.csv").write_text("\n".join(lines))
    assert open_recording(tmp_path / "sheet.csv").sample_rate == 2000


@pytest.mark.parametrize("gap", ["n/a", "#N/A", "nan", ""])
@pytest.mark.parametrize("line", [3, 40, 1500])
@pytest.mark.parametrize("header", ["time,volts", "# no names"])
def test_a_missing_time_is_named_by_its_line(tmp_path, gap, line, header):
    lines = [header, *(f"{n / 1000},{n % 7}" for n in range(2000))]
    lines[line - 1] = f"{gap},3"
    (tmp_path / "scope.csv").write_text("\n".join(lines))
    with pytest.raises(FileError, match=f"line {line}: '{gap}' is no time"):
        open_recording(tmp_path / "scope.csv")
