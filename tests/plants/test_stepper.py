"""Events in model exchange, on a model whose answer is known."""

import numpy as np
import pytest

from cosim import RunError
from cosim.plants.fmu import stepper
from cosim.plants.fmu.description import Program
from cosim.plants.fmu.engine import Events


class Triangle:
    """x runs between 0 and ``top`` at a speed of 1, which doubles at the time event t = 2.5."""

    def __init__(self, top=1.0, ends=False):
        self.top, self.ends = top, ends
        self.time, self.x, self.direction, self.speed = 0.0, 0.0, 1, 1

    def set_time(self, time):
        self.time = time

    def set_states(self, values, size):
        self.x = values[0]

    def get_states(self, values, size):
        values[0] = self.x

    def get_derivatives(self, values, size):
        values[0] = self.direction * self.speed

    def get_indicators(self, values, size):
        values[0] = self.top - self.x if self.direction > 0 else self.x

    def get_nominals(self, values, size):
        values[0] = 1.0

    def update_events(self):
        self.direction = -1 if self.x >= self.top else 1 if self.x <= 0 else self.direction
        late = self.time >= 2.5
        self.speed = 2 if late else 1
        return Events(False, late and self.ends, None if late else 2.5)

    def completed_step(self):
        return False, False

    def enter_event_mode(self):
        pass

    enter_continuous_mode = enter_event_mode


def integrate(model, spans):
    integrator = stepper.Integrator(model, Program(2, "model-exchange", "", "", 1, 1), 0.0, None)
    for span in spans:
        integrator.advance(model.time, span)
    return model.x


@pytest.mark.parametrize("spans", [[4.1], [0.5] * 8 + [0.1], [2.5, 1.6]])
def test_state_and_time_events(spans):
    # It travels 2.5 + 2 × 1.6 = 5.7: up, down, up, down, up, and 0.7 down.
    assert integrate(Triangle(), spans) == pytest.approx(0.3, abs=1e-6)


def test_a_model_that_asks_to_end():
    with pytest.raises(RunError, match="asked to end"):
        integrate(Triangle(ends=True), [3])


def test_a_model_that_chatters(monkeypatch):
    monkeypatch.setattr(stepper, "MAX_EVENTS", 50)
    with pytest.raises(RunError, match="chatters"):
        integrate(Triangle(top=1e-3), [1])


class Delay(Triangle):
    """x' = -x(t - 120 s) / 100 s, from x = 1. Like any delay, it knows only completed steps."""

    def __init__(self):
        super().__init__()
        self.x, self.times, self.history = 1.0, [0.0], [1.0]

    def get_derivatives(self, values, size):
        values[0] = -np.interp(self.time - 120, self.times, self.history) / 100

    def update_events(self):
        return Events(False, False, None)

    def completed_step(self):
        self.times.append(self.time)
        self.history.append(self.x)
        return False, False


@pytest.mark.parametrize("spans", [[360], [180, 180], [60] * 6])
def test_a_delay_is_told_of_every_step(spans):
    exact = 1 - 3.6 + 2.4**2 / 2 - 1.2**3 / 6  # By the method of steps
    assert integrate(Delay(), spans) == pytest.approx(exact, abs=0.01)


def test_no_evaluation_lies_beyond_a_time_event_or_the_span():
    class Watched(Triangle):
        def set_time(self, time):
            assert time <= (2.5 if self.speed == 1 else 4.0)
            self.time = time

    assert integrate(Watched(top=100), [4.0]) == pytest.approx(2.5 + 2 * 1.5)


def test_a_step_event_is_handled_where_it_is_asked_for():
    class Asking(Delay):
        asked = handled = None

        def completed_step(self):
            super().completed_step()
            wants = self.asked is None and self.time > 150
            self.asked = self.time if wants else self.asked
            return wants, False

        def enter_event_mode(self):
            self.handled = self.time

    integrate(model := Asking(), [600])
    assert 150 < model.handled == model.asked < 250
