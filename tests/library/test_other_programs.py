"""Files as other programs write them: each is read right, or refused by name."""

import gzip
import hashlib
import json
import pickle
import struct
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from ampctls_gr import LinearArray, PanelArray, PlanarArray, Sweep, estimate
from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import open_recording
from ampctls_gr.recordings.recording import BREAK
from captures import CENTRE, RATE, TONE, chunk, kraken_frame, quantised, riff, sdriq, write_sigmf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
IQ = quantised(TONE, "<i2").tobytes()


@pytest.mark.parametrize(
    ("name", "tuning", "said"),
    [
        ("SDRuno_20200907_184033Z_88110kHz.wav", 88.11e6, "SDRuno"),
        ("baseband_145000000Hz_12-30-45_02-01-2024.wav", 145e6, "SDR++"),
        ("02-Jan-2024 030405.123 7.100MHz.wav", 7.1e6, "SDR Console"),
        ("iq_48kHz.wav", None, "assuming"),
        ("tone_1kHz_iq.wav", None, "1000 Hz in its name is not taken"),
    ],
)
def test_only_a_recorders_name_gives_the_tuning(name, tuning, said, tmp_path):
    recording = open_recording(riff(tmp_path / name, 2, 16, chunk(b"data", IQ)))
    assert recording.center_freq == tuning and said in " ".join(recording.notes)


@pytest.mark.parametrize("right", ["same", "inverted", "quieter", "silent", "delayed", "other"])
def test_two_channels_of_audio_are_not_taken_for_iq(right, tmp_path, noise):
    other = np.cos(0.9 * np.arange(4096)) / 2
    second = {"same": 1, "inverted": -1, "quieter": 0.3, "silent": 0}.get(right, 1) * TONE.real
    second = {"delayed": np.roll(TONE.real, 2), "other": other}.get(right, second)
    pair = np.column_stack([TONE.real, second]) + 0.02 * noise(4096, 2).real
    scipy.io.wavfile.write(tmp_path / "take.wav", RATE, pair)
    assert open_recording(tmp_path / "take.wav").is_real
    assert not open_recording(tmp_path / "take.wav", iq=True).is_real


def test_noise_alone_stays_iq(tmp_path, noise):
    scipy.io.wavfile.write(tmp_path / "quiet.wav", RATE, noise(2000, 1).view(float))
    assert not open_recording(tmp_path / "quiet.wav").is_real


@pytest.mark.parametrize("trailer", [b"", chunk(b"LIST", bytes(30))])
def test_a_wav_past_4_gib_is_read_to_its_end(trailer, tmp_path):
    path = riff(tmp_path / "long.wav", 2, 16, chunk(b"data", IQ))
    with path.open("r+b") as file:
        file.seek(2**32 - len(IQ), 2)
        file.write(IQ + trailer)
    recording = open_recording(path)
    assert recording.length == 2**30 + 4096
    assert recording.read(2**30)[0] == pytest.approx(TONE, abs=1e-4)


def test_a_wav_whose_header_was_left_behind_is_read_to_its_end(tmp_path):
    path = riff(tmp_path / "killed.wav", 2, 16, chunk(b"data", IQ * 8, size=4000))
    with pytest.warns(UserWarning, match="past the length in its header"):
        assert open_recording(path).length == 8 * 4096


@pytest.mark.parametrize(
    ("name", "header", "used"), [(5.8e9, 5.8e9 - 2**32, 5.8e9), (7e6, 9e6, 9e6)]
)
def test_a_name_and_a_header_that_disagree(name, header, used, tmp_path):
    auxi = chunk(b"auxi", struct.pack("<8H16xI32x", 2024, 1, 2, 2, 3, 4, 5, 0, int(header)))
    path = riff(tmp_path / f"rec_{name:.0f}Hz.wav", 2, 16, auxi, chunk(b"data", IQ))
    with pytest.warns(UserWarning, match="its name says"):
        assert open_recording(path).center_freq == used


@pytest.mark.parametrize(
    ("name", "how", "error"),
    [
        ("a.flac", {}, 1e-4),
        ("flac.bin", {"format": "FLAC"}, 1e-4),
        ("big.wav", {"endian": "BIG", "subtype": "PCM_24"}, 1e-6),
        ("ulaw.wav", {"subtype": "ULAW"}, 0.02),
        ("gsm.wav", {"subtype": "GSM610"}, 0.7),
        ("a.aiff", {}, 1e-4),
        ("a.au", {"subtype": "ALAW"}, 0.02),
        ("a.w64", {}, 1e-4),
        ("a.caf", {}, 1e-4),
        ("a.ogg", {}, 0.1),
    ],
)
def test_the_formats_of_libsndfile(name, how, error, tmp_path):
    pytest.importorskip("soundfile").write(tmp_path / name, TONE.real, RATE, **how)
    recording = open_recording(tmp_path / name)
    assert (recording.sample_rate, recording.is_real) == (RATE, True)
    assert recording.read(1000, 2000)[0] == pytest.approx(TONE.real[1000:3000], abs=error)


@pytest.mark.parametrize(
    ("name", "content", "module", "extra"),
    [
        ("a.flac", b"fLaC" + bytes(99), "soundfile", "audio"),
        ("a.s1p", b"# HZ S RI R 50\n1 0 0\n", "skrf.io.touchstone", "sweeps"),
    ],
)
def test_a_missing_extra_is_named(name, content, module, extra, tmp_path, monkeypatch):
    (tmp_path / name).write_bytes(content)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FileError, match=rf"gr-ampctls\[{extra}\]"):
        open_recording(tmp_path / name)


@pytest.mark.parametrize("size", [0.02, 0.1, 0.7])
@pytest.mark.parametrize("scene", ["tone", "noise"])
@pytest.mark.parametrize(
    ("dtype", "name"),
    [("i1", "cs8"), ("u1", "cu8"), ("<i2", "cs16"), ("<f8", "cf64"), (">f4", "cf32_be")],
)
def test_a_refusal_names_the_type_that_fits(dtype, name, scene, size, tmp_path, noise):
    samples = size * ((scene == "tone") * TONE + (0.05 if scene == "tone" else 0.3) * noise(4096))
    quantised(samples, dtype).tofile(tmp_path / "capture.iq")
    with pytest.raises(FileError, match=f"try --format {name}$"):
        open_recording(tmp_path / "capture.iq")
    assert open_recording(tmp_path / "capture.iq", name).read()[0] == pytest.approx(
        samples, abs=0.012
    )


def test_a_wrong_ending_is_refused_and_a_wrong_flag_is_doubted(tmp_path, noise):
    quantised(0.1 * TONE + 0.02 * noise(4096), "i1").tofile(tmp_path / "hackrf.cu8")
    with pytest.raises(FileError, match="try --format cs8"):
        open_recording(tmp_path / "hackrf.cu8")
    with pytest.warns(UserWarning, match="try --format cs8"):
        open_recording(tmp_path / "hackrf.cu8", "cu8")


def test_doubles_made_from_integers_are_not_taken_for_floats(tmp_path):
    quantised(TONE, "i2").astype(float).tofile(tmp_path / "scaled.dat")
    with pytest.raises(FileError, match="try --format cf64"):
        open_recording(tmp_path / "scaled.dat")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.cf32", b"BLUEEEEIEEEI" + bytes(5000), "BLUE.*sigmf_convert"),
        ("a.dat", b"\x89HDF\r\n\x1a\n" + bytes(5000), "no readable HDF5"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "no readable HDF5"),
        ("rf@1700000000.000.h5", b"\x89HDF\r\n\x1a\n" + bytes(99), "Digital RF"),
        ("a.coco", b"BZh91AY&SY" + bytes(99), "URH.*tar xf"),
        ("a.cf32", gzip.compress(IQ), "gunzip"),
        ("a.bin", pickle.dumps(TONE, 4), "pickles are never loaded"),
        ("a.bin", b"Dear diary,\nnothing today.\n", "is text"),
        ("a.cf32", b'{"samples": [1, 2]}', "JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_refused_with_the_way_to_convert(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FileError, match=words):
        open_recording(tmp_path / name)


def test_content_counts_before_the_name(tmp_path):
    np.savez(tmp_path / "a.npz", iq=TONE)
    scipy.io.savemat(tmp_path / "a.mat", {"iq": TONE})
    meta = write_sigmf(tmp_path / "a")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as zipped:
        for member in meta, meta.with_suffix(".sigmf-data"):
            zipped.write(member, member.name)
    sdriq(tmp_path / "a.sdriq", 24)
    for ending in "npz", "mat", "zip", "sdriq":
        renamed = (tmp_path / f"a.{ending}").replace(tmp_path / "renamed.wav")
        assert open_recording(renamed).read()[0] == pytest.approx(TONE, abs=1e-6)


@pytest.mark.parametrize(
    "save", [lambda p, d: np.savez(p, **d), scipy.io.savemat], ids=["npz", "mat"]
)
def test_one_of_several_arrays_must_be_chosen(save, tmp_path):
    with (path := tmp_path / "two").open("wb") as file:
        save(file, {"first": TONE, "second": TONE.conj(), "objects": np.array([{"a": 1}] * 5)})
    with pytest.raises(FileError, match=r"--variable from first .*, second"):
        open_recording(path)
    with pytest.raises(FileError, match="has no array 'objects'"):
        open_recording(path, variable="objects")
    assert open_recording(path, variable="second").read()[0] == pytest.approx(TONE.conj(), abs=1e-6)


def test_sdrangels_stamp_and_crc(tmp_path):
    assert open_recording(sdriq(tmp_path / "a.sdriq", 16)).captures[0].time == (1_700_000_000, 0.25)
    path = sdriq(tmp_path / "a.sdriq", 16, stamp=1_600_000_000)
    assert open_recording(path).captures[0].time == (1_600_000_000, 0)
    path.write_bytes(b"\1" + path.read_bytes()[1:])
    with pytest.warns(UserWarning, match="CRC"):
        open_recording(path)


def test_kraken_frames_that_do_not_follow_are_not_joined(tmp_path):
    rows = np.outer([1, 1j, -1], TONE[:100])
    (tmp_path / "a.iqf").write_bytes(b"".join(kraken_frame(rows, n) for n in (4, 5, 9)))
    recording = open_recording(tmp_path / "a.iqf")
    assert recording.read() == pytest.approx(np.tile(rows, 3), abs=1e-6)
    assert (recording.marks, recording.center_freq) == ([(200, BREAK)], CENTRE)


@pytest.mark.parametrize(
    ("second", "is_break"),
    [
        ({"datetime": "2024-01-02T03:04:05.000Z"}, True),
        ({"datetime": "2024-01-02T03:04:05.010Z"}, False),
        ({"datetime": "2024-01-02T03:04:04.000Z"}, True),
        ({}, True),
        ({"global_index": 480}, False),
        ({"global_index": 480, "frequency": 2e6}, True),
    ],
)
def test_a_capture_is_joined_only_where_it_is_shown_to_follow(second, is_break, tmp_path):
    first = {"sample_start": 0, "frequency": 1e6, "datetime": "2024-01-02T03:04:05.000Z"}
    path = write_sigmf(tmp_path / "a", captures=[first, {"sample_start": 480} | second])
    assert open_recording(path).marks == [(480, BREAK)] * is_break


def test_a_wrong_sum_is_found_while_reading(tmp_path):
    digest = hashlib.sha512(TONE.astype("c8").tobytes()).hexdigest()

    def read_in_pieces(samples):
        recording = open_recording(write_sigmf(tmp_path / "a", samples=samples, sha512=digest))
        for first in range(0, 4096, 1000):
            recording.read(first, 1000)

    read_in_pieces(TONE)
    with pytest.warns(UserWarning, match="sha512"):
        read_in_pieces(TONE + (np.arange(4096) == 7))


def test_a_wrong_gzip_crc_is_found(tmp_path):
    meta, packed = write_sigmf(tmp_path / "a"), tmp_path / "a.sigmf.gz"
    with tarfile.open(packed, "w:gz") as tar:
        for member in meta, meta.with_suffix(".sigmf-data"):
            tar.add(member, member.name)
    packed.write_bytes(packed.read_bytes()[:-8] + bytes(4) + packed.read_bytes()[-4:])
    with pytest.warns(UserWarning, match="CRC"):
        open_recording(packed)


@pytest.mark.parametrize("packed", [False, True])
def test_a_collection_is_an_array_in_the_order_of_its_streams(packed, tmp_path):
    metas = [write_sigmf(tmp_path / f"a{n}", samples=TONE * 1j**n) for n in (2, 0, 1)]
    streams = [{"name": m.stem, "hash": hashlib.sha512(m.read_bytes()).hexdigest()} for m in metas]
    path = tmp_path / "a.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:streams": streams}}))
    if packed:
        members, path = list(tmp_path.iterdir()), tmp_path / "all.sigmf"
        with tarfile.open(path, "w") as tar:
            for member in members:
                tar.add(member, f"inner/{member.name}")
    recording = open_recording(path)
    assert recording.is_array
    assert recording.read() == pytest.approx(np.outer([-1, 1, 1j], TONE), abs=1e-6)


VOLTS, SECONDS = TONE.real[:300], np.arange(300) / 1e6 - 1e-4


def rows(pattern):
    return "".join(
        pattern.format(t=t, v=v, n=n, ms=t * 1e3) + "\n"
        for n, (t, v) in enumerate(zip(SECONDS, VOLTS))
    )


TEXTS = {
    "plain": "Time,CH1\n" + rows("{t:.6e},{v:.6f}"),
    "no header": rows("{t:.7f} {v:.6f}"),
    "Keysight": "x-axis,1\nsecond,Volt\n" + rows("{t:+.5E},{v:+.6E}"),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-1.0e-04,1.0e-06\n" + rows("{n},{v:.6f},"),
    "Tektronix": "Record Length,3e2,,-0.000101,0.0,\n" + rows(",,,{t:.9f},{v:.6f},"),
    "title": "Model,MSO\nRecord Length,300\n\nTIME,CH1\n"
    + rows("{t:.4e},{v:.6f}")
    + "End of data\n",
    "PicoScope": "Zeit;Kanal A\n(ms);(V)\n\n" + rows("{ms:.5f};{v:.6f}").replace(".", ","),
    "quoted": "sep=,\n" + '"Zeit [µs]","U"\n' + rows('"{n}","{v:.6f}"').replace(".", ","),
    "tabs": "n\tt (ms)\tvolts\n" + rows("{n}\t{ms:.4f}\t{v:.6f}"),
    "rate in title": "#Sample rate: 1 MHz\n#Samples: 300\n" + rows("{v:.6f}"),
    "one column": "Sample interval: 1 µs\nvolts\n" + rows("{v:.6f}").replace(".", ","),
    "clock": "when,level\n" + rows("12:30:00.{n:06},{v:.6f}"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", TEXTS)
def test_samples_as_text(name, encoding, tmp_path):
    (tmp_path / "scope.dat").write_bytes(TEXTS[name].replace("\n", "\r\n").encode(encoding))
    recording = open_recording(tmp_path / "scope.dat")
    assert (recording.sample_rate, recording.channels) == (1e6, 1)
    assert recording.read()[0, -300:] == pytest.approx(VOLTS, abs=1e-6)


@pytest.mark.parametrize(
    "pattern", ["{0.real:.0f}, {0.imag:.0f}", "{0.real:.0f},{0.imag:.0f}", "{0:.0f}", " ({0:.1f})"]
)
def test_iq_as_text(pattern, tmp_path):
    (tmp_path / "blade.csv").write_text("\n".join(map(pattern.format, 2000 * TONE)))
    assert open_recording(tmp_path / "blade.csv").read()[0] == pytest.approx(2000 * TONE, abs=0.8)


def test_rounded_times_are_even_and_missing_rows_are_not(tmp_path):
    times, path = np.arange(3000) / 44_100, tmp_path / "a.csv"
    np.savetxt(path, np.column_stack([times, np.cos(times)]), "%.5f", ",", header="t,y")
    assert open_recording(path).sample_rate == 44_100
    hours = np.delete(np.arange(3000), [1500])
    np.savetxt(path, np.column_stack([hours, np.cos(hours)]), "%g", ",", header="time (h),y")
    assert open_recording(path).times(0, 2999) == pytest.approx(3600 * hours)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXTS["plain"].replace(f"{VOLTS[100]:.6f}", "#DIV/0!"), "line 102: '#DIV/0!'"),
        (TEXTS["plain"] * 2, "line 302: 'Time'"),
        ("t,y\n" + rows("{t:.6e},{v:.6f}") * 2, "times must rise"),
        ("Frequency (Hz),dB\n" + rows("{t:.6e},{v:.6f}"), "spectrum or a sweep"),
        ("127,130\n125,131\n" * 20, "columns or decimals"),
        ("Time\n" + rows("{t:.6e}"), "no samples"),
    ],
    ids=range(6),
)
def test_doubtful_text_is_refused_by_name(text, words, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(FileError, match=words):
        open_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("form", ["RI", "MA", "DB", "commas"])
def test_a_lossy_cable_gives_its_connector_and_its_end(form, tmp_path, noise):
    pytest.importorskip("skrf")
    hertz, delay = np.rint(np.linspace(50e3, 900e6, 401)), 2 * 12.5 / (0.66 * 299_792_458)
    s11 = 0.05 + np.exp(-2j * np.pi * hertz * delay - hertz / 6e8) + 1e-3 * noise(401)
    size = 20 * np.log10(abs(s11)) if form == "DB" else abs(s11)
    pair = (size, np.angle(s11, deg=True)) if form in ("MA", "DB") else (s11.real, s11.imag)
    header = f"! NanoVNA\n# MHz S {form.replace('commas', 'RI')} R 50"
    np.savetxt(
        path := tmp_path / "cable.txt",
        np.column_stack([hertz / 1e6, *pair]),
        "%.6f",
        header=header,
        comments="",
    )
    path.write_text(path.read_text().replace(".", "," if form == "commas" else "."))
    recording = open_recording(path)
    found = estimate(recording.read()[0], Sweep(recording.frequencies, 0.66))
    assert found.range == pytest.approx([12.5, 0], abs=0.002)
    assert found.delay[0] == pytest.approx(delay, abs=4 * found.delay_std[0])


def test_the_two_main_steps_of_a_real_line(recordings):
    pytest.importorskip("skrf")
    recording = open_recording(recordings / "microstrip_steps/stepped_line.s2p")
    found = estimate(recording.read()[0], Sweep(recording.frequencies))
    assert found.delay[:2] == pytest.approx([0.96e-9, 0.71e-9], abs=0.03e-9)


@pytest.mark.parametrize(
    "make",
    [lambda p: LinearArray.at(p[:, 0]), PlanarArray, PanelArray],
    ids=["line", "plane", "panel"],
)
def test_an_aperture_past_the_limit_is_refused(make):
    with pytest.raises(ValueError, match="aperture"):
        make(np.array([(0, 0), (1, 0.3), (0.31, 1)]) * 1e9)
