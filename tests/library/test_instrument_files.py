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
