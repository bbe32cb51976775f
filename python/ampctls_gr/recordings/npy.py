"""NumPy's .npy files. Only the header is parsed, so no pickle is ever loaded."""

from pathlib import Path
from tokenize import TokenError

from numpy.lib import format as npy_format

from ..foundation import checks
from ..foundation.storage import FileError
from .recording import Recording
from .sample_file import SampleFile, SampleType


def read(path: Path, iq: bool | None) -> Recording:
    with path.open("rb") as file:
        try:
            is_first = npy_format.read_magic(file) == (1, 0)
            parse = (
                npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
            )
            shape, fortran_order, dtype = parse(file)
        except (ValueError, TokenError, SyntaxError) as error:
            raise FileError(path, f"has no valid .npy header: {str(error)[:80]}") from None
        start = file.tell()
    if dtype.kind not in "iufc" or dtype.itemsize > (16 if dtype.kind == "c" else 8):
        raise FileError(path, f"unknown datatype {dtype}; it must hold numbers, and no pickles")
    if len(shape) not in (1, 2):
        raise FileError(path, f"must have one axis, or two with channels, not the shape {shape}")
    is_complex = dtype.kind == "c"
    bits = 8 * dtype.itemsize // (1 + is_complex)
    kind = SampleType("f" if is_complex else dtype.kind, bits, is_complex, dtype.str[0])

    slow, fast = (*shape, 1)[:2][:: -1 if fortran_order else 1]
    channels, stored = min(slow, fast), path.stat().st_size - start
    if slow * fast * kind.size > stored:
        raise FileError(path, f"is too short for the shape {shape} in its header")
    if channels == 0:
        raise FileError(path, "holds no samples")
    checks.whole("the number of channels", channels, 1, checks.MAX_CHANNELS)
    row = fast * kind.size
    if fast <= slow:
        parts = [SampleFile(path, kind, fast, [(start, slow * row)])]
    else:
        parts = [SampleFile(path, kind, 1, [(start + n * row, row)]) for n in range(slow)]
    notes = []
    if channels > 1 and not iq:
        hint = "; --iq reads them as I and Q" * (channels == 2 and not is_complex and iq is None)
        notes.append(f"assuming that the shorter axis is {channels} channels{hint}")
    return Recording(path, parts, notes=notes)
