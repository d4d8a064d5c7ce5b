"""The tube, Theorems 1 and 2 and the corollary in closed loop, on random periodic tasks."""

import numpy as np
import pytest

from cosim import paper
from cosim.paper.noise import true_day
from cosim.planning import safe_set
from cosim.planning.terminal import ingredients as sources
from cosim.planning.tube import invariant_set as invariant

SEEDS = range(8)


@pytest.fixture(scope="module")
def study_of(kit):
    studies = {}

    def study(seed):
        if seed not in studies:
            task = kit.task(seed, varied=seed >= 4)
            studies[seed] = paper.run(task, iterations=8, seed=seed, noise="worst")
        return studies[seed]

    return study


def check_true_limits(kit, study):
    for day in study.iterations:
        assert kit.excess(study.task, day.x, day.u).max() < 2e-6
    assert study.violations == 0


def check_theorem_1(kit, study):
    """Each step's problem was solved inside the safe set, and each day met its tightened limits."""
    task = study.task
    solved = task.system.period - task.horizon + 1
    assert study.fallback_steps == 0
    for day in study.iterations:
        assert np.isfinite(day.values[:solved]).all()
        tightening = paper.RobustProblem.of(task, day.model).tightening
        assert kit.excess(task, day.nominal.z, day.nominal.v, tightening).max() < 2e-6


def check_theorem_2(kit, study):
    """Against shifts by the printed recursion: the bound, and the chain that proves it."""
    task = study.task
    earlier = [(study.first, (task.theta_min + task.theta_max) / 2, 0)]
    for day in study.iterations:
        (z, v, cost_to_go), costs = day.nominal, []
        tightening = paper.RobustProblem.of(task, day.model).tightening
        at_start = task.y_weight[0] @ (task.system.H @ z[0] - task.y_ref[0]) ** 2
        for stored, theta, model in earlier:
            shift = kit.shift(task, *stored[:2], theta, day.theta, 0, model, day.model, z[0])
            if kit.excess(task, *shift, tightening).max() <= 1e-6:
                costs.append(at_start + kit.cost(task, *shift))
        assert day.best_shifted == pytest.approx(min(costs))
        assert day.closed_loop == pytest.approx(at_start + kit.cost(task, z, v))
        values = np.array(day.values[: len(v) - task.horizon + 1])
        assert day.optimal - 1e-5 <= day.closed_loop <= values[0] + 1e-5 <= min(costs) + 2e-5
        assert (np.diff(values - cost_to_go[: len(values)]) <= 1e-5).all()
        earlier.append((day.nominal, day.theta, day.model))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_error_stays_in_the_tube(kit, study_of, seed):
    study, random = study_of(seed), np.random.default_rng(seed)
    task, day = study.task, study.iterations[-1]
    problem, (z, v, _) = paper.RobustProblem.of(task, day.model), day.nominal
    corners = task.noise * random.choice([-1, 1], (len(v), 2))
    for x in (day.x, true_day(problem, day.theta, z, v, corners)[0]):
        assert all(problem.tube.sets[t % len(v)].contains(x[t] - z[t]) for t in range(len(z)))
    far = true_day(problem, day.theta, z, v, 5 * corners)[0]
    assert not all(problem.tube.sets[t % len(v)].contains(far[t] - z[t]) for t in range(len(z)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_worst_noise_reaches_the_true_limits_and_breaks_none(kit, study_of, seed):
    study = study_of(seed)
    check_true_limits(kit, study)
    assert max(kit.excess(study.task, day.x, day.u).max() for day in study.iterations) > -1e-3


@pytest.mark.parametrize("seed", SEEDS)
def test_theorem_1(kit, study_of, seed):
    check_theorem_1(kit, study_of(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_theorem_2(kit, study_of, seed):
    check_theorem_2(kit, study_of(seed))


def is_qualified(task, day, tightening, kit):
    """The corollary's unstated condition: over any N - 1 steps, the limits that the day rides and
    the state that it ends in are linearly independent in the inputs."""
    system, (F, G, _), N = task.system, task.mixed, task.horizon - 1
    n, m = system.states, system.inputs
    active = kit.excess(task, day.z, day.v, tightening) > -1e-4
    for first in range(1, system.period - N + 1):
        state, rows = np.zeros((n, N * m)), []
        for i, t in enumerate(range(first, first + N)):
            u = np.eye(N * m)[i * m : (i + 1) * m]
            mixed, state = F[t] @ state + G[t] @ u, system.A[t] @ state + system.B[t] @ u
            outputs = system.H @ state
            rows += list(np.vstack([u, outputs, mixed])[active[t]])
        if np.linalg.matrix_rank(np.vstack([*rows, state]), 1e-6) < len(rows) + n:
            return False
    return True


def repeated(kit, seed, **overrides):
    """The last of 20 days with one θ and a smooth cost, its gap, and whether it qualifies."""
    task = kit.task(seed, price_up=0, price_down=0, **overrides)
    study = paper.run(task, iterations=20, seed=seed, repeat_theta=True)
    day, costs = study.iterations[-1], [day.closed_loop for day in study.iterations]
    tightening = paper.RobustProblem.of(task).tightening
    best = kit.optimum(task, tightening, day.theta, task.start) + task.state_cost(task.start, 0)
    assert day.optimal == pytest.approx(best, rel=1e-6)
    assert (np.diff([study.iterations[0].best_shifted, *costs]) < 1e-6).all()
    assert costs[-2] == pytest.approx(costs[-1], rel=1e-6)
    return np.array(costs) / best - 1, is_qualified(task, day.nominal, tightening, kit)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 7])
def test_a_repeated_theta_converges_to_cvxpys_optimum(kit, seed):
    wide = {"u_min": -9, "u_max": 9, "lower": -5, "upper": 5, "mixed": None}
    gaps, qualified = repeated(kit, seed, horizon=4 + seed % 3, **wide)
    assert qualified
    assert abs(gaps[-1]) < 1e-6 < gaps[0]


@pytest.mark.parametrize("seed", [0, 2, 3, 6, 9])
def test_it_does_so_while_riding_limits_too(kit, seed):
    gaps, _ = repeated(kit, seed, horizon=5)
    assert abs(gaps[-1]) < 1e-6 < gaps[0]


def test_without_that_condition_learning_can_stop_short(kit):
    gaps, qualified = repeated(kit, 4)
    assert gaps[-1] > 0.01
    assert not qualified


@pytest.mark.parametrize("seed", [0, 3, 5, 6])
def test_pruning_keeps_the_optimum_of_the_whole_safe_set(kit, monkeypatch, seed):
    monkeypatch.setattr(safe_set, "POINTS", 4)
    study = paper.run(kit.task(seed, varied=seed >= 4), iterations=6, seed=seed)
    task, (*before, day) = study.task, study.iterations
    problem, N = paper.RobustProblem.of(task, day.model), task.horizon
    whole = problem.safe_set([study.first, *(d.nominal for d in before)], day.theta, day.x[0])
    assert day.safe_set_size == len(whole.z)
    for t in (0, task.system.period - N - 1):
        valid, z = whole.start <= t + N, day.nominal.z[t]
        costs = [
            kit.cost(task, *s, t + N) for s in zip(whole.z[valid], whole.v[valid], strict=True)
        ]
        hull = whole.z[valid, t + N], np.array(costs)
        best = kit.optimum(task, problem.tightening, day.theta, z, day.model, t, N, hull)
        assert day.values[t] == pytest.approx(best + task.state_cost(z, t), rel=1e-6)
    assert valid.sum() > safe_set.POINTS


def test_the_last_solution_is_applied_to_the_end_of_the_day(kit, study_of):
    study = study_of(1)
    task, day = study.task, study.iterations[2]
    t = task.system.period - task.horizon
    assert np.isnan(day.values[t + 1 :]).all()
    z, tightening = day.nominal.z[t], paper.RobustProblem.of(task).tightening
    best = kit.optimum(task, tightening, day.theta, z, first=t)
    assert kit.cost(task, day.nominal.z, day.nominal.v, t) == pytest.approx(best, rel=1e-6)


def test_the_q_function(kit, study_of):
    study = study_of(3)
    task, (*before, day) = study.task, study.iterations
    problem, t = paper.RobustProblem.of(task), 6
    whole = problem.safe_set([study.first, *(d.nominal for d in before)], day.theta)
    points, costs = whole.z[whole.start <= t, t], whole.cost_to_go[whole.start <= t, t]
    q = np.array([problem.q_function(whole, t, z) for z in points[::4]])
    assert (q <= costs[::4] + 1e-6).all()
    assert problem.q_function(whole, t, points[costs.argmin()]) <= costs.min() + 1e-6
    assert problem.q_function(whole, t, points[[0, -1]].mean(axis=0)) <= costs[[0, -1]].mean()
    for z, value in zip(points[::4], q[:3], strict=False):
        least = kit.optimum(task, problem.tightening, day.theta, z, first=t)
        assert value >= least + task.state_cost(z, t) - 1e-6
    assert problem.q_function(whole, t, points.max(axis=0) + 0.01) == np.inf
    alone = problem.safe_set([study.first], day.theta)
    assert problem.q_function(alone, 0, task.start) == pytest.approx(day.first_shifted.cost)


@pytest.mark.parametrize("controller", ["lmpc", "lmpc-history"])
@pytest.mark.parametrize("seed", range(2, 8))
def test_the_other_variants_keep_the_limits_and_the_bound(kit, seed, controller):
    task = kit.task(seed, varied=seed >= 4)
    study = paper.run(task, controller, iterations=6, seed=seed, noise="worst")
    check_true_limits(kit, study)
    for day in study.iterations:
        assert day.closed_loop <= day.best_shifted + 1e-5 <= min(day.shifted_costs) + 2e-5
        assert controller != "lmpc" or day.gap < 1e-6


@pytest.mark.parametrize("seed", [0, 3])
def test_a_broken_tightening_is_caught(kit, monkeypatch, seed):
    right = invariant.InvariantSets.tightening
    monkeypatch.setattr(invariant.InvariantSets, "tightening", lambda *a, **k: 0.9 * right(*a, **k))
    study = paper.run(kit.task(seed), iterations=8, seed=seed, noise="worst")
    assert study.violations > 0
    with pytest.raises(AssertionError):
        check_true_limits(kit, study)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_broken_shift_is_caught(kit, monkeypatch, seed):
    right = sources.linear_shifts

    def onto_the_wrong_theta(dynamics, window, *rest):
        return right(dynamics, window._replace(c=0.5 * window.c), *rest)

    monkeypatch.setattr(sources, "linear_shifts", onto_the_wrong_theta)
    study = paper.run(kit.task(seed), iterations=8, seed=seed)
    with pytest.raises(AssertionError):
        check_theorem_2(kit, study)
