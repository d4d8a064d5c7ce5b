from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from cosim.estimation.kalman import Estimator
from cosim.models.rc import Office, office_model

MODEL = office_model(Office())
SYSTEM = MODEL.system


def watch(model, x, steps, extra=0.0):
    estimator, random = Estimator(model), np.random.default_rng(0)
    estimator.start(SYSTEM.H @ x)
    for k in range(steps):
        u, w = random.uniform(-20, 20, 1), random.uniform(0, 10, 3)
        x = SYSTEM.advance(k, x, u + extra, w)
        estimator.update(k % 144, u, w, SYSTEM.H @ x)
    return estimator, x


def test_the_walls_are_found_from_the_room_alone():
    estimator, x = watch(MODEL, np.array([20.0, 24.0, 12.0]), 288)
    assert estimator.x == pytest.approx(x, abs=0.05)


def test_the_settled_gain_solves_the_riccati_equation():
    A, H, R = SYSTEM.A[0], SYSTEM.H, MODEL.measurement_sd**2
    P = solve_discrete_are(A.T, H.T, np.diag(MODEL.process_sd**2), R)
    estimator = Estimator(MODEL)
    estimator.take_over(np.zeros(3))
    estimator.update(7, np.zeros(1), np.zeros(3), np.ones(1))
    assert estimator.x == pytest.approx((P @ H.T / (H @ P @ H.T + R))[:, 0], abs=1e-3)


def test_an_offset_state_removes_a_steady_error():
    with_offset = replace(MODEL, offset=SYSTEM.B[0], offset_sd=0.5)
    plain, found = (watch(m, np.full(3, 20.0), 900, extra=8.0)[0] for m in (MODEL, with_offset))
    assert found.drift == pytest.approx(8 * SYSTEM.B[0, :, 0], rel=0.02)
    assert abs(found.miss[0]) < 1e-4 < 1e-2 < abs(plain.miss[0])
