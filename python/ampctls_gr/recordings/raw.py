"""Files of samples and nothing else."""

from pathlib import Path

import numpy as np

from ..foundation.storage import FileError
from . import file_names
from .recording import Capture, Recording
from .sample_file import SampleFile, SampleType

_SPELLINGS = {
    SampleType("f", 32, True): "cf32 fc32 cfile complex c64 complex64",
    SampleType("f", 64, True): "cf64 fc64 c128 complex128",
    SampleType.full_scale("i", 16, True): "cs16 sc16 ci16 complex32s",
    SampleType.full_scale("i", 8, True): "cs8 sc8 ci8 complex16s",
    SampleType("u", 8, True, zero=127.5, scale=1 / 128): "cu8 uc8 complex16u",  # an RTL-SDR's
    SampleType("f", 32, False): "f32 rf32",
    SampleType.full_scale("i", 16, False): "s16 ri16",
}
_TYPES = {name: kind for kind, names in _SPELLINGS.items() for name in names.split()}
USUAL_NAMES = ", ".join(names.split()[0] for names in _SPELLINGS.values())
_CHECKED_BYTES = 1 << 19


def sample_type(name: str) -> SampleType | None:
    return _TYPES.get(name.lower()) or SampleType.of_sigmf(name.lower())


def read(path: Path, kind: SampleType | None, channels: int | None) -> Recording:
    notes = []
    kind = kind or sample_type(path.suffix[1:])
    if kind is None and not file_names.is_gqrx(path.name):
        notes.append("assuming complex float32 samples; --format changes that")
    kind = kind or _TYPES["cf32"]
    samples = SampleFile(path, kind, channels or 1, [(0, path.stat().st_size)])
    if kind.kind == "f":
        _check_plausible(samples)
    named = file_names.capture_of(path.name)
    if named.center_freq is not None and not file_names.is_gqrx(path.name):
        # In a raw file's name a frequency could as well be the rate, or a tone's.
        named = Capture(0, time=named.time)
    return Recording(path, [samples], [named], notes)


def _check_plausible(samples: SampleFile) -> None:
    """Integers read as floats give exponents of any size; a true NaN is always the same one."""
    kind = samples.sample_type
    count = min(samples.length, max(_CHECKED_BYTES // (kind.size * samples.channels), 1))
    firsts = {0, (samples.length - count) // 2, samples.length - count}
    content = b"".join(samples.read_bytes(first, count) for first in firsts)
    samples.close()
    values = kind.stored(content)
    payload = np.frombuffer(content, f"{kind.order}u{kind.bits // 8}") % 2**16 != 0
    with np.errstate(invalid="ignore"):
        size = np.abs(values[np.isfinite(values) & (values != 0)])
        absurd = ((size > 1e15) | (size < 1e-25)).sum() + (np.isnan(values) & payload).sum()
        if absurd > 0.05 * np.count_nonzero(values) or np.isfinite(values).mean() < 0.1:
            raise FileError(
                samples.path,
                f"as {kind.sigmf_name} it holds NaN or absurd values; "
                "try --format cs16, cu8, cs8 or cf64",
            )
