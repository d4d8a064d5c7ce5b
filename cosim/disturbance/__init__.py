"""Each day's disturbance as a few coefficients θ of a basis, and their Bayesian fit."""

from cosim.disturbance.bases import Basis, Custom, Fourier, Haar, Square, Triangular

__all__ = ["Basis", "Custom", "Fourier", "Haar", "Square", "Triangular"]
