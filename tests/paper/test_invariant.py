import itertools

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.paper.examples import building, spring_mass
from cosim.paper.robust import RobustProblem
from cosim.planning.tube.invariant_set import InvariantSets, Zonotope, invariant_set


@pytest.mark.parametrize("a", [0.0, 0.5, -0.9, 0.99])
def test_scalar_set_is_the_geometric_series(a):
    width = invariant_set(np.array([[a]]), Zonotope(np.array([[2.0]]))).support([1.0])
    assert 1 <= width / (2 / (1 - abs(a))) <= 1 + 1e-5


def test_a_coarse_set_is_still_invariant():
    closed = np.array([[0.9, 0.3], [-0.2, 0.7]])
    noise = Zonotope(np.array([[1.0], [0.0]]))  # Flat: it has no interior.
    found = invariant_set(closed, noise, tolerance=0.3)
    d = np.random.default_rng(0).normal(size=(500, 2))
    assert (found.support(d @ closed) + noise.support(d) <= found.support(d)).all()


@pytest.mark.parametrize("seed", range(12))
def test_periodic_sets_are_invariant_and_nearly_minimal(kit, seed):
    task = kit.task(seed)
    system, T = task.system, task.system.period
    sets = InvariantSets.of(system, task.gain, task.noise).sets
    closed = system.A + system.B @ task.gain
    d = np.random.default_rng(seed).normal(size=(100, system.states))
    for t in range(T):
        reached = sets[t].support(d @ closed[t]) + np.abs(d @ system.C[t]) @ task.noise
        assert (reached <= sets[(t + 1) % T].support(d) * (1 + 1e-12)).all()
        least, back = 0.0, d
        for k in range(t - 1, t - 1 - 10 * T, -1):
            least += np.abs(back @ system.C[k % T]) @ task.noise
            back = back @ closed[k % T]
        np.testing.assert_allclose(sets[t].support(d), least, rtol=1e-3)


def test_membership():
    diamond = Zonotope(np.array([[1.0, 1.0], [1.0, -1.0]]))
    for x, y in itertools.product([-2.1, -1.0, 0.0, 0.9, 2.0], repeat=2):
        assert diamond.contains([x, y]) == (abs(x) + abs(y) <= 2)


def test_printed_building_has_a_tube_wider_than_its_band():
    assert RobustProblem.of(building(input_factor=1)).tightening[0, 1] == pytest.approx(5.36, 1e-3)


def test_no_noise_needs_no_tightening():
    assert not RobustProblem.of(spring_mass()).tightening.any()


def test_an_unstable_loop_has_no_tube():
    with pytest.raises(InputError, match="does not stabilise"):
        invariant_set(np.array([[1.01]]), Zonotope(np.eye(1)))
