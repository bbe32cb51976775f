"""One tone, saved in every form that the recording source reads, by writers other than ours."""

import json
import struct
import tarfile
import zipfile
import zlib

import numpy as np
import scipy.io.wavfile

RATE, HERTZ, CENTRE = 48_000, 1234.5, 7_100_000
TONE = 0.7 * np.exp(2j * np.pi * HERTZ / RATE * np.arange(4096))
SIGMF_TYPES = [
    side + kind + order
    for side in "cr"
    for kind in ("f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8")
    for order in ([""] if kind.endswith("8") else ["_le", "_be"])
]


def quantised(samples, dtype):
    """Interleaved, at full scale."""
    dtype = np.dtype(dtype)
    values = np.ascontiguousarray(samples).view(float)
    half = 2.0 ** (8 * dtype.itemsize - 1)
    return (
        values if dtype.kind == "f" else np.rint(values * half + half * (dtype.kind == "u"))
    ).astype(dtype)


def write_sigmf(stem, datatype="cf32_le", samples=TONE, captures=None, **shared):
    kind, _, order = datatype[1:].partition("_")
    dtype = f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}"
    quantised(samples if datatype[0] == "c" else samples.real, dtype).tofile(f"{stem}.sigmf-data")
    shared = {"datatype": datatype, "sample_rate": RATE, "version": "1.2.0"} | shared
    captures = [{f"core:{k}": v for k, v in c.items()} for c in captures or [{"sample_start": 0}]]
    metadata = {
        "global": {f"core:{k}": v for k, v in shared.items()},
        "captures": captures,
        "annotations": [],
    }
    path = stem.with_name(f"{stem.name}.sigmf-meta")
    path.write_text(json.dumps(metadata, indent=1))
    return path


def chunk(name, content, size=None):
    return (
        name
        + struct.pack("<I", len(content) if size is None else size)
        + content
        + bytes(len(content) % 2)
    )


def riff(path, channels, bits, *chunks, extensible=False):
    frame = channels * bits // 8
    fmt = struct.pack(
        "<HHIIHH", 0xFFFE if extensible else 1, channels, RATE, RATE * frame, frame, bits
    )
    fmt += struct.pack("<HHIH14x", 22, bits, 0, 1) * extensible
    path.write_bytes(chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", fmt) + b"".join(chunks)))
    return path


def sdriq(path, bits, stamp=1_700_000_000_250):
    header = struct.pack("<IQQII", RATE, CENTRE, stamp, bits, 0)
    values = np.rint(TONE.view(float) * 2 ** (bits - 1)).astype("<i2" if bits == 16 else "<i4")
    path.write_bytes(header + struct.pack("<I", zlib.crc32(header)) + values.tobytes())
    return path


def kraken_frame(rows, number, kind=0):
    named = 0x2BF7B95A, kind, b"kraken", 0, len(rows), 0, CENTRE, 2_400_000, RATE, rows.shape[1]
    header = struct.pack(
        "II16sIIIQQQIQIIQIII", *named, 1_700_000_000_000 + 500 * number, 1, number, 0, 3, 32, 0
    )
    return header.ljust(1024, b"\0") + rows.astype("<c8").tobytes()


def other_programs(folder):
    tuned = CENTRE + HERTZ
    for bits in 16, 24:
        yield sdriq(folder / f"angel{bits}.sdriq", bits), [], tuned, bits
    rows = np.stack([TONE, 0 * TONE])
    frames = [kraken_frame(part, n) for n, part in enumerate(np.split(rows, [1000, 3000], axis=1))]
    (folder / "frames.iqf").write_bytes(kraken_frame(rows + 1, 9, kind=3) + b"".join(frames))
    yield folder / "frames.iqf", [], tuned, 32
    for name, dtype in {
        "g001_7.1M_48k.cu8": "u1",
        "name-f7.100000e+06-s4.800000e+04-t20240102030405.cfile": "f4",
        "BBD_0001.C16": "i2",
    }.items():
        quantised(TONE, dtype).tofile(folder / name)
        (folder / "BBD_0001.TXT").write_text(f"sample_rate={RATE}\r\ncenter_frequency={CENTRE}\r\n")
        yield folder / name, [], tuned, 8 * int(dtype[1])
    np.savez(folder / "plain.npz", iq=TONE, fs=RATE, fc=CENTRE, notes=np.array(["text"]))
    np.savez_compressed(folder / "packed.npz", y=rows, t=np.arange(4096) / RATE)
    scipy.io.savemat(folder / "single.mat", {"iq": TONE.astype("c8"), "Fs": RATE})
    scipy.io.savemat(folder / "old.mat", {"x": TONE.real, "fs": RATE}, format="4")
    scipy.io.savemat(folder / "nested.mat", {"s": {"y": rows, "fs": RATE}}, do_compression=True)
    yield folder / "plain.npz", [], tuned, 32
    for name in "packed.npz", "single.mat", "old.mat", "nested.mat":
        yield folder / name, [], HERTZ, 32
    table = np.column_stack([np.arange(4096) / RATE, TONE.real, TONE.imag])
    np.savetxt(folder / "scope.csv", table, "%.9e", ",", header="Time (s),I,Q", comments="")
    yield folder / "scope.csv", [], HERTZ, 32
    write_sigmf(folder / "member")
    streams = {"collection": {"core:version": "1.2.0", "core:streams": [{"name": "member"}]}}
    (folder / "set.sigmf-collection").write_text(json.dumps(streams))
    yield folder / "set.sigmf-collection", [], HERTZ, 32


def all_forms(folder):
    """Yields (path, the flags it needs, the frequency to find, its bits)."""
    for datatype in SIGMF_TYPES:
        yield write_sigmf(folder / datatype, datatype), [], HERTZ, int(datatype[2:].split("_")[0])
    meta = write_sigmf(
        folder / "two.channels", samples=np.column_stack([TONE, 0 * TONE]), num_channels=2
    )
    for path in (meta, meta.with_suffix(".sigmf-data"), meta.with_suffix("")):
        yield path, [], HERTZ, 32
    members = meta, meta.with_suffix(".sigmf-data")
    for name, mode in (
        ("packed.sigmf", "w"),
        ("packed.sigmf.gz", "w:gz"),
        ("packed.sigmf.xz", "w:xz"),
    ):
        with tarfile.open(folder / name, mode) as tar:
            for member in members:
                tar.add(member, f"inner/{member.name}")
        yield folder / name, [], HERTZ, 32
    with zipfile.ZipFile(folder / "packed.sigmf.zip", "w") as zipped:
        for member in members:
            zipped.write(member, member.name)
    yield folder / "packed.sigmf.zip", [], HERTZ, 32

    raws = {
        "cf32": "f4",
        "CFILE": "f4",
        "fc32": "f4",
        "cf64": "f8",
        "cs16": "i2",
        "Sc16": "i2",
        "cs8": "i1",
        "cu8": "u1",
    }
    for ending, dtype in raws.items():
        quantised(TONE, dtype).tofile(folder / f"raw.{ending}")
        yield folder / f"raw.{ending}", ["--rate", "48k"], HERTZ, 8 * int(dtype[1])
    quantised(TONE, "i2").tofile(folder / "unnamed.bin")
    yield (
        folder / "unnamed.bin",
        ["--rate", "4.8e4", "--format", "cs16", "--center", "-1k"],
        HERTZ - 1000,
        16,
    )
    gqrx = folder / f"gqrx_20240102_030405_{CENTRE}_{RATE}_fc.raw"
    quantised(TONE, "f4").tofile(gqrx)
    yield gqrx, [], CENTRE + HERTZ, 32

    for dtype in ("u1", "i2", "i4", "f4", "f8"):
        for name, samples in (
            ("mono", TONE.real),
            ("iq", TONE),
            ("quad", np.tile(TONE.real, (4, 1)).T),
        ):
            scipy.io.wavfile.write(
                folder / f"{name}{dtype}.wav", RATE, quantised(samples, dtype).reshape(4096, -1)
            )
            yield folder / f"{name}{dtype}.wav", [], HERTZ, 8 * int(dtype[1])
    iq = quantised(TONE, "<i2").tobytes()
    deep = quantised(TONE, "<i4").view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    yield (
        riff(
            folder / "deep.WAV",
            2,
            24,
            chunk(b"LIST", b"odd"),
            chunk(b"data", deep),
            extensible=True,
        ),
        [],
        HERTZ,
        24,
    )
    for size in (0, 0xFFFFFFFF):
        yield riff(folder / f"unfilled{size}.wav", 2, 16, chunk(b"data", iq, size)), [], HERTZ, 16
    for name in (
        f"SDRSharp_20240102_030405Z_{CENTRE}Hz_IQ.wav",
        "HDSDR_20240102_030405Z_7100kHz_RF.wav",
    ):
        yield riff(folder / name, 2, 16, chunk(b"data", iq)), [], CENTRE + HERTZ, 16
    auxi = chunk(b"auxi", struct.pack("<8H16xI32x", 2024, 1, 2, 2, 3, 4, 5, 0, CENTRE))
    yield riff(folder / "renamed.wav", 2, 16, auxi, chunk(b"data", iq)), [], CENTRE + HERTZ, 16
    pieces = (
        chunk(b"kiwi", bytes(10)) + chunk(b"data", iq[n : n + 2048])
        for n in range(0, len(iq), 2048)
    )
    yield (
        riff(folder / f"20240102T030405Z_{CENTRE}_site_iq.wav", 2, 16, *pieces),
        [],
        CENTRE + HERTZ,
        16,
    )

    yield from other_programs(folder)

    pair = np.stack([TONE, 0 * TONE])
    arrays = TONE, TONE.astype(">c8"), TONE.real, pair, pair.T, np.ascontiguousarray(pair.T)
    for n, array in enumerate(arrays):
        np.save(folder / f"array{n}.npy", array)
        yield folder / f"array{n}.npy", ["--rate", "48000"], HERTZ, 32
