"""FLAC and the other formats of libsndfile."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...foundation.storage import FileError
from .. import file_names
from ..channel_pairs import settle_pairs
from ..recording import Recording
from ..request import Reader, Request, library
from ..sample_file import SampleFile, SampleType

_MAGIC = (
    rb"fLaC|OggS\0|FORM....(AIF[FC]|8SVX|16SV)|\.snd\0|dns\.|riff\x2e\x91|caff\0|RIFX....WAVE|"
    rb"NIST_1A|Creative Voice|ID3[\2-\4]\0|2BIT|PVF1\n| paf\0|fap \0|"
    rb"ALawSoundFile|\x64\xa3[\1-\4]\0"
)
_ENDINGS = "flac ogg oga opus mp3 aif aiff aifc au snd w64 caf voc htk sds sph svx xi"
_UNKNOWN_LENGTH = 1 << 62


class _Decoder(io.BytesIO):
    """The decoded samples, as if they were a file of floats."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path, self._file = path, path.open("rb")
        soundfile = library("soundfile", "soundfile", "audio")
        self.sound = self._checked(soundfile.SoundFile, self._file.fileno(), closefd=False)
        self._frame = 4 * self.sound.channels
        self._next = 0

    def _checked(self, call: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return call(*arguments, **options)
        except RuntimeError as error:
            cause = str(error).rpartition(": ")[2].rstrip(".")
            raise FileError(self._path, f"cannot be decoded as audio: {cause}") from None

    def read(self, size: int | None = -1) -> bytes:
        first = self.tell() // self._frame
        if first != self._next and self.sound.seekable():
            self._next = self._checked(self.sound.seek, first)
        while self._next < first and self._decode(min(first - self._next, 1 << 16)):
            pass
        if self._next != first:
            raise FileError(self._path, "cannot be read out of order; convert it to WAV")
        return self._decode((size or 0) // self._frame)

    def _decode(self, frames: int) -> bytes:
        samples = self._checked(self.sound.read, frames, "float32")
        self._next += len(samples)
        return bytes(samples.tobytes())

    def close(self) -> None:
        if hasattr(self, "sound"):
            self.sound.close()
        self._file.close()
        super().close()


def decoded(path: Path) -> tuple[SampleFile, float]:
    """The samples, and their rate."""
    with _Decoder(path) as decoder:
        sound = decoder.sound
        rate, channels, frames = sound.samplerate, sound.channels, sound.frames
    if frames >= _UNKNOWN_LENGTH:
        raise ValueError("has no length in its header; encode it again, to a file and not a pipe")
    extent = 0, 4 * channels * frames
    return SampleFile(
        path, SampleType("f", 32, False), channels, [extent], lambda: _Decoder(path)
    ), rate


def describe(
    recording: Recording, iq: bool | None, says_iq: bool, tuning: float | None
) -> Recording:
    """Settles what the channels are, and the tuning from the header's `tuning` or the name."""
    path = recording.path
    named, recorder = file_names.recognise(path.name)
    if iq is None and recording.channels == 2:
        if re.search(r"_(AF|am|usb|lsb|cw|nbfm)$|^audio_\d+Hz_", path.stem, re.IGNORECASE):
            iq = False
        elif says_iq or recorder or re.search(r"_(iq|rf)$", path.stem.lower()):
            iq = True
    settle_pairs(recording, iq)
    own = recording.captures[0]
    hinted = named.center_freq or file_names.any_frequency(path.name)
    hinted = None if hinted == own.sample_rate and not recorder else hinted
    if not recording.pairs_are_iq:
        tuning = None
    elif tuning:
        tuning = _agreed(path, tuning, hinted, bool(recorder))
    elif recorder:
        tuning = named.center_freq
        source = f"its name, as {recorder} writes it"
        recording.notes.append(file_names.note_on(replace(named, sample_rate=None), source))
    elif hinted:
        recording.notes.append(
            f"the {hinted:.12g} Hz in its name is not taken for the tuning; --center gives that"
        )
    recording.captures = [replace(own, center_freq=tuning, time=own.time or named.time)]
    return recording


def _agreed(path: Path, header: float, name: float | None, by_recorder: bool) -> float:
    """The header's field has 32 bits, so above 4.29 GHz only the name is right."""
    rounding = 1000  # Hz, of a name
    if not name or abs(name - header) <= rounding:
        return header
    has_wrapped = name >= 2**32 and (by_recorder or abs(name % 2**32 - header) <= rounding)
    used = name if has_wrapped else header
    warnings.warn(
        f"{path}: its name says {name:.12g} Hz and its header {header:.12g} Hz; "
        f"using {used:.12g} Hz, which --center changes",
        stacklevel=2,
    )
    return used


def _read(request: Request) -> Recording:
    samples, rate = decoded(request.path)
    recording = Recording(request.path, [samples])
    recording.captures = [replace(recording.captures[0], sample_rate=float(rate) or None)]
    return describe(recording, request.iq, False, None)


READER = Reader(
    "audio",
    lambda request: bool(re.match(_MAGIC, request.opening, re.S)),
    tuple(f".{ending}" for ending in _ENDINGS.split()),
    _read,
)
