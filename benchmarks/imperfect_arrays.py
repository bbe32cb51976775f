"""Arrays with unlike channels, and bands with several emitters."""

import numpy as np
import scipy.signal

from ampctls_gr import LinearArray, PlanarArray, estimate_batch, find_emitters
from ampctls_gr.study import real_arrays
from ampctls_gr.study.scenes import complex_noise
from timing import print_table

TRIALS = 500
ARRAYS = {
    "Line of 4": LinearArray(4),
    "Line of 8": LinearArray(8),
    "Ring of 4": PlanarArray.circular(4, 0.33, elevation=0),
    "Ring of 5": PlanarArray.circular(5, 0.35, elevation=0),
    "Ring of 8": PlanarArray.circular(8, 0.6, elevation=0),
}
SOURCES = {"One source": (1, False), "Independent pair": (2, False), "Coherent pair": (2, True)}


def unequal_noise(array, random):
    gains = 10 ** (random.normal(0, 3, (TRIALS, array.length, 1)) / 20)
    return gains * complex_noise(random, TRIALS, array.length, 1024)


def filtered_noise(array, random):
    taps = scipy.signal.firwin(101, 0.1)[None, None]
    white = complex_noise(random, TRIALS, array.length, 1124)
    return scipy.signal.fftconvolve(white, taps, "valid", axes=2)


def false_sources(make, array, random):
    return f"{np.mean(estimate_batch(make(array, random), array, false_alarm=0.01).count > 0):.1%}"


def miswired(array, random):
    rows = real_arrays.received(
        array, real_arrays.draw_directions(array, random, TRIALS, 1), random
    )
    rows *= np.exp(2j * np.pi * random.random((TRIALS, array.length, 1)))
    return f"{estimate_batch(rows, array, channel_error=3).misfit.mean():.1%}"


def fault_rows():
    random = np.random.default_rng(0)
    for name, make in ("3 dB apart RMS", unequal_noise), ("behind a 10% filter", filtered_noise):
        cells = (false_sources(make, array, random) for array in ARRAYS.values())
        yield f"A source in noise alone, channels {name}", *cells
    yield "`misfit` with random channel phases", *(miswired(a, random) for a in ARRAYS.values())


def source_cells(array, count, coherent, random):
    """Ours and MUSIC's, over channel errors of 1, 3 and 5°."""
    name, figures = real_arrays.direction_name(array), []
    for error in (1, 3, 5):
        truth = real_arrays.draw_directions(array, random, TRIALS, count)
        rows = real_arrays.received(array, truth, random, coherent=coherent, channel_error=error)
        found, music = (
            estimate_batch(rows, array, channel_error=error),
            real_arrays.music_with_mdl(array, rows),
        )
        off, nearest = real_arrays.misses(found.fields[name], truth)
        covered = off < 1.96 * np.take_along_axis(found.fields[f"{name}_std"], nearest, axis=1)
        music_exact = np.isfinite(music).sum(axis=1) == count
        shares = found.count == count, covered, found.misfit, music_exact
        medians = off, real_arrays.misses(music, truth)[0]
        figures.append([*map(np.mean, shares), *map(np.median, medians)])
    exact, covered, misfit, music_exact, off, music_off = np.mean(figures, axis=0)
    ours = f"{exact:.1%}", f"{covered:.1%}", f"{misfit:.1%}", f"{off:.2f}°"
    return *ours, f"{music_exact:.1%}", f"{music_off:.2f}°"


def source_rows():
    random = np.random.default_rng(1)
    for scene, settings in SOURCES.items():
        for name, array in ARRAYS.items():
            yield scene, name, *source_cells(array, *settings, random)
            scene = ""


def unstated_rows():
    """One source, and no option."""
    random = np.random.default_rng(3)
    for fault in real_arrays.FAULTS:
        for name in "Ring of 5", "Line of 8":
            array, quantity = ARRAYS[name], real_arrays.direction_name(ARRAYS[name])
            truth = real_arrays.draw_directions(array, random, TRIALS, 1)
            rows = real_arrays.with_fault(array, truth, fault, random)
            found = estimate_batch(rows, array)
            answers = found.fields[quantity][:, :1], real_arrays.beamformer(array, rows)
            ours, beam = (real_arrays.misses(answer, truth)[0] for answer in answers)
            covered = ours < 1.96 * found.fields[f"{quantity}_std"][:, :1]
            shares = (
                f"{np.mean(share):.1%}" for share in (found.count == 1, covered, found.misfit)
            )
            errors = (f"{np.sqrt(np.mean(off**2)):.2f}°" for off in (ours, beam))
            yield fault * (name == "Ring of 5"), name, *shares, *errors


def emitter_row(trials=100):
    """Carriers and bands up to 8% wide, from −20 to 10 dB, in random directions."""
    array, random, exact, worst = ARRAYS["Ring of 5"], np.random.default_rng(2), 0, 0
    for _ in range(trials):
        places = (np.arange(7) - 3) / 7.5 + random.uniform(-0.01, 0.01, 7)
        widths, truth = random.choice([0, 0.001, 0.01, 0.08], 7), random.uniform(0, 360, 7)
        signals = zip(places, widths, random.permutation(np.linspace(-20, 10, 7)), truth)
        found = find_emitters(real_arrays.transmitters(array, list(signals), random), array, 1)
        if found.count == 7:
            off = (found.azimuth[np.argsort(found.frequency)] - truth + 180) % 360 - 180
            exact, worst = exact + 1, max(worst, np.abs(off).max())
    return f"Seven emitters: seven found in {exact} of {trials} scenes, the worst {worst:.1f}° off"


def main():
    print_table(f"Faults; {TRIALS} trials", ("What", *ARRAYS), fault_rows())
    header = "Scene", "Array", "Exact count", "Within 1.96 errors", "`misfit`", "Median error"
    print_table(
        "Channel errors", (*header, "MDL's exact count", "MUSIC's median error"), source_rows()
    )
    header = "Fault", "Array", "One source", "Within 1.96 errors", "`misfit`", "RMS error"
    print_table("Faults that are not stated", (*header, "Beamformer's"), unstated_rows())
    print(f"\n{emitter_row()}")


if __name__ == "__main__":
    main()
