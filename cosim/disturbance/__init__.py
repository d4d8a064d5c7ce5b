"""Each day's disturbance as a few coefficients θ of a basis, and their Bayesian fit."""

from cosim.disturbance.bases import Basis, Custom, Fourier, Haar, Square, Triangular
from cosim.disturbance.fit import DailyFit

__all__ = ["Basis", "Custom", "DailyFit", "Fourier", "Haar", "Square", "Triangular"]
