"""Events in model exchange, on a model whose answer is known."""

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
