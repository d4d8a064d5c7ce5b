"""The paper's two examples, and the diagnoses of Assumption 2."""

import numpy as np
import pytest

from cosim import paper
from cosim.models.rc import PAPER_A, PAPER_B, PAPER_C


def test_the_building_has_the_papers_disturbances_limits_and_cost():
    task, T = paper.building(), 144
    a1, a2, a3, a4, a5 = theta = np.array([11.0, -3.0, 7.0, 1.0, 6.5])
    day = paper.RobustProblem.of(task).optimum(theta)
    x, total = np.array([19.0, 19.0, 15.0]), 0.0
    for t, u in enumerate([*day.v[:, 0], 0.0]):
        working = T / 3 <= t < 3 * T / 4
        total += (x[0] - (24 if working else 20)) ** 2 + (2 if 60 <= t < 96 else 1) * abs(u)
        assert (22 <= x[0] <= 26) if working else (18 <= x[0] <= 30)
        np.testing.assert_allclose(day.z[t], x)
        rising, falling = T / 4 <= t < T / 2, T / 2 <= t < 3 * T / 4
        w = [
            a1 + a2 * np.sin(2 * np.pi * t / T),
            a3 * (rising * (4 * t - T) + falling * (3 * T - 4 * t)) / T,
            a4 + a5 * working,
        ]
        x = PAPER_A @ x + 70 * PAPER_B[:, 0] * u + PAPER_C @ w
    assert day.cost == pytest.approx(total)


def test_the_spring_and_mass_have_the_papers_dynamics_limits_and_cost():
    task, theta = paper.spring_mass(theta_scale=1), np.array([0.02, -0.05, 0.03, 0.08])
    day = paper.RobustProblem.of(task).optimum(theta)
    x, total = np.array([3.0, 0.0]), 0.0
    for t, u in enumerate([*day.v[:, 0], 0.0]):
        sine = np.sin(2 * np.pi * t / 50)
        total += (x[0] - (2 if t < 25 else -2)) ** 2 + u**2
        assert abs(x[0] - (1.5 if t < 25 else -1.5)) <= 2.5 + 1e-6
        np.testing.assert_allclose(day.z[t], x, atol=1e-9)
        x = x + 0.1 * np.array([x[1], (1 - sine) * x[0] + u]) + theta[::2] + theta[1::2] * sine
    assert day.cost == pytest.approx(total)


@pytest.mark.parametrize(
    ("controller", "factor", "gap"),
    [("lmpc-paper", 70, 0.0025), ("lmpc-history", 70, 0.0011), ("lmpc-history", 20, 0.01)],
)
def test_the_building_learns_and_keeps_its_limits(controller, factor, gap):
    study = paper.run(paper.building(input_factor=factor), controller, noise="worst")
    assert 0 < study.mean_gap(11, 20) < gap
    assert (study.violations, study.fallback_steps, study.above_bound) == (0, 0, [])
    assert factor != 70 or 207 < np.mean([day.optimal for day in study.iterations]) < 401


@pytest.mark.parametrize("section_v", [{}, {"mismatch": 0.1, "start_spread": 0.1}])
def test_both_theorems_hold_for_the_calibrated_spring_and_mass(section_v):
    study = paper.run(paper.spring_mass(**section_v))
    assert (study.violations, study.fallback_steps) == (0, 0)
    for day in study.iterations:
        assert day.optimal < day.closed_loop <= day.best_shifted + 1e-6
    assert study.mean_gap(16) < study.mean_gap(1, 5) / 3
    assert {day.model for day in study.iterations} == ({0, 1, 2} if section_v else {0})


def test_lmpc_solves_the_printed_spring_and_mass():
    study = paper.run(paper.spring_mass(theta_scale=1), "lmpc")
    assert max(abs(day.gap) for day in study.iterations if day.optimum) < 1e-3
    assert study.violations == 0
    assert study.first is None


def test_infeasible_days_are_named_and_passed_over():
    study = paper.run(paper.spring_mass(theta_scale=4), "mpc", iterations=10)
    skipped = study.record()["infeasible_days"]
    assert 0 < len(skipped) < 10
    assert f"On {len(skipped)} of 10 days" in study.notes[-1]
    assert all(study.iterations[number - 1].closed_loop is None for number in skipped)


def test_a_short_horizon_without_a_safe_set_breaks_limits_and_says_so():
    study = paper.run(paper.spring_mass(), "mpc-short", iterations=2)
    assert study.violations > 0
    assert study.fallback_steps > 0
    assert study.above_bound == [1, 2]


def test_controllers_meet_the_same_days():
    one, other = (
        paper.run(paper.spring_mass(start_spread=0.1), controller, iterations=3, noise=noise)
        for controller, noise in (("mpc", "none"), ("lmpc-paper", "corners"))
    )
    assert [d.optimal for d in one.iterations] == [d.optimal for d in other.iterations]
    assert len({d.optimal for d in one.iterations}) == 3


@pytest.mark.parametrize("controller", ["lmpc-paper", "lmpc", "mpc"])
def test_the_printed_building_ends_in_its_diagnosis(controller):
    with pytest.raises(paper.InfeasibleError) as error:
        paper.run(paper.building(input_factor=1), controller, iterations=1)
    assert "room temperature ≥ 22 °C at 08:00 (t = 48) cannot be met" in str(error.value)
    assert "no higher than 15.03" in str(error.value)
    assert "half-width of 2, but the tube needs 5.36" in str(error.value)


def test_the_printed_spring_and_mass_break_assumption_2():
    with pytest.raises(paper.InfeasibleError, match=r"position .* t = 14 .* shifts need 2\.7"):
        paper.first_day(paper.spring_mass(theta_scale=1))


def integrator(**given):
    """x' = x + u + θ under a deadbeat gain, so that a shift is off by exactly θ."""
    system = paper.PeriodicSystem.of([[1]], [[1]], [[1]], [[1]], 6)
    stated = {"bases": [paper.Square(1)], "theta": (-0.1, 0.1), "start": [0], "horizon": 2}
    return paper.Task.of(system, gain=[[-1]], **stated | {"u_min": -1, "u_max": 1} | given)


def test_a_conflict_between_two_times_is_found_with_its_shortfall():
    # At most 0.4 at t = 3, and one step adds 0.9 at most: 1.3, where 2.1 is needed.
    upper, lower = np.full((7, 1), np.inf), np.full((7, 1), -np.inf)
    upper[3], lower[4] = 0.5, 2.0
    with pytest.raises(paper.InfeasibleError, match=r"output 0 ≥ 2 at t = 4 is missed by 0\.8,"):
        paper.first_day(integrator(lower=lower, upper=upper))
    lower[4] = 1.2
    assert paper.first_day(integrator(lower=lower, upper=upper)).z[3:5, 0] == pytest.approx(
        [0.4, 1.3], abs=1e-6
    )


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"noise": 1.5}, r"input 0 ≤ 1 and ≥ -1 at t = 0 .* the tube needs 1\.5"),
        ({"mixed": ([[1]], [[2]], [-3])}, r"mixed limit 0 ≤ -3 at t = 0 .* no lower than -2\."),
        ({"mismatches": [paper.Mismatch(dB=[[-0.9]])], "lower": [[0]] + [[0.5]] * 6}, "mismatch 1"),
    ],
)
def test_inputs_mixed_limits_and_mismatches_are_named(given, named):
    with pytest.raises(paper.InfeasibleError, match=named):
        paper.first_day(integrator(**given))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"horizon": 7}, "from 1 to 6"),
        ({"theta": (1, 0)}, "lowest"),
        ({"theta": ([0, 0], [1, 1])}, r"theta must have shape \(1,\)"),
        ({"bases": []}, "one basis per column"),
        ({"noise": -1}, "half-widths"),
        ({"start": [np.nan]}, "finite"),
        ({"lower": 1, "upper": 2}, "outside the limits at t = 0"),
        ({"lower": np.nan}, "lower must be a number"),
        ({"u_min": 2}, "u_min"),
        ({"u_weight": -1}, "convex"),
        ({"x_min": 0}, "no 'x_min'"),
        ({"mismatches": [paper.Mismatch(dA=[[1.5]])]}, "does not stabilise"),
        ({"mismatches": [paper.Mismatch(dA=[0.1])]}, "dA must have shape"),
    ],
)
def test_a_wrong_task_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        integrator(**given)


def test_a_task_with_no_limits_at_all_runs():
    task = integrator(u_min=-np.inf, u_max=np.inf, u_weight=1, y_weight=1, y_ref=1, noise=0.1)
    study = paper.run(task, iterations=8, repeat_theta=True, noise="worst")
    assert study.iterations[-1].gap == pytest.approx(0, abs=1e-4)


def test_the_buildings_numbers_are_arguments():
    bands = ((21, 25), (17, 29))
    task = paper.building(
        noise=1, prices=(0.5, 4), bands=bands, set_points=(23, 19), weights=(2, 3)
    )
    theta, total = np.array([11.0, -3.0, 7.0, 1.0, 6.5]), 0.0
    problem = paper.RobustProblem.of(task)
    day = problem.optimum(theta)
    for t, (room, u) in enumerate(zip(day.z[:, 0], [*day.v[:, 0], 0.0], strict=True)):
        aim, price = 23 if 48 <= t < 108 else 19, 4 if 60 <= t < 96 else 0.5
        total += 2 * (room - aim) ** 2 + 3 * u**2 + price * abs(u)
    assert day.cost == pytest.approx(total)
    assert (task.stages.lower[[0, 72], 0].tolist(), task.stages.upper.min()) == ([17, 21], 25)
    assert problem.tightening.max() < paper.RobustProblem.of(paper.building()).tightening.max()
    assert task.labels.variant["changed"]["prices"] == [0.5, 4]
    with pytest.raises(ValueError, match=r"prices must have shape \(2,\), but has \(3,\)"):
        paper.building(prices=(1, 2, 3))
