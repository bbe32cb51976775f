import json

import numpy as np
import pytest

from ampctls_gr import LinearArray, PlanarArray
from ampctls_gr.estimation.array_calibration import ArrayCalibration
from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import open_recording
from ampctls_gr.recordings.positions import read_array
from captures import SIGMF_TYPES, TONE, all_forms, write_sigmf


def test_every_form_holds_the_tone(tmp_path):
    for path, flags, _, bits in all_forms(tmp_path):
        recording = open_recording(path, "cs16" if "--format" in flags else None)
        expected = TONE.real if recording.is_real else TONE
        assert np.abs(recording.read()[0] - expected).max() < max(2.0 ** (2 - bits), 2e-7), path
        assert np.array_equal(recording.read(1000, 777), recording.read()[:, 1000:1777]), path


@pytest.mark.parametrize("datatype", [name for name in SIGMF_TYPES if name.endswith(("8", "le"))])
def test_samples_are_the_sigmf_packages(datatype, tmp_path):
    sigmf = pytest.importorskip("sigmf")
    path = write_sigmf(tmp_path / "tone", datatype)
    theirs = sigmf.sigmffile.fromfile(str(path)).read_samples()
    assert open_recording(path).read()[0] == pytest.approx(theirs, abs=1e-7)


@pytest.mark.parametrize("name", ["sigmf_logo", "V16-beacon-NB-IoT-uplink"])
def test_the_sigmf_samples(recordings, name):
    sigmf = pytest.importorskip("sigmf")
    path = recordings / "sigmf_samples" / name
    ours = open_recording(path).read()
    assert np.array_equal(ours.T.squeeze(), sigmf.sigmffile.fromfile(str(path)).read_samples())


def test_captures_give_tuning_times_and_gaps(tmp_path):
    captures = [
        {
            "sample_start": 0,
            "frequency": 1e6,
            "datetime": "2024-01-02T03:04:05.25Z",
            "global_index": 70,
        },
        {"sample_start": 480, "frequency": 2e6, "datetime": "2024-01-02T03:04:05Z"},
        {"sample_start": 960, "global_index": 70 + 4800},
        {"sample_start": 2000, "datetime": "2024-01-02T05:04:09.000+02:00"},
    ]
    recording = open_recording(write_sigmf(tmp_path / "tone", captures=captures))
    assert [capture.center_freq for capture in recording.captures] == [1e6, 2e6, None, None]
    began = 1_704_164_645
    times = [(began, 0.25), None, pytest.approx((began, 0.35), abs=1e-9), (began + 4, 0)]
    assert [capture.time for capture in recording.captures] == times
    assert recording.state_at(1440).center_freq == 2e6
    assert recording.state_at(1440).time == pytest.approx((began, 0.36), abs=1e-9)


def test_a_dataset_with_headers_and_a_trailer(tmp_path):
    captures = [{"sample_start": 0, "header_bytes": 5}, {"sample_start": 100, "header_bytes": 3}]
    meta = write_sigmf(tmp_path / "tone", captures=captures, dataset="other.dat", trailing_bytes=2)
    content = meta.with_suffix(".sigmf-data").read_bytes()
    (tmp_path / "other.dat").write_bytes(b"hello" + content[:800] + b"mid" + content[800:] + b"..")
    assert open_recording(meta).read()[0] == pytest.approx(TONE, abs=1e-6)


def test_a_partial_last_sample_is_a_warning(tmp_path):
    (tmp_path / "cut.cf32").write_bytes(TONE.astype(np.complex64).tobytes()[:-3])
    with pytest.warns(UserWarning, match=r"cut\.cf32: ignoring a partial last sample"):
        assert open_recording(tmp_path / "cut.cf32").length == 4095


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_json_as_editors_save_it(how, tmp_path):
    meta, calibration = write_sigmf(tmp_path / "tone"), tmp_path / "array.json"
    ArrayCalibration.from_covariance(np.outer([1, 2j], [1, -2j]), LinearArray(2)).save(calibration)
    for path in (meta, calibration):
        path.write_bytes(SAVED_AS[how](path.read_text()))
    assert open_recording(meta).sample_rate == 48_000
    assert ArrayCalibration.load(calibration, LinearArray(2)).gains == pytest.approx([1, 2j])
    meta.write_text(json.dumps({"global": {"core:sample_rate": 0.5}}).replace("0.5", "0,5"))
    with pytest.raises(FileError, match=r"tone\.sigmf-meta: is not valid JSON"):
        open_recording(meta)


@pytest.mark.parametrize("how", SAVED_AS)
@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0.5,0\n0,0.25\n",
        "x,y\n0,0\n0.5,0\n0,0.25\n\n",
        "X;Y\n0;0\n0,5;0\n0;0,25\n;\n",
        'sep=,\n"x","y"\n0,0\n"0,5",0\n0,"0,25"',
        "# corners\n0\t0\n0,5\t0\n0\t0,25\n",
        "0 0\n 0.5  0\n0 2.5e-1\n",
        "element,y (mm),x (mm)\n1,0,0\n2,0,50\n3,25,0\n",
        "Our array\nEast [cm],North [cm],cable\n0,0,red\n5,0,blue\n0,2.5,red\n",
        "# pos_x_m pos_y_m\n0 0\n0.05 0\n0 0.025\n",
        "# all in mm\nx y\n0 0\n50 0\n0 25\n",
        "x (m) y (m)\n0 0\n0.05 0\n0 0.025\n",
        ",x,y\n0,0,0\n1,0.5,0\n2,0,0.25\n",
        "name;x;y\nA;0;0\nB;0,5;0\nC;0;0,25\n",
    ],
)
def test_positions_as_spreadsheets_save_them(text, how, tmp_path):
    (tmp_path / "array.csv").write_bytes(SAVED_AS[how](text))
    array = read_array(tmp_path / "array.csv", 3, frequency=2_997_924_580)
    assert isinstance(array, PlanarArray)
    assert array.positions == pytest.approx(np.array([(0, 0), (0.5, 0), (0, 0.25)]))


@pytest.mark.parametrize(
    "text",
    [
        "0\n0.5\n2\n",
        "0\n0,5\n2\n",
        "x\n0,0\n0,5\n2,0\n",
        "x;y\n0;1\n0,5;1\n2;1",
        "element,position\n1,0\n2,0.5\n3,2",
        "position (m)\n0\n0.05\n0.2",
        "# x [cm]\n0\n5\n20",
        "y\n0\n0.5\n2",
    ],
)
def test_positions_on_a_line(text, tmp_path):
    (tmp_path / "array.csv").write_text(text)
    assert read_array(tmp_path / "array.csv", frequency=2_997_924_580).positions == pytest.approx(
        [0, 0.5, 2]
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,0\n0,5\n1,5\n", "columns or decimals"),
        ("0,0\n0.5\n1,1\n", "line 2 has 1 values"),
        ("x,y\n0,0\n1,one\n2,2\n", "line 3: 'one' is not a number"),
        ("x_m\n0\n1\n2\n", "need a frequency"),
        ("x (feet)\n0\n1\n2\n", "unknown unit"),
        ("0\n1\n", "2 positions for 3 channels"),
        ("0,0,0,0\n1,0,1,2\n3,1,0,1\n", "over three columns"),
        ("x,y\n0,0\n#DIV/0!,1\n2,2\n", "line 3: .#DIV/0!. is not a number"),
        ("", "is empty"),
        ("1,0\n2,0.45\n3,0.95\n", "may count the elements"),
        ("r,angle\n1,0\n1,120\n1,240\n", "header 'r, angle'"),
        ("element,spacing\n1,0\n2,0.5\n3,0.5\n", "header 'element, spacing'"),
        ("position [in]\n0\n1\n2\n", "unknown unit 'in'"),
    ],
)
def test_doubtful_positions_are_refused_by_name(text, words, tmp_path):
    (tmp_path / "array.csv").write_text(text)
    with pytest.raises(FileError, match=rf"array\.csv: .*{words}"):
        read_array(tmp_path / "array.csv", 3)


@pytest.mark.parametrize(
    ("text", "corrections"),
    [
        ("0.5\n-1.25\n", np.exp(1j * np.array([0, 0.5, -1.25]))),
        ("0,5\r\n-1,25\r\n", np.exp(1j * np.array([0, 0.5, -1.25]))),
        ("1 0\n2 0.5\n0.5 -1\n", np.exp(-1j * np.array([0, 0.5, -1])) / [1, 2, 0.5]),
    ],
)
def test_gr_doas_two_formats_have_opposite_signs(text, corrections, tmp_path):
    (tmp_path / "doa.cfg").write_text(text)
    assert 1 / ArrayCalibration.load(tmp_path / "doa.cfg", LinearArray(3)).gains == pytest.approx(
        corrections
    )
    with pytest.raises(FileError, match=r"doa\.cfg: .* for 5 elements"):
        ArrayCalibration.load(tmp_path / "doa.cfg", LinearArray(5))
