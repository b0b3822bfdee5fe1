import numpy as np
import pytest
from nest_lab_stimuli import Field
from nest_lab_stimuli.dct import dct
from nest_lab_stimuli.gabor import gabor
from scipy.fft import dctn


def field(size=2.0, refresh_hz=120):
    """The published block: 71 samples a side, four to a cycle of 9.07 cpd."""
    x, y = np.meshgrid(np.arange(-35, 36), np.arange(35, -36, -1))
    return Field(x / 36.28, y / 36.28, size, refresh_hz, np.random.default_rng(0))


@pytest.mark.parametrize("indices", [(1, 0, 0), (7, 3, 35), (24, 34, 1)])
def test_dct_is_one_type_one_basis_function_played_forwards_and_backwards(indices):
    t, y, x = indices
    movie = dct(field(size=10), 0.5, x * 9.07 / 35, y * 9.07 / 35, 2.5 * t)
    spectrum = dctn(movie[:25].astype(float), type=1)
    assert np.argwhere(np.abs(spectrum) > 1e-4 * spectrum.max()).tolist() == [list(indices)]
    assert movie[0, 0, 0] == pytest.approx(0.5)
    assert len(movie) == 48
    assert np.allclose(movie[25:], movie[23:0:-1], atol=1e-6)


@pytest.mark.parametrize("refresh_hz", [60, 119.88, 144, 240])
def test_every_temporal_level_loops_without_a_jump(refresh_hz):
    for hz in dct.levels["temporal_frequency"](refresh_hz)[1:]:
        centre = np.tile(dct(field(refresh_hz=refresh_hz), 1, 0, 0, hz)[:, 35, 35], 2)
        expected = np.cos(2 * np.pi * hz * np.arange(len(centre)) / refresh_hz)
        assert centre == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("frequency", [0.5, 2, 9.07])
def test_a_gabor_has_its_michelson_contrast_and_no_mean(frequency):
    line = Field(np.linspace(-1, 1, 4001), np.zeros(4001), 2, 120, None)
    light = 1 + gabor(line, 0.3, frequency)
    assert np.ptp(light) / (light.max() + light.min()) == pytest.approx(0.3, rel=0.002)
    assert light.mean() == pytest.approx(1)


def test_orientation_is_clockwise_from_vertical():
    assert np.allclose(gabor(field(10), 1, 2), gabor(field(10), 1, 2)[0])
    rising_diagonal = np.fliplr(gabor(field(10), 1, 2, orientation=45, phase=90)).diagonal()
    assert rising_diagonal == pytest.approx(1)


def test_envelopes():
    at = Field(np.array([0, 0.5, 0.8, 0.9, 1, 1.2]), np.zeros(6), 2, 120, None)
    assert at.mask() == pytest.approx([1, 1, 1, 0.5, 0, 0])
    assert at.mask(1)[1] == pytest.approx(0.5)
    assert gabor(at, 1, 0, phase=90, sigma=0.5)[1] == pytest.approx(np.exp(-0.5))
