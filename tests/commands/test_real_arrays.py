"""Replay of arrays as people have and describe them."""

import numpy as np
import pytest
import scipy.io.wavfile

from ampctls_gr import LinearArray, PlanarArray, estimate
from ampctls_gr.study.real_arrays import received, transmitters
from command import ampctls, replay

RING = PlanarArray.circular(5, 0.35, elevation=0)
ON_A_RING = "--radius", 0.35, "--elevation", 0


def saved(folder, samples):
    np.save(folder / "take.npy", samples)
    return folder / "take.npy"


def test_replay_finds_the_channel_error_as_the_library_does(tmp_path, random):
    samples = received(RING, np.array([[70.0]]), random, 2560, channel_error=4)[0]
    found = replay(saved(tmp_path, samples), *ON_A_RING)
    assert [(one["count"], one["misfit"]) for one in found] == [(1, False)] * 10
    assert abs(found[0]["azimuth"][0] - 70) < 3 * found[0]["azimuth_std"][0] < 8
    same = estimate(samples[:, :256], RING)
    assert found[0]["azimuth_std"] == pytest.approx(same.azimuth_std, rel=1e-3)


def test_positions_with_a_height(tmp_path, noise):
    places = np.array([[0, 0, 0], [0.4, 0, 0.1], [0, 0.4, 0], [0.4, 0.4, 0.3], [0.2, 0.2, 0.5]])
    np.savetxt(tmp_path / "mast.csv", places, delimiter=",", header="x,y,height", comments="")
    toward = np.array([-2, 2, -1]) / 3
    samples = np.exp(2j * np.pi * places @ toward)[:, None] * noise(256) + 0.05 * noise(5, 256)
    (found,) = replay(saved(tmp_path, samples), "--positions", tmp_path / "mast.csv")
    assert found["azimuth"] + found["elevation"] == pytest.approx([135, -19.47], abs=0.5)


def test_swapped_cables_and_a_dead_channel_are_named(tmp_path, random):
    samples = received(RING, np.array([[70.0]]), random)[0]
    told = ampctls("replay", saved(tmp_path, samples[[2, 3, 0, 1, 4]]), *ON_A_RING).stderr
    assert "uncalibrated or cabled in the wrong order" in told
    found = replay(tmp_path / "take.npy", *ON_A_RING, "--use-channels", "2,3,0-1,4")
    assert found[0]["azimuth"] == pytest.approx([70], abs=0.3)
    samples[3] = 0
    assert "channel 3 is dead" in ampctls("replay", saved(tmp_path, samples), *ON_A_RING).stderr


def test_a_band_and_the_dc_spike(tmp_path, random):
    line = LinearArray(4)
    samples = transmitters(line, [(0.1, 0, 10, 20), (-0.2, 0, 20, -40)], random, 8192)
    flags = "--mode", "doa", "--rate", "1M", "--center", "100M"
    (found,) = replay(saved(tmp_path, samples), *flags, "--band", "100.09M", "100.11M")
    assert found["angle"] == pytest.approx([20], abs=0.3)
    found = replay(saved(tmp_path, samples + 20), *flags, "--ignore-dc")
    assert found[0]["angle"] == pytest.approx([-40, 20], abs=0.5)


def test_emitters_with_an_array_in_metres_and_a_heading(tmp_path, random):
    signals = [(-0.3, 0, 0, 40), (0.2, 0.05, -10, 200)]
    path = saved(tmp_path, transmitters(RING, signals, random))
    geometry = "--radius", 0.35, "--metres", "--elevation", 0, "--heading", 90
    (found,) = replay(
        path, "--mode", "emitters", "--rate", "1M", "--center", 299_792_458, *geometry
    )
    assert np.subtract(found["frequency"], 299_792_458) == pytest.approx([-3e5, 2e5], abs=2e3)
    assert found["bandwidth"] == pytest.approx([0, 5e4], abs=2e3)
    assert found["bearing"] == pytest.approx([50, 250], abs=1)


def test_an_upright_panel_with_a_spare_channel(tmp_path, noise):
    rows = [f"{50 * (n % 4)},0,{50 * (n // 4)}" for n in range(12)]
    (tmp_path / "panel.csv").write_text("\n".join(["x_mm,y_mm,z_mm", *rows]))
    up = np.exp(2j * np.pi * 0.05 * (np.arange(12) // 4) * np.sin(np.radians(-15)) / 0.11)
    path = saved(tmp_path, np.append(up, 0)[:, None] * noise(256) + 0.05 * noise(13, 256))
    flags = "--positions", tmp_path / "panel.csv", "--center", 299_792_458 / 0.11
    (found,) = replay(path, *flags)
    assert found["azimuth"] + found["elevation"] == pytest.approx([90, -15], abs=0.2)
    assert "first channels of 13; --use-channels" in ampctls("replay", path, *flags).stderr


def test_a_tone_at_real_microphones(tmp_path, random):
    wave = PlanarArray.circular(4, 0.25, 0).atoms(azimuth=70) * np.exp(0.8j * np.arange(4096))
    sound = 0.5 * wave.real + random.normal(0, 0.02, wave.shape)
    scipy.io.wavfile.write(tmp_path / "mics.wav", 16_000, sound.T.astype("f4"))
    found = replay(tmp_path / "mics.wav", "--radius", 0.25)[0]
    assert found["azimuth"] + found["magnitude"] == pytest.approx([70, 0.5], rel=0.02)


@pytest.mark.parametrize(
    ("name", "truth"), [("a180e19_3_1b845200", [180]), ("a180e19_a224e34_3_1c91d780", [180, 225])]
)
def test_talkers_at_a_square_of_microphones(recordings, tmp_path, name, truth):
    square = tmp_path / "square.csv"
    square.write_text("x_mm,y_mm\n22.85,22.85\n-22.85,22.85\n-22.85,-22.85\n22.85,-22.85\n")
    flags = "--positions", square, "--speed", 343, "--band", 1000, 3500, "--length", "all"
    (found,) = replay(recordings / f"square_mic_array/{name}.wav", *flags)
    assert sorted(found["azimuth"]) == pytest.approx(truth, abs=8)
