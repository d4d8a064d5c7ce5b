import numpy as np

from cosim import clock, jit


def test_nested_holds_are_left_out_once(monkeypatch):
    wall = [0.0]
    monkeypatch.setattr(clock, "perf_counter", lambda: wall[0])
    timer = clock.Clock()
    for action in (timer.hold, timer.hold, timer.release, timer.release, timer.now):
        wall[0] += 1
        action()
    assert timer.now() == 2


def test_compiling_holds_the_step_clock_and_running_does_not(monkeypatch):
    calls = []
    monkeypatch.setattr(clock.STEP_CLOCK, "hold", lambda: calls.append(1))
    monkeypatch.setattr(clock.STEP_CLOCK, "release", lambda: calls.append(-1))
    first = jit.numba.njit(lambda values: values[0])
    first(np.ones(2))
    assert calls
    assert sum(calls) == 0
    calls.clear()
    first(np.ones(2))
    assert not calls
