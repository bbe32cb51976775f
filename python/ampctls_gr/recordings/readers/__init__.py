"""One table of the formats that can be read. A new format is a file here, and a row."""

from ..request import Reader
from . import (
    audio,
    digital_rf,
    gnuradio_meta,
    hdf5,
    kraken,
    matlab,
    npy,
    raw,
    refused,
    sdriq,
    sigmf,
    sigmf_archive,
    text,
    touchstone,
    wav,
)

# The first to know a file's content reads it; failing that, the first to know its ending.
READERS: tuple[Reader, ...] = (
    sigmf.READER,
    sigmf_archive.READER,
    wav.READER,
    npy.READER,
    npy.ZIPPED_READER,
    gnuradio_meta.READER,
    kraken.READER,
    sdriq.READER,
    matlab.READER,
    digital_rf.READER,
    hdf5.READER,
    audio.READER,
    refused.READER,
    touchstone.READER,
    text.READER,
    raw.READER,
)
