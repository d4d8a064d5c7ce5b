import numpy as np
import pytest

from cosim import InputError
from cosim.disturbance import Custom, Fourier, Haar, Square, Triangular
from cosim.disturbance.bases import parse_basis


def test_fourier_coefficients_are_those_of_the_fft():
    day = np.random.default_rng(0).normal(size=144)
    theta = np.linalg.lstsq(Fourier(5).matrix(144), day)[0]
    spectrum = np.fft.rfft(day)[:6] / 72
    assert theta[0] == pytest.approx(spectrum[0].real / 2)
    assert theta[1::2] == pytest.approx(-spectrum[1:].imag)
    assert theta[2::2] == pytest.approx(spectrum[1:].real)


def test_triangles_interpolate_their_coefficients():
    theta = np.random.default_rng(1).normal(size=8)
    line = np.interp(np.arange(96) / 96, np.linspace(0, 1, 8), theta)
    assert Triangular(7).matrix(96) @ theta == pytest.approx(line)


def test_squares_hold_their_coefficients():
    assert (Square(3).matrix(6) @ [4, 5, 6]).tolist() == [4, 4, 5, 5, 6, 6]


def test_haar_wavelets_are_orthogonal_and_span_the_squares():
    haar, squares = Haar(3).matrix(144), Square(8).matrix(144)
    gram = haar.T @ haar
    assert gram == pytest.approx(np.diag(np.diag(gram)))
    assert haar @ np.linalg.lstsq(haar, squares)[0] == pytest.approx(squares, abs=1e-12)


def test_own_basis():
    assert Custom(lambda _: 1, np.square).matrix(2).tolist() == [[1, 0], [1, 0.25]]
    with pytest.raises(InputError, match="Function 2"):
        Custom(np.sin, lambda phase: phase[:3]).matrix(6)


@pytest.mark.parametrize(
    ("text", "basis"),
    [("fourier:3", Fourier(3)), (" Fourier+Ramp : 2", Fourier(2, True)), ("haar:4", Haar(4))],
)
def test_names(text, basis):
    assert parse_basis(text) == basis


@pytest.mark.parametrize("text", ["fourier", "spline:3", "square:0", "haar:99", "square:-1"])
def test_bad_names(text):
    with pytest.raises(InputError, match="basis"):
        parse_basis(text)
