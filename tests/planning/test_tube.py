import numpy as np
import pytest

from cosim.models.system import PeriodicSystem
from cosim.planning.problem import Dynamics, Window
from cosim.planning.tube.margins import Tube

T = 48
SYSTEM = PeriodicSystem.of([[0.9]], [[1.0]], [[1.0]], [[1.0]], T)


def settle(draw, miss_rate, days=120):
    """Returns the last window, and whether each step was within its margin."""
    raw, window = (
        Window.of(SYSTEM, np.zeros((2 * T, 1)), lower=-50, upper=50, u_min=0, u_max=100)
        for _ in range(2)
    )
    tube, within = Tube(Dynamics.of(SYSTEM, [[-0.2]]), 8, miss_rate, 0.02), []
    for k in range(days * T):
        tube.tighten(raw, k % T, k % T + 8, 1, window)
        within.append(tube.update(k % T, np.array([draw(k % T)]), np.zeros(1)))
    tube.tighten(raw, 0, T, 1, window)
    return window, np.array(within[len(within) // 3 :])


@pytest.mark.parametrize("miss_rate", [0.02, 0.1])
@pytest.mark.parametrize("law", ["normal", "laplace", "logistic"])
def test_the_margin_is_missed_as_often_as_asked(miss_rate, law):
    random = np.random.default_rng(0)
    _, within = settle(lambda _: getattr(random, law)(), miss_rate)
    assert 1 - within.mean() == pytest.approx(2 * miss_rate, rel=0.15)


def test_the_tube_widens_as_the_closed_loop_says():
    random = np.random.default_rng(1)
    window, _ = settle(lambda _: random.normal(), 0.1)
    settled = 1.2816 / np.sqrt(1 - 0.7**2)
    assert (50 - window.upper[8:T]).mean() == pytest.approx(settled, rel=0.15)
    assert (100 - window.u_max[9:T]).mean() == pytest.approx(0.2 * settled, rel=0.25)
    assert window.u_max[0] == 100
    assert not window.u_min.any()


def test_the_margin_follows_the_time_of_day():
    random = np.random.default_rng(2)
    window, _ = settle(lambda t: random.normal() * (1.0 if 24 <= t < 36 else 0.05), 0.05)
    margin = 50 - window.upper[:, 0]
    assert margin[28:36].mean() > 8 * margin[10:22].mean()


def test_less_caution_keeps_that_share_of_the_margin():
    raw, window = (
        Window.of(SYSTEM, np.zeros((T, 1)), lower=0, upper=np.inf, u_min=0, u_max=1)
        for _ in range(2)
    )
    tube = Tube(Dynamics.of(SYSTEM, [[-0.2]]), 8, 0.02, 0.5)
    tube.caution = 0.25
    tube.tighten(raw, 0, T, 1, window)
    assert window.lower == pytest.approx(0.25 * 2.054 * 0.5, rel=1e-3)
    assert np.isinf(window.upper).all()
