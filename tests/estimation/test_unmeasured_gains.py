from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim.estimation.kalman import Estimator
from cosim.estimation.unmeasured_gains import UnmeasuredGains
from cosim.models.rc import Office, office_model

NOISE = 0.1


class Rooms:
    """Offices whose true gains differ from the schedule, watched by a filter and θ."""

    def __init__(self, zones=1):
        self.model = replace(office_model(Office(), zones=zones), measurement_sd=NOISE)
        self.random, self.x = np.random.default_rng(0), np.full(3 * zones, 20.0)
        self.filter = Estimator(self.model)
        self.filter.take_over(self.x)
        self.gains = UnmeasuredGains(self.model, self.filter, np.zeros((288, 3 * zones)))

    def live(self, w, extra, steps=144):
        """``extra`` is the W/m² beyond the schedule, by step and zone. Returns what was read."""
        system, gains, read = self.model.system, self.gains, []
        gains.begin_day(np.vstack([w, w]))
        u, extra = np.zeros(system.inputs), extra.reshape(144, -1).repeat(3, axis=1)
        for t in range(steps):
            self.x = system.advance(t, self.x, u, w[t]) + system.C[0, :, 2] * extra[t]
            read.append(system.H @ self.x + self.random.normal(0, NOISE, system.outputs))
            self.filter.update(t, u, w[t], read[-1], gains.expected[t])
            gains.measure(t)
        if steps == 144:
            gains.end_day()
        return read


def test_the_two_stages_give_what_one_filter_on_state_and_theta_does(office_day):
    rooms = Rooms()
    model, system, gains = rooms.model, rooms.model.system, rooms.gains
    w = office_day(rooms.random)
    read = rooms.live(w, 0.4 * w[:, 2], steps=80)

    A, H, Q, P = system.A[0], system.H, np.diag(model.process_sd**2), np.eye(3)
    for _ in range(2000):
        P = A @ P @ A.T + Q
        P -= P @ H.T @ H @ P / (H @ P @ H.T + NOISE**2)
    count = gains.theta.size
    joint, mean = np.diag([0, 0, 0, *gains._prior()[0]]), np.append([20.0] * 3, np.zeros(count))
    joint[:3, :3], H, F = P, np.append(H, np.zeros(count)), np.eye(3 + count)
    for t, (y,) in enumerate(read):
        F[:3] = np.hstack([A, gains._day.entry.T * gains._shapes[t]])
        mean, joint = F @ mean, F @ joint @ F.T
        mean[:3] += system.C[0] @ w[t]
        joint[:3, :3] += Q
        gain = joint @ H / (H @ joint @ H + NOISE**2)
        mean, joint = mean + gain * (y - H @ mean), joint - np.outer(gain, H @ joint)
    assert gains.theta[0] == pytest.approx(mean[3:], abs=2e-3)
    assert rooms.filter.x == pytest.approx(mean[:3], abs=2e-3)
    assert gains.theta[0, 0] == pytest.approx(0.4, abs=0.1)


def test_the_prior_is_learned_and_the_posterior_holds_what_it_claims(office_day):
    rooms, scores = Rooms(), []
    for day in range(70):
        w = office_day(rooms.random, occupied=day % 7 < 5)
        factor = rooms.random.normal(0.2, 0.3) * (day % 7 < 5)
        rooms.live(w, factor * w[:, 2])
        if day % 7 < 5:
            scores.append((rooms.gains.theta[0, 0] - factor) / rooms.gains._posterior[0, 0] ** 0.5)
    assert np.mean(np.abs(scores) < 2) >= 0.9 and np.std(scores) > 0.4
    gains = rooms.gains
    gains.begin_day(np.vstack([office_day(rooms.random)] * 2))
    assert gains.theta[0, 0] == pytest.approx(0.2, abs=0.12)
    assert gains._prior()[0, 0] ** 0.5 == pytest.approx(0.3, abs=0.08)
    busy = gains.variance[:, 0].copy()
    assert busy[48:54].max() > 10 * busy[72:108].max()  # It narrows as the day shows itself.
    gains.begin_day(np.vstack([office_day(rooms.random, occupied=False)] * 2))
    assert gains.variance.max() < busy.max() / 5


def test_heat_that_no_schedule_knows_is_expected_on_days_of_its_kind(office_day):
    rooms, party = Rooms(), 10 * np.maximum(1 - np.abs(np.arange(144) - 120) / 12, 0)
    for day in range(35):
        rooms.live(office_day(rooms.random, occupied=day % 7 < 5), party * (day % 7 >= 5))
    rooms.gains.begin_day(np.vstack([office_day(rooms.random, busy) for busy in (True, False)]))
    watts = rooms.gains.expected[:, 0] / rooms.model.system.C[0, 0, 2]
    assert np.abs(watts[:144]).max() < 0.7
    assert watts[144:] == pytest.approx(party, abs=2.5)


def test_each_zone_has_its_own_theta(office_day):
    rooms, factors = Rooms(zones=3), np.array([0.5, -0.4, 0.0])
    w = office_day(rooms.random)
    rooms.live(w, np.outer(w[:, 2], factors), steps=90)
    assert rooms.gains.theta[:, 0] == pytest.approx(factors, abs=0.12)


def summer():
    return cosim.run(engine="numpy", world="realistic", start="07-02", days=12)


@pytest.fixture(scope="module")
def inferred():
    return summer()


def test_inferring_the_gains_lowers_the_objective(inferred, monkeypatch):
    monkeypatch.setattr(UnmeasuredGains, "_prior", lambda self: np.full_like(self.theta, 1e-12))
    assert inferred.kpis["objective_per_m2"] < 0.99 * summer().kpis["objective_per_m2"]


def test_the_margin_is_wide_only_while_the_gains_are_in_doubt(inferred):
    margin = inferred.timeseries["margin"]
    sunday, monday = (margin[f"2001-07-0{day}" :].iloc[:144].to_numpy() for day in (8, 9))
    assert monday[48:54].max() > 1.2 * max(sunday[48:54].max(), monday[72:108].max())
