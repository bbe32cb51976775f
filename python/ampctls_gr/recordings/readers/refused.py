"""Files that we know and do not read, each with the way to convert it."""

import re

from ..recording import Recording
from ..request import Reader, Request

_TO_NUMPY = "and save the samples with numpy.save"
_URH = "is a compressed URH signal; unpack it with tar xf, and read the .complex file inside"
_KINDS = {
    rb"BLUE(EEEI|IEEE)": "is a MIDAS BLUE file; convert it with the sigmf package's sigmf_convert",
    rb"PK\x03\x04|PK\x05\x06": "is a zip archive or a workbook; unzip it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "is an Excel workbook or another Office file; save the sheet as CSV",
    rb"\x1f\x8b\x08[\0-\x1f]": "is a gzip archive; unpack it with gunzip",
    rb"BZh[1-9]1AY&SY": "is a bzip2 archive; unpack it with bunzip2",
    rb"\xfd7zXZ\0": "is an xz archive; unpack it with unxz",
    rb"\x28\xb5\x2f\xfd": "is a Zstandard archive; unpack it with unzstd",
    rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07": "is a 7z or RAR archive; unpack it with 7z x",
    rb".{257}ustar": "is a tar archive; unpack it with tar xf",
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03].{0,64}cnumpy\.": (
        f"is a pickle, and pickles are never loaded; load it yourself {_TO_NUMPY}"
    ),
    rb"\x89PNG\r\n|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)|%PDF-": "is a picture or a document",
    rb"....ftyp": "is an MP4 or M4A file; convert it to WAV with ffmpeg",
    # The third of its header's floats is 2.345, in either byte order.
    rb"\0{4}.{4}(\x7b\x14\x16\x40|\x40\x16\x14\x7b)": (
        f"is an NMRPipe file; read it with nmrglue's pipe.read, {_TO_NUMPY}"
    ),
    rb"TDSm": f"is a TDMS file; read it with npTDMS, {_TO_NUMPY}",
}


def _reason(request: Request) -> str | None:
    return next(
        (why for magic, why in _KINDS.items() if re.match(magic, request.opening, re.S)), None
    )


def _refuse(request: Request) -> Recording:
    name, reason = request.path.name.lower(), _reason(request)
    raise ValueError(_URH if name.endswith(".coco") else reason)


READER = Reader("a container", lambda request: bool(_reason(request)), (), _refuse)
