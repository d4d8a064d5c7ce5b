"""Shifts, feasible disturbance sets and Assumption 2, on random periodic tasks."""

import itertools

import numpy as np
import pytest

from cosim.errors import InputError
from cosim.paper.assumption import first_day
from cosim.paper.robust import RobustProblem
from cosim.planning.problem import simulate
from cosim.planning.shifting.linear import linear_shifts

SEEDS = range(8)


def middle(task):
    return (task.theta_min + task.theta_max) / 2


def corners(low, high):
    return [np.array(corner) for corner in itertools.product(*zip(low, high, strict=True))]


@pytest.mark.parametrize("seed", SEEDS)
def test_shifts_obey_the_new_dynamics_and_the_papers_recursion(kit, seed):
    task, random = kit.task(seed, varied=True), np.random.default_rng(seed)
    T, n, m = task.system.B.shape
    problems = [RobustProblem.of(task, model) for model in range(3)]
    for i, j in itertools.product(range(3), repeat=2):
        old, new = random.normal(size=(2, len(task.theta_min)))
        x = problems[i].lift(random.normal(size=n))
        day = simulate(problems[i].dynamics, problems[i].window(old), x, random.normal(size=(T, m)))
        for start, x in [(0, None), (0, random.normal(size=n)), (random.integers(1, T), None)]:
            z, v, _ = problems[j].shift(day, new, start, x)
            np.testing.assert_array_equal(z[start], day.z[start, :n] if x is None else x)
            for k in range(start, T):
                following = task.models[j].advance(k, z[k], v[k], task.basis[k] @ new)
                np.testing.assert_allclose(z[k + 1], following, atol=1e-10)
            expected = kit.shift(task, day.z[:, :n], day.v, old, new, start, i, j, x)
            np.testing.assert_allclose(np.append(z, v), np.append(*expected), atol=1e-10)


@pytest.mark.parametrize("seed", SEEDS)
def test_theta_is_in_the_feasible_set_exactly_when_the_shift_is_feasible(kit, seed):
    task, random = kit.task(seed, varied=True), np.random.default_rng(seed)
    T, day, seen = task.system.period, first_day(task, "cheapest"), []
    for model in range(3):
        problem = RobustProblem.of(task, model)
        sets = [problem.feasible_set(day, start) for start in range(T + 1)]
        with_state = problem.feasible_set(day, with_state=True)
        for size in (0.1, 0.2, 0.4, 0.8, 1.6, 3.2):
            theta = middle(task) + size * random.normal(size=len(task.theta_min))
            x = task.start + size * random.normal(size=len(task.start))

            def worst(start, x=None, theta=theta, model=model, problem=problem):
                z, v = kit.shift(task, day.z, day.v, middle(task), theta, start, 0, model, x)
                return kit.excess(task, z, v, problem.tightening)[start:].max(initial=-np.inf)

            feasible = [worst(start) <= 1e-6 for start in range(T + 1)]
            assert [found.contains(theta) for found in sets] == feasible
            assert with_state.contains([*theta, *x]) == (worst(0, x) <= 1e-6)
            assert (with_state.A @ [*theta, *x] - with_state.b).max() == pytest.approx(worst(0, x))
            kept = linear_shifts(
                problem.dynamics, problem.window(theta), problem.lift(day.z)[None], day.v[None]
            )
            assert kept.start.tolist() == np.flatnonzero(feasible).tolist()
            seen += feasible[:-1]
    assert 0.1 < np.mean(seen) < 0.9


@pytest.mark.parametrize("seed", SEEDS)
def test_algorithm_1_records_each_shift_and_its_cost(kit, seed):
    task = kit.task(seed)
    problem, theta, n = RobustProblem.of(task), task.theta_max, task.system.states
    days = [first_day(task, aim) for aim in ("cautious", "cheapest")]
    z, v = problem.lift([day.z for day in days]), np.array([day.v for day in days])
    kept = linear_shifts(problem.dynamics, problem.window(theta), z, v)
    assert len(kept.z) == 2 * (task.system.period + 1)
    for z, v, cost_to_go, i, start in zip(*kept, strict=True):
        expected = kit.shift(task, days[i].z, days[i].v, middle(task), theta, start)
        np.testing.assert_allclose(np.append(z[:, :n], v), np.append(*expected), atol=1e-10)
        assert np.isinf(cost_to_go[:start]).all()
        costs = [kit.cost(task, *expected, k) for k in range(start, len(z))]
        np.testing.assert_allclose(cost_to_go[start:], costs, atol=1e-9)


def test_soft_limits_reject_shifts_too_and_a_later_start_takes_the_state(kit):
    task = kit.task(0)
    problem, day = RobustProblem.of(task), first_day(task)
    window = problem.window(middle(task))._replace(penalty=np.ones(2))
    stored = problem.dynamics, window, day.z[None], day.v[None]
    kept = linear_shifts(*stored, day.z[3] + 0.01, 3)
    assert kept.start.tolist() == list(range(3, 11))
    np.testing.assert_array_equal(kept.z[0, 3], day.z[3] + 0.01)
    np.testing.assert_array_equal(kept.z[1, 4], day.z[4])
    window.upper[6] = -5.0
    assert linear_shifts(*stored).start.tolist() == [7, 8, 9, 10]
    assert len(linear_shifts(*stored[:2], day.z[None][:0], day.v[None][:0]).z) == 0
    with pytest.raises(InputError, match=r"shape \(11, 2\)"):
        linear_shifts(*stored[:2], day.z[None, 1:], day.v[None])


@pytest.mark.parametrize("seed", SEEDS)
def test_assumption_2_holds_with_no_room_to_spare(kit, seed):
    task = kit.task(seed, varied=seed >= 4)
    day, T = first_day(task, "cheapest"), task.system.period
    box = task.theta_min, task.theta_max
    states = corners(task.start - task.start_spread, task.start + task.start_spread)
    worst = -np.inf
    for model in range(len(task.models)):
        problem = RobustProblem.of(task, model)
        cases = [(0, x) for x in np.unique(states, axis=0)[:: max(len(states) // 4 - 1, 1)]]
        cases += [] if model else [(start, None) for start in range(1, T)]
        for (start, x), theta in itertools.product(cases, corners(*box)):
            z, v = kit.shift(task, day.z, day.v, middle(task), theta, start, 0, model, x)
            worst = max(worst, kit.excess(task, z, v, problem.tightening)[start:].max())
        low, high = np.append(box[0], states[0]), np.append(box[1], states[-1])
        assert problem.feasible_set(day, with_state=True).contains_box(low, high)
    assert -1e-5 < worst < 1e-6
    nominal = RobustProblem.of(task)
    assert all(nominal.feasible_set(day, start).contains_box(*box) for start in range(T + 1))
    assert not nominal.feasible_set(day).contains_box(3 * box[0], 3 * box[1])
