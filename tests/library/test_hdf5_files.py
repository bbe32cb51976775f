"""HDF5, MATLAB 7.3 and Digital RF, each written by its own library."""

import sys
import tracemalloc

import digital_rf
import h5py
import numpy as np
import pytest

from ampctls_gr import replay
from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import inspect_recording, open_recording

pytestmark = pytest.mark.filterwarnings("ignore::ampctls_gr.ReplayNote")
RATE, EPOCH = 10_000, 1_700_000_000


def tone(length=4000, hertz=1234.0, first=0):
    return np.exp(2j * np.pi * hertz / RATE * (first + np.arange(length)))


def paired(values, names, kind):
    return np.rec.fromarrays([values.real, values.imag], [(name, kind) for name in names])


@pytest.mark.parametrize(
    "stored",
    [
        lambda y: y.astype(">c8"),
        lambda y: paired(y, ("Real", "Imag"), "i2"),
        lambda y: paired(y, "IQ", "f4"),
        lambda y: paired(1j * y.conj(), ("im", "re"), "f8"),
        lambda y: y[None, :, None],
    ],
)
def test_complex_samples_in_each_usual_form(tmp_path, stored):
    samples = np.round(1000 * tone())
    with h5py.File(tmp_path / "take.dat", "w") as file:
        file.create_dataset("run/iq", data=stored(samples), chunks=True, compression="gzip")
    recording = open_recording(tmp_path / "take.dat")
    for _ in range(2):
        assert recording.read(700, 900).tolist() == [samples[700:1600].tolist()]
        recording.close()


@pytest.mark.parametrize("turned", [False, True])
def test_the_shorter_axis_is_the_channels(tmp_path, random, turned):
    samples = random.normal(size=(3, 500)).astype("f4")
    with h5py.File(tmp_path / "take.h5", "w") as file:
        file["volts"] = samples.T if turned else samples
    assert (open_recording(tmp_path / "take.h5").read(5, 400) == samples[:, 5:405]).all()


@pytest.mark.parametrize(
    ("place", "attributes"),
    [
        ("run/iq", {"sample_rate": 1e4, "center_freq": 1e8}),
        ("run", {"Sampling frequency (Hz)": 10_000, "RF carrier frequency (Hz)": [1e8]}),
        ("/", {"fs": "1e4", "fc": np.bytes_("1e8"), "operator": "bench"}),
        ("run/iq", {"xdelta": 1e-4, "centre_freq_MHz": 100}),
    ],
)
def test_the_rate_and_the_centre_come_from_attributes(tmp_path, place, attributes):
    with h5py.File(tmp_path / "take.h5", "w") as file:
        file["run/iq"], file["other"] = tone(), tone()
        file["other"].attrs.update(sample_rate=5, center_freq=7)
        file[place].attrs.update(attributes)
    with pytest.raises(FileError, match=r"--variable from other \(4000,\), run/iq"):
        open_recording(tmp_path / "take.h5")
    for variable in "run/iq", "/run/iq", "iq":
        recording = open_recording(tmp_path / "take.h5", variable=variable)
        assert (recording.sample_rate, recording.center_freq) == (1e4, 1e8)


def test_another_datasets_rate_is_not_taken(tmp_path):
    with h5py.File(tmp_path / "take.h5", "w") as file:
        file["iq"], file["temperature"], file["time"] = tone(), [20, 21, 22], np.arange(4000) / 8e3
        file["temperature"].attrs["sample_rate"] = 1
    assert open_recording(tmp_path / "take.h5", variable="iq").sample_rate == 8000


def test_matlab_73_with_a_structure_and_text(tmp_path):
    path = tmp_path / "big.mat"
    variables = {
        "run/x": ("double", paired(tone()[None], ("real", "imag"), "f8")),
        "run/Fs": ("double", [[RATE]]),
        "title": ("char", np.array([list(b"a bearing")], "u2").T),
        "#refs#/a": ("double", np.ones((1, 9))),
    }
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, (kind, values) in variables.items():
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for variable in None, "run.x":
        (found,) = inspect_recording(path, variable=variable).signals
        assert found.frequency == pytest.approx(1234)


def test_a_long_dataset_is_streamed(tmp_path):
    with h5py.File(tmp_path / "long.h5", "w") as file:
        file.create_dataset("iq", (1 << 31,), "c8", chunks=(1 << 14,))[-4000:] = tone()
    tracemalloc.start()
    last = open_recording(tmp_path / "long.h5").read((1 << 31) - 4000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert last[0] == pytest.approx(tone(), abs=1e-6) and peak < 1e6


def test_a_damaged_file_is_named(tmp_path):
    with h5py.File(tmp_path / "take.h5", "w") as file:
        file["iq"] = tone()
    (tmp_path / "take.h5").write_bytes((tmp_path / "take.h5").read_bytes()[:5000])
    with pytest.raises(FileError, match=r"take\.h5.*no readable HDF5"):
        open_recording(tmp_path / "take.h5")


BLOCKS = (300, 4096), (4900, 3072), (8472, 2048)  # the first sample's index, and how many


def write_digital_rf(folder, kind="c8", is_continuous=False, tunings=((0, 1e8),)):
    (folder / "metadata").mkdir(parents=True)
    first, random = EPOCH * RATE, np.random.default_rng(0)
    with digital_rf.DigitalRFWriter(
        str(folder), kind, 3600, 250, first, RATE, 1, is_continuous=is_continuous,
        marching_periods=False,
    ) as writer:  # fmt: skip
        for start, length in BLOCKS:
            samples = tone(length, first=start) / 2 + random.normal(0, 0.01, (length, 2)) @ [1, 1j]
            stored = samples.astype(kind) if kind == "c8" else paired(samples * 2**15, "ri", kind)
            writer.rf_write(np.asarray(stored), start)
    described = digital_rf.DigitalMetadataWriter(str(folder / "metadata"), 3600, 1, RATE, 1, "meta")
    for index, hertz in tunings:
        described.write(first + index, {"center_frequencies": np.array([hertz])})


@pytest.mark.parametrize("kind", ["c8", "i2"])
@pytest.mark.parametrize("is_continuous", [False, True])
def test_digital_rf_keeps_its_gaps(tmp_path, kind, is_continuous):
    write_digital_rf(tmp_path / "ch0", kind, is_continuous)
    for path in tmp_path, tmp_path / "ch0", next(tmp_path.glob("ch0/*/rf@*")):
        recording = open_recording(path)
        assert (recording.length, recording.sample_rate) == (9216, RATE)
        times = [(c.start, c.time.seconds - EPOCH + c.time.fraction) for c in recording.captures]
        assert np.array(times) == pytest.approx(np.array([(0, 0.03), (4096, 0.49), (7168, 0.8472)]))
    truth = np.concatenate([tone(length, first=start) / 2 for start, length in BLOCKS])
    assert recording.read(100)[0] == pytest.approx(truth[100:], abs=0.06)
    found = inspect_recording(tmp_path).signals
    assert [own.frequency for own in found] == pytest.approx([1e8 + 1234], abs=0.02)
    assert found[0].start + found[0].duration == pytest.approx(1.022, abs=0.02)


def test_an_annotation_counts_only_the_samples_that_are_there(tmp_path):
    write_digital_rf(tmp_path / "ch0")
    found = inspect_recording(tmp_path)
    assert [found.sample_at(t) for t in (0.1, 0.43, 0.5, 0.9)] == [1000, 4096, 4496, 7996]


def test_no_snapshot_of_digital_rf_spans_a_gap_or_a_retune(tmp_path):
    pytest.importorskip("gnuradio")
    write_digital_rf(tmp_path / "ch0", tunings=((0, 1e8), (8472, 2e8)))
    found = list(replay(tmp_path, length=1000))
    assert [own.time for own in found] == pytest.approx([0, 0.1, 0.2, 0.3, 0.5, 0.6, 0.9])
    assert [own.frequency[0] for own in found] == pytest.approx(
        [1e8 + 1234] * 6 + [2e8 + 1234], abs=0.05
    )


def test_a_channel_of_digital_rf_is_chosen_by_name(tmp_path):
    write_digital_rf(tmp_path / "east")
    write_digital_rf(tmp_path / "north", tunings=((0, 5e6),))
    with pytest.raises(FileError, match="--variable from east, north"):
        open_recording(tmp_path)
    assert open_recording(tmp_path, variable="north").center_freq == 5e6


@pytest.mark.parametrize(("module", "extra"), [("h5py", "hdf5"), ("digital_rf", "digital-rf")])
def test_a_missing_extra_gives_the_command(tmp_path, monkeypatch, module, extra):
    write_digital_rf(tmp_path / "ch0")
    h5py.File(tmp_path / "take.h5", "w").close()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FileError, match=rf"pip install 'gr-ampctls\[{extra}\]'"):
        open_recording(tmp_path / ("take.h5" if module == "h5py" else "ch0"))
