"""A setting is honoured or refused, and never ignored."""

import copy
import pickle

import numpy as np
import pytest

from ampctls_gr import (
    Dictionary,
    Emitters,
    Harmonic,
    HopPlan,
    LinearArray,
    PanelArray,
    PlanarArray,
    Sweep,
    estimate,
    estimate_covariance,
)

LOOKS, NOISE = 4096, 0.04
ARRAY, BAND = LinearArray(5), {"band": (0.1, 0.2), "sample_rate": 1}
MICROPHONES = LinearArray(5, 0.04, frequency=2400, speed=343)
SOUND = {"band": (1600, 3200), "sample_rate": 16000}


def from_covariance(y, **options):
    return estimate_covariance(y @ y.conj().T / LOOKS, ARRAY, LOOKS, **options)


ROUTES = {
    "few looks": lambda y, **options: estimate(y[:, :8], ARRAY, **options),
    "many looks": lambda y, **options: estimate(y, ARRAY, **options),
    "channel errors": lambda y, **options: estimate(y, ARRAY, channel_error=0.01, **options),
    "covariance": from_covariance,
    "band": lambda y, **options: estimate(y, ARRAY, **BAND, **options),
    "narrow band": lambda y, **options: estimate(y[:, :100], ARRAY, **BAND, **options),
    "real band": lambda y, **options: estimate(y.real * 2**0.5, ARRAY, **BAND, **options),
    "wide band": lambda y, **options: estimate(y, MICROPHONES, **SOUND, **options),
    "emitters": lambda y, **options: estimate(y, Emitters(ARRAY, 1), **options),
    "real emitters": lambda y, **options: estimate(y.real * 2**0.5, Emitters(ARRAY, 1), **options),
}
each_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


@pytest.fixture
def broadside(noise):
    """A source of power 1 that fills the band."""
    spectrum = noise(LOOKS) * (abs(np.fft.fftfreq(LOOKS) - 0.15) < 0.05)
    source = np.fft.ifft(spectrum)
    return source / source.std() + NOISE**0.5 * noise(5, LOOKS)


@each_route
def test_a_source_far_under_the_stated_noise_is_not_found(route, broadside):
    found = route(broadside, noise_power=2000)
    assert (found.count, found.noise_power) == (0, 2000)


@each_route
def test_the_true_noise_power_gives_what_measuring_it_does(route, broadside):
    measured, stated = route(broadside), route(broadside, noise_power=NOISE)
    assert (stated.count, stated.misfit, stated.noise_power) == (1, False, NOISE)
    assert stated.angle == pytest.approx([0], abs=1.5)
    assert stated.snr_db == pytest.approx(measured.snr_db[:1], abs=1.5)
    assert stated.angle_std == pytest.approx(measured.angle_std[:1], rel=0.25)


@each_route
def test_the_errors_follow_the_stated_noise(route, broadside):
    true, higher = (route(broadside, noise_power=NOISE * factor) for factor in (1, 4))
    assert higher.snr_db == pytest.approx(true.snr_db - 6, abs=0.2)
    assert higher.angle_std == pytest.approx(2 * true.angle_std, rel=0.2)


@each_route
def test_understated_noise_is_a_misfit(route, broadside):
    assert route(broadside, noise_power=NOISE / 10).misfit


def test_a_given_count_is_fitted_under_the_stated_noise(noise):
    y = ARRAY.atoms(angle=[-30, 20]) @ noise(2, 256) + 0.1 * noise(5, 256)
    found = estimate(y, ARRAY, count=2, noise_power=1000, channel_error=1)
    assert np.sort(found.angle) == pytest.approx([-30, 20], abs=0.3)


def ramp(slope):
    return np.arange(8.0)[:, None] ** slope


CORNERS = [(0, 0), (0.4, 0), (0, 0.4), (0.4, 0.4)]
MODELS = [
    Harmonic(16, 1e3),
    Harmonic.at_times(np.arange(16) ** 1.2, (0, 0.3)),
    LinearArray(4),
    LinearArray.at([0, 0.5, 1.5]),
    PlanarArray(CORNERS),
    PlanarArray.circular(5, 0.3),
    PanelArray(CORNERS),
    Emitters(LinearArray(4), 1e6),
    HopPlan(40e6, 5.8e9, 1e6, 32, 1e-6, 1e-4).model(),
    Sweep(np.arange(20) * 1e6),
    Dictionary(ramp, ramp, slope=[1, 2]),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize(
    "duplicate", [lambda m: m, copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_an_edit_to_a_model_is_refused(model, duplicate):
    model = duplicate(model)
    public = {name: value for name, value in vars(model).items() if not name.startswith("_")}
    refused = {"expected_exception": AttributeError, "match": "with_arguments"}
    for name in [*public, "real", "centre_freq"]:
        with pytest.raises(**refused):
            setattr(model, name, 1)
        with pytest.raises(**refused):
            delattr(model, name)
    arrays = [value for value in public.values() if isinstance(value, np.ndarray)]
    for array in [*arrays, *getattr(model, "axes", ()), getattr(model, "times", model.phase)]:
        with pytest.raises(**refused):
            array[1:][0] = 7
        with pytest.raises(**refused):
            array *= 2
        own = array.copy()
        own *= 2
        own[0] = 7
        assert np.all(own[0] == 7) and np.all(own[1:] == 2 * array[1:])


def test_a_changed_model_gives_changed_results():
    model = Harmonic(64, 1e6)
    y = model.atoms(frequency=1e5)[:, 0]
    assert estimate(y, model).frequency == pytest.approx([1e5])
    assert estimate(y, model.with_arguments(center_freq=1e8)).frequency == pytest.approx([100.1e6])


def test_an_option_that_is_edited_in_place_takes_effect():
    model, missing = Harmonic(32), [3]
    y = model.atoms(frequency=0.1)[:, 0]
    y[3] = np.nan
    assert estimate(y, model, missing=missing).count == 1
    missing[0] = 4
    with pytest.raises(ValueError, match="NaN"):
        estimate(y, model, missing=missing)
