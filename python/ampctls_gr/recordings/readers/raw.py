"""Files of samples and nothing else."""

import re
import warnings
from pathlib import Path

from ...foundation import checks, storage
from .. import file_names, sample_guess
from ..recording import Capture, Recording
from ..request import Reader, Request
from ..sample_file import SampleFile, SampleType
from ..unknown_headers import sign_of_header

_SPELLINGS = {
    SampleType("f", 32, True): "cf32 fc32 cfile complex c64 complex64",
    SampleType("f", 64, True): "cf64 fc64 c128 complex128",
    SampleType.full_scale("i", 16, True): "cs16 sc16 ci16 c16 complex32s",
    SampleType.full_scale("i", 8, True): "cs8 sc8 ci8 c8 complex16s",
    SampleType("u", 8, True, zero=127.5, scale=1 / 128): "cu8 uc8 complex16u",  # an RTL-SDR's
    SampleType("f", 32, False): "f32 rf32",
    SampleType.full_scale("i", 16, False): "s16 ri16",
}
_TYPES = {name: kind for kind, names in _SPELLINGS.items() for name in names.split()}
USUAL_NAMES = ", ".join(names.split()[0] for names in _SPELLINGS.values())
_GUESSED = "cf32", "cf64", "cs16", "cs8", "cu8", "ci32_le", "cf32_be", "ci16_be", "cu16_le"


def sample_type(name: str) -> SampleType | None:
    return _TYPES.get(name.lower()) or SampleType.of_sigmf(name.lower())


def read(path: Path, kind: SampleType | None, channels: int | None) -> Recording:
    named, recorder = file_names.recognise(path.name)
    notes, was_told = [], kind is not None
    kind = kind or sample_type(path.suffix[1:])
    if kind is None and recorder != "gqrx":
        notes.append("assuming complex float32 samples; --format changes that")
    kind = kind or _TYPES["cf32"]
    _check_type(path, kind, was_told)
    recording = Recording(path, [SampleFile(path, kind, channels or 1, [(0, path.stat().st_size)])])
    source = f"its name, as {recorder} writes it"
    if beside := _portapack_capture(recording):
        named, source = beside, f"{recording.side_files[-1].name}, as a PortaPack writes it"
    if named.center_freq is not None:
        notes.append(file_names.note_on(named, source))
    recording.captures, recording.notes = [named], notes
    return recording


def _check_type(path: Path, kind: SampleType, was_told: bool) -> None:
    candidates = {name: own for name in _GUESSED if (own := sample_type(name))}
    content = sample_guess.excerpt(path)
    fits = sample_guess.fits(content, kind, candidates)
    if fits and (sign := sign_of_header(content, kind)):
        problem = f"begins with {sign}, as a header of an unknown format would"
        if not was_told:
            raise ValueError(
                f"{problem}; cut that off with tail -c, or give --format to read it all as samples"
            )
        warnings.warn(f"{path}: {problem}, but --format reads it all as samples", stacklevel=2)
    if fits:
        return
    best = sample_guess.best(content, candidates)
    advice = f"try --format {best}" if best else "no type that we know fits it"
    if kind.kind == "f":
        raise ValueError(f"as {kind.sigmf_name} it holds NaN or absurd values; {advice}")
    if not was_told:
        raise ValueError(f"its samples are not {path.suffix[1:]}, as its name says; {advice}")
    warnings.warn(f"{path}: its samples do not look like {kind.sigmf_name}; {advice}", stacklevel=2)


def _portapack_capture(recording: Recording) -> Capture | None:
    for side in map(recording.path.with_suffix, (".TXT", ".txt")):
        if side == recording.path or not side.is_file() or not 0 < side.stat().st_size < 4096:
            continue
        try:
            said = dict(re.findall(r"(?m)^(\w+) *= *(\d{1,12})\s*$", storage.read_text(side)))
        except ValueError:
            continue  # some other file of the same name
        if said.keys() >= {"center_frequency", "sample_rate"}:
            recording.side_files.append(side)
            rate = checks.positive(f"the sample_rate in {side.name}", float(said["sample_rate"]))
            return Capture(0, float(said["center_frequency"]), None, rate)
    return None


def _read(request: Request) -> Recording:
    return read(request.path, request.datatype, request.channels)


READER = Reader("raw samples", lambda request: False, ("",), _read)
