"""From a solver's fits to a result in physical units."""

import numpy as np

from ..models import Model
from ..models.base import Fields
from ..models.fields import names_of
from .options import Options
from .results import EstimateBatch

_IN_SPECTRUM = "frequency", "frequency_std", "bandwidth", "power"


def report(
    model: Model,
    options: Options,
    fits: Fields,
    kept: np.ndarray | None,
    columns: int | None,
    covariance_of: int | None,
) -> EstimateBatch:
    """`kept` lists the samples that were used, unless all were. `columns` is None for (N, M)."""
    used = np.arange(model.length) if kept is None else kept
    looks = covariance_of or (columns if model.columns == 1 else None)
    in_spectrum = {name: fits[name] for name in _IN_SPECTRUM if name in fits}
    most = (
        options.width
        if in_spectrum
        else options.most_components(
            model, len(used), looks or (columns if model.gate_count == 1 else 1) or 1
        )
    )
    amplitude = fits["amplitude"]
    origin = model.origin_turns(fits["position"])
    if origin is not None and covariance_of is None:
        amplitude = amplitude * np.exp(-2j * np.pi * np.nan_to_num(origin))[..., None]
    with np.errstate(divide="ignore"):
        snr_db = 10 * np.log10(fits["snr"])
    one_amplitude = not looks or covariance_of or in_spectrum
    fields = {
        "count": fits["count"],
        **in_spectrum,
        **model.report(fits["position"], fits["covariance"]),
        **{name: fits[name] for name in names_of("quantity") if name in fits},
        "amplitude": amplitude[..., 0] if one_amplitude else amplitude,
        "magnitude": fits["magnitude"],
        "snr_db": snr_db,
        **{name: fits[name] for name in ("noise_power", "residual_power", "converged", "valid")},
        "max_count_reached": (fits["count"] >= most) & (options.count is None),
        "misfit": fits["misfit"],
    }
    if model.hop_code is not None:
        fields["dropped_pulses"] = np.full(len(fits["count"]), model.length - len(used))
    if "envelope" in fits:
        fields |= model.report_envelope(fits["envelope"])
    if "dead" in fits:
        dead = used[np.argmax(fits["dead"], axis=1)]
        fields["dead_channel"] = np.where(fits["dead"].any(axis=1), dead, -1)
    history = fits.get("history")
    return EstimateBatch(fields, model.shown_units, None if history is None else list(history))
