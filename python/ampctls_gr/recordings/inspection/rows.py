"""From all that was found to one row for each source."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ...estimation.harmonics.grouping import find_families, thd_of
from ...foundation.lists import listed
from .quick import mean_by
from .signals import Signal
from .timing import shared_time
from .tones import RANGE, WIDEST_SHARE, scaled

# A signal splatters at most this share of its power over its own band's edge.
_SPLATTER = 0.05
_LONGEST_FRAME = 1024  # samples; a faint click is timed no better
_MOSTLY = 0.7  # of a signal's time


def rows_of(signals: list[Signal], is_real: bool, near: float) -> list[Signal]:
    """Strongest first. Tones within `near` of each other are close, whatever their frequency."""
    least = max((signal.power for signal in signals), default=0) / RANGE
    signals = [signal for signal in signals if signal.power > least]
    # Close lines that die away are modes, or an NMR multiplet.
    lasting = [own for own in signals if own.kind == "tone" and not own.decay]
    others = [own for own in signals if own.kind != "tone" or own.decay]
    kept = _without_parts(_by_energy([*_with_sidebands_folded(lasting, is_real, near), *others]))
    rows = _by_energy(_with_families(kept, 0.5 if is_real else 1))
    families = [row for row in rows if row.kind == "family"]
    return [
        row
        for row in rows
        if row.kind != "band" or not any(_is_partial(row, own) for own in families)
    ]


def _by_energy(signals: list[Signal]) -> list[Signal]:
    return sorted(signals, key=lambda signal: -signal.energy)


def _without_parts(signals: list[Signal]) -> list[Signal]:
    """They come strongest first."""
    places, widths = (
        np.array([getattr(own, n) for own in signals]) for n in ("frequency", "bandwidth")
    )
    # Most pairs are steady tones apart, which need no closer look.
    may_own = abs(places[:, None] - places) <= (widths[:, None] + widths) / 2
    may_own |= np.array([own.kind != "tone" or _comes_and_goes(own) for own in signals], bool)
    is_kept = np.zeros(len(signals), bool)
    for n, signal in enumerate(signals):
        owners = listed((may_own[n] & is_kept).nonzero()[0])
        is_kept[n] = not any(belongs(signal, signals[owner]) for owner in owners)
    return list(compress(signals, is_kept))


def _comes_and_goes(signal: Signal) -> bool:
    return len(signal.bursts) > 1 or signal.start > 0


def belongs(part: Signal, whole: Signal) -> bool:
    """Whether the part is only a stronger signal's skirt, click, spur or own line."""
    gap = abs(part.frequency - whole.frequency) - (part.bandwidth + whole.bandwidth) / 2
    comes_and_goes = _comes_and_goes(whole)
    if part.kind == whole.kind == "tone" and gap > 0:
        sidelobe = _SPLATTER * (whole.bandwidth / (whole.bandwidth + gap)) ** 2
        return comes_and_goes and part.energy < sidelobe * whole.energy
    if (
        whole.kind == "band"
        and gap < whole.bandwidth / 2
        and part.energy < _SPLATTER**3 * whole.energy
        and part.kind == "band"
    ):
        return shared_time(part, whole) > 0  # a swing of its modulation
    if part.kind == whole.kind == "tone":
        return shared_time(part, whole) > 0
    share = part.power / whole.power
    if whole.kind == "tone":
        is_skirt = gap < 0 and share < 10 * _SPLATTER
    else:
        is_skirt = gap < 0 or share < _SPLATTER / (1 + 20 * gap / whole.bandwidth) / 10
    if not (is_skirt or comes_and_goes):
        return False
    covers = shared_time(whole, part) > _MOSTLY * whole.time_on
    blur = min(max(2 / part.bandwidth, _LONGEST_FRAME), whole.time_on / whole.count / 4)
    if shared_time(part, whole, blur) < _MOSTLY * part.time_on:
        # A tone's span is blurred by its zoom, so a band's own line may seem to outlast it.
        is_within = (part.kind, whole.kind) == ("tone", "band") and gap < 0
        return is_within and covers and part.time_on < 4 * whole.time_on
    # What comes and goes with a far stronger burst is its click or its spur, even far away.
    most = _SPLATTER * (1 if covers and whole.kind == "band" else 0.1)
    return is_skirt or part.energy < most * whole.energy


def _is_partial(band: Signal, family: Signal) -> bool:
    """Vibrato widens high partials until they look like bands, and fills the gaps between them."""
    order = round(band.frequency / family.frequency)
    is_narrow = band.bandwidth < min(abs(family.frequency), WIDEST_SHARE * abs(band.frequency))
    is_there = abs(band.frequency - order * family.frequency) < band.bandwidth / 2
    is_between = 0 < order <= family.orders[-1] and band.power < _SPLATTER * family.power
    return ((is_narrow and is_there) or is_between) and shared_time(band, family) > band.time_on / 2


def _with_sidebands_folded(tones: list[Signal], is_real: bool, near: float) -> list[Signal]:
    """Close lines at even steps to both sides of their centre are one tone with vibrato or AM."""
    tones = sorted(tones, key=lambda tone: tone.frequency)
    places = np.array([tone.frequency for tone in tones])
    cuts = np.flatnonzero(np.diff(places) > np.maximum(WIDEST_SHARE * np.abs(places[1:]), near)) + 1
    folded: list[Signal] = []
    for members in np.split(np.arange(len(tones)), cuts):
        chain = [tones[n] for n in members]
        folded += _as_one(chain, is_real) if len(chain) > 2 else chain
    return folded


def _as_one(chain: list[Signal], is_real: bool) -> list[Signal]:
    places, energies = np.array([(tone.frequency, tone.energy) for tone in chain]).T
    centre = mean_by(places, energies)
    step, nearest = np.diff(places).min(), int(np.argmin(abs(places - centre)))
    steps = (places - centre) / max(step, 1e-300)
    is_even = mean_by(abs(steps - np.rint(steps)), energies) < 0.1
    has_carrier = abs(steps[nearest]) < 0.1
    # Radio channels lie at even steps too, but not so far under one of them.
    is_one = is_real or energies[nearest] > energies.sum() / 2
    if not (
        is_even
        and is_one
        and min(-steps[0], steps[-1]) > 0.5
        and (not is_real or np.ptp(places) < 5 * WIDEST_SHARE * centre)
    ):
        return chain
    main = (
        chain[nearest]
        if has_carrier
        else replace(chain[np.argmax(energies)], frequency=centre, frequency_std=step / 20)
    )
    gain = energies.sum() / main.energy
    width = np.sqrt(12 * mean_by((places - centre) ** 2, energies))
    return [scaled(replace(main, bandwidth=max(width, main.bandwidth)), gain)]


def _with_families(signals: list[Signal], span: float) -> list[Signal]:
    """Partials sound together, so families are sought among the tones that a strong one meets."""
    rows = [own for own in signals if own.kind != "tone"]
    left = [own for own in signals if own.kind == "tone"]
    while left:
        meets = [shared_time(own, left[0]) > min(own.time_on, left[0].time_on) / 2 for own in left]
        tones = [own for own, is_met in zip(left, meets) if is_met]
        left = [own for own, is_met in zip(left, meets) if not is_met]
        frequency, std, magnitude = np.array(
            [(t.frequency, t.frequency_std, t.magnitude) for t in tones]
        ).T
        families = find_families(frequency, std, magnitude, span)
        for family in families:
            partials = [tones[n] for n in family.members]
            main = max(partials, key=lambda partial: partial.energy)
            whole = scaled(main, sum(partial.energy for partial in partials) / main.energy)
            sizes = magnitude[family.members]
            rows.append(
                replace(
                    whole,
                    kind="family",
                    frequency=family.fundamental,
                    frequency_std=family.fundamental_std,
                    bandwidth=main.bandwidth * abs(family.fundamental / main.frequency),
                    orders=tuple(family.orders.tolist()),
                    magnitudes=tuple(sizes.tolist()),
                    thd=float(thd_of(family.orders, sizes)),
                )
            )
        taken = {n for family in families for n in family.members.tolist()}
        rows += [own for n, own in enumerate(tones) if n not in taken]
    return rows
