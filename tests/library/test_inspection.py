"""Whole files against the signals that they were made from."""

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal

from ampctls_gr.foundation.storage import FileError
from ampctls_gr.recordings import inspect_recording
from ampctls_gr.recordings.inspection.quick import running_median

RATE = 100e3


@pytest.fixture
def inspected(tmp_path):
    def signals_in(samples, rate=RATE, **flags):
        path = tmp_path / ("take.cf32" if np.iscomplexobj(samples) else "take.wav")
        if np.iscomplexobj(samples):
            samples.astype("c8").tofile(path)
        else:
            scipy.io.wavfile.write(path, int(rate), samples.astype("f4"))
        return inspect_recording(path, rate=rate, **flags).signals

    return signals_in


def turned(hertz, length):
    return np.exp(2j * np.pi * np.cumsum(np.broadcast_to(hertz, length)) / RATE)


@pytest.mark.parametrize("length", [3000, 100_000, 700_000])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_a_steady_tone_has_the_bound_of_its_whole_duration(inspected, noise, length, scale):
    (tone,) = inspected(scale * (0.5 * turned(-12_345.678, length) + noise(length)), center=1e6)
    bound = RATE / (2 * np.pi) * np.sqrt(6 / 0.25 / length**3)
    assert tone.frequency_std == pytest.approx(bound, rel=0.3)
    assert tone.frequency == pytest.approx(1e6 - 12_345.678, abs=4 * bound)
    assert (tone.magnitude / scale, tone.snr_db) == (
        pytest.approx(0.5, rel=0.08),
        pytest.approx(-6, abs=1),
    )
    assert (tone.kind, tone.start, tone.duration) == ("tone", 0, pytest.approx(length / RATE))


def test_a_blip_and_two_close_carriers_all_show(inspected, noise):
    samples = turned(7000, 300_000) + 0.5 * turned(7000.6, 300_000) + noise(300_000)
    samples[211_000:211_200] += 3 * turned(-30_000, 200)
    first, second, blip = inspected(samples)
    assert [first.frequency, second.frequency] == pytest.approx([7000, 7000.6], abs=0.01)
    assert (blip.frequency, blip.start) == (
        pytest.approx(-30_000, abs=60),
        pytest.approx(2.11, abs=5e-4),
    )


@pytest.mark.parametrize("keying", ["FSK", "on-off"])
def test_repeated_bursts_are_one_band_beside_the_dc_spike(inspected, noise, random, keying):
    samples, starts = noise(600_000) + 0.3, [0.7, 1.31, 2.62, 4.5]
    for start in starts:
        bits = np.repeat(random.permutation([0, 1] * 60), 40)
        burst = turned(-24e3 + 8e3 * bits, 4800) if keying == "FSK" else bits * turned(-20e3, 4800)
        samples[int(start * RATE) :][:4800] += 10 * burst
    band, spike, *others = inspected(samples)
    assert (band.kind, band.frequency) == ("band", pytest.approx(-20e3, abs=500))
    assert [start for start, _ in band.bursts] == pytest.approx(starts, abs=0.006)
    assert (spike.frequency, spike.magnitude) == pytest.approx((0, 0.3), abs=0.01)
    assert len(others) <= 2


def test_a_lasting_band_has_its_width_and_snr(inspected, noise):
    inside = np.abs(np.fft.fftfreq(400_000, 1 / RATE) - 15e3) < 4e3
    (band,) = inspected(noise(400_000) + np.fft.ifft(10 * inside * np.fft.fft(noise(400_000))))
    assert (band.frequency, band.bandwidth) == pytest.approx((15e3, 8e3), abs=200)
    assert (band.snr_db, band.duration) == pytest.approx((20, 4), abs=0.5)


def test_a_note_with_vibrato_and_no_fundamental_is_one_family(inspected, random):
    t = np.arange(120_000) / 48e3
    phase = 2 * np.pi * 311.1 * t + 0.2 * np.sin(2 * np.pi * 6 * t)
    note = sum(np.cos(order * phase + order**2) / order for order in range(2, 11)) * (t > 0.4)
    (family,) = inspected(note + random.normal(0, 0.01, len(t)), 48e3)
    assert (family.kind, family.orders) == ("family", tuple(range(2, 11)))
    assert (family.frequency, family.start) == pytest.approx((311.1, 0.4), abs=0.05)
    assert np.array(family.magnitudes) == pytest.approx(1 / np.arange(2, 11), rel=0.1)


def test_a_struck_bar_has_tones_that_die_away(inspected, random):
    t, partials = np.arange(200_000) / 48e3 - 0.3, 523.3 * np.array([1, 2.756, 5.404])
    modes = [
        np.cos(2 * np.pi * f * t) * np.exp(-n * np.abs(t)) / n for n, f in enumerate(partials, 1)
    ]
    tones = inspected(sum(modes) * (t > 0) + random.normal(0, 0.003, len(t)), 48e3)
    found = np.array([(tone.frequency, tone.decay, tone.magnitude, tone.start) for tone in tones])
    assert np.transpose(found) == pytest.approx(
        np.array([partials, [1, 2, 3], [1, 1 / 2, 1 / 3], [0.3] * 3]), abs=0.04
    )
    powers = [1 / (4 * n**3 * tone.duration) for n, tone in enumerate(tones, 1)]
    expected = 10 * np.log10(powers) - 20 * np.log10(0.003)
    assert [tone.snr_db for tone in tones] == pytest.approx(expected, abs=4)


@pytest.mark.parametrize(("length", "lead_in"), [(20_000, 0), (60_000, 0), (40_000, 3000)])
def test_an_nmr_decay_has_each_line_of_its_multiplets(inspected, noise, length, lead_in):
    hertz = np.array([-2100, -2093, 600, 607, 614, 1500, 2880, 2887, 2894, 2901])
    sizes, decays = np.array([1, 1, 1, 2, 1, 3, 0.5, 1.5, 1.5, 0.5]), np.linspace(2, 4, 10)
    decay = np.exp(np.outer(np.arange(length) / 8e3, 2j * np.pi * hertz - decays)) @ sizes
    rows = inspected(np.pad(decay, (lead_in, 0)) + 0.02 * noise(length + lead_in), 8e3)
    found = sorted((row.frequency, row.decay, row.magnitude, row.start) for row in rows)
    expected = np.column_stack([hertz, decays, sizes, np.full(10, lead_in / 8e3)])
    assert np.array(found) == pytest.approx(expected, abs=0.05)


def test_an_nmr_decay_that_starts_only_10_db_over_the_noise(inspected, noise):
    hertz = np.array([-700, -693, -686, 900, 907])
    decay = np.exp(np.outer(np.arange(32_768) / 8e3, 2j * np.pi * hertz - 2)).sum(axis=1)
    rows = inspected(decay + 0.7 * noise(len(decay)), 8e3)
    assert sorted(row.frequency for row in rows) == pytest.approx(hertz, abs=0.1)


@pytest.mark.parametrize("length", [100_000, 500_000])
def test_partials_that_die_fast_are_measured_better_than_by_an_fft(inspected, random, length):
    t = np.arange(length) / 44_100 - 0.2
    partials, decays = np.array([1173.5, 3553.8, 5603.4, 7685.7]), np.array([3, 15, 25, 40])
    modes = np.cos(2 * np.pi * np.outer(t, partials)) * np.exp(-np.outer(abs(t), decays))
    sound = modes @ [0.8, 0.4, 0.3, 0.2] * (t > 0) + random.normal(0, 0.002, length)
    tones = inspected(sound, 44_100)
    spectrum, hertz = abs(np.fft.rfft(sound, 1 << 21)), np.fft.rfftfreq(1 << 21, 1 / 44_100)
    peaks = [hertz[np.argmax(spectrum * (abs(hertz - own) < 50))] for own in partials]
    assert [tone.decay for tone in tones] == pytest.approx(decays, rel=0.02)
    ours = [tone.frequency for tone in tones]
    assert np.linalg.norm(ours - partials) < np.linalg.norm(peaks - partials)


def test_the_noise_beside_a_fading_tone_gives_no_burst(inspected, random):
    t = np.arange(500_000) / 44_100 - 0.2
    tone = np.cos(2 * np.pi * 1173.5 * t) * np.exp(-3 * abs(t)) * (t > 0)
    counts = [len(inspected(tone + random.normal(0, 0.002, len(t)), 44_100)) for _ in range(40)]
    assert counts.count(1) >= 39


@pytest.mark.parametrize("hum", [0, 0.02])
def test_a_short_file_is_fitted_from_its_onset_unless_a_tone_sounds_before(inspected, random, hum):
    t, orders = np.arange(6000) / 22_050 - 0.1, np.arange(1, 9)
    partials = np.sin(2 * np.pi * 196 * np.outer(t, orders)) * np.exp(-5 * np.outer(t, orders))
    sound = partials @ (1 / orders) * (t > 0) + hum * np.sin(2 * np.pi * 50 * t)
    string, *others = inspected(sound + random.normal(0, 0.003, len(t)), 22_050)
    assert string.frequency == pytest.approx(196, abs=0.5 if hum else 0.01)
    if hum:
        assert any(abs(tone.frequency - 50) < 0.5 and tone.start == 0 for tone in others)
    else:
        assert (string.orders, others) == (tuple(orders), [])
        assert string.start == pytest.approx(0.1, abs=2e-4)


def test_a_beep_in_a_pause_is_not_taken_for_the_loud_band_around_it(inspected, random):
    t = np.arange(80_000) / 16e3
    hiss = scipy.signal.lfilter(
        *scipy.signal.butter(6, (0.05, 0.4), "band"), random.normal(size=len(t))
    )
    beep = 0.2 * np.sin(2 * np.pi * 1000 * t) * (abs(t - 4.5) < 0.3)
    rows = inspected(hiss * (abs(t - 1.3) < 1.1) + beep + random.normal(0, 0.01, len(t)), 16e3)
    assert [row.kind for row in rows] == ["band", "tone"]
    assert (rows[1].frequency, rows[1].start) == pytest.approx((1000, 4.2), abs=0.05)


def test_a_burst_at_the_start_of_a_short_file_is_no_ring_down(inspected, noise, random):
    bits = np.repeat(random.choice([-1, 1], 40), 100)
    samples = noise(40_000)
    samples[:4000] += 20 * turned(20e3 + 1500 * bits, 4000)
    first, *_ = inspected(samples)
    assert (first.kind, first.frequency) == ("band", pytest.approx(20e3, abs=500))


@pytest.mark.parametrize("length", [2000, 100_000])
def test_three_cycles_of_mains_at_any_rate(inspected, random, length):
    turns = 2 * np.pi * 50.02 * np.arange(length) * 0.06 / length
    volts = 2 + np.cos(turns) + 0.06 * np.cos(3 * turns) + 0.08 * np.sin(7 * turns)
    (family,) = inspected(volts + random.normal(0, 0.005, length), length / 0.06)
    assert (family.frequency, family.thd) == pytest.approx((50.02, 0.1), abs=0.01)


@pytest.mark.parametrize("is_real", [False, True])
@pytest.mark.parametrize("passed", [None, 0.3, (0.2, 0.3)])
def test_noise_has_no_tone(inspected, noise, passed, is_real):
    samples = noise(500_000).real if is_real else noise(500_000)
    if passed:
        kind = "low" if np.isscalar(passed) else "band"
        samples = scipy.signal.sosfilt(scipy.signal.butter(8, passed, kind, output="sos"), samples)
    assert {signal.kind for signal in inspected(samples)} <= ({"band"} if passed else set())


def test_times_count_from_the_files_start(inspected, noise):
    samples = noise(400_000) + 2 * turned(5000, 400_000) * (np.arange(400_000) > 250_000)
    (tone,) = inspected(samples, start=2, duration=1.5)
    assert (tone.start, tone.duration) == pytest.approx((2.5, 1), abs=0.005)


@pytest.mark.parametrize(
    ("ends", "padding"), [("clip", "edge"), ("wrap", "wrap"), ("mirror", "reflect")]
)
def test_the_running_median_at_the_ends(ends, padding, random):
    values = random.random(9)
    padded = np.pad(values, 3, padding)
    assert running_median(values, 7, ends).tolist() == [
        np.median(padded[n : n + 7]) for n in range(9)
    ]


def test_silence_gaps_and_what_is_too_short(inspected, noise):
    assert inspected(np.zeros(50_000)) == []
    samples = turned(5000, 50_000) + noise(50_000)
    samples[1234] = np.nan
    assert inspected(samples)[0].frequency == pytest.approx(5000, abs=0.1)
    with pytest.raises(FileError, match="too short"):
        inspected(noise(10))


def test_a_lone_click_in_a_few_samples_is_no_tone(inspected):
    samples = np.full(36, 1e-3, complex) * (-1) ** (np.arange(36) ** 2 // 3)
    samples[10] = 1
    assert inspected(samples) == []


def test_real_recordings(recordings):
    (mains,) = inspect_recording(recordings / "mains_hum/001_ref.wav").signals
    assert (mains.frequency, {1, 3} <= set(mains.orders)) == (pytest.approx(50, abs=0.03), True)
    carrier = inspect_recording(next(recordings.glob("dcf77_kiwisdr/*.wav"))).signals[0]
    assert (carrier.kind, carrier.frequency) == ("tone", pytest.approx(77_500.006, abs=0.005))
    assert len(inspect_recording(recordings / "satellite_audio/aausat_4.wav").signals) <= 10
