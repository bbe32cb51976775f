"""The two calibration files of gr-doa."""

import numpy as np

from ...foundation import storage, tables


def gains_from_gr_doa(path: storage.PathLike, text: str, elements: int) -> np.ndarray:
    shapes = (elements - 1, 1), (elements, 2), (2 * elements, 1)
    table = tables.parse_numbers(path, text, lambda shape: shape in shapes)
    if table.shape not in shapes:
        raise storage.FileError(
            path,
            f"has {len(table)} rows of {table.shape[1]}; for {elements} elements gr-doa writes "
            f"{elements - 1} phases, or {elements} pairs of gain and phase",
        )
    if table.shape == shapes[0]:
        # These phases are corrections; those of the antenna file are errors.
        return np.exp(-1j * np.append(0, table))
    gain, phase = table.reshape(-1, 2).T
    return gain * np.exp(1j * phase)
