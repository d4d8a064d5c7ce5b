"""The QP, the repaired shifts and the nominal controllers, on random buildings."""

import numpy as np
import pytest

from cosim.models.rc import Office, office_model
from cosim.planning.incumbent import Rows
from cosim.planning.lmpc import Lmpc, nominal_controller
from cosim.planning.long_plan import LongPlan
from cosim.planning.preview import limits_at_ends
from cosim.planning.problem import Dynamics, Window, convex_prices, simulate
from cosim.planning.qp import Terminal, make_qp
from cosim.planning.safe_set import QpCache, SafeSet, ShortQp
from cosim.planning.settings import Settings
from cosim.planning.shifting.repair import repair
from cosim.planning.tube.lqr import tube_gain

T, N = 48, 6


class Building:
    def __init__(self, seed, zones=None):
        random = self.random = np.random.default_rng(seed)
        office = Office(h1o=random.uniform(0.5, 2), c1=random.uniform(2e4, 8e4), slab=seed % 2)
        self.model = office_model(office, 86_400 // T, zones or 1 + seed % 3)
        self.dynamics = Dynamics.of(self.model.system, tube_gain(self.model))
        self.x = random.uniform(21, 23, self.model.system.states)
        self.mean = random.choice([5.0, 30.0])

    def day(self, **changes):
        hour, model = np.arange(T)[:, None] / 2, self.model
        busy, wave = (hour >= 8) & (hour < 18), np.sin((hour - 6) * np.pi / 12)
        outdoors = self.mean + self.random.normal() + 4 * wave
        w = np.hstack([outdoors, self.random.uniform(0, 400) * wave.clip(0), 2 + 13 * busy])
        price = np.where((hour >= 12) & (hour < 19), 0.3, 0.1) / 6000
        given = {
            "u_min": model.u_min, "u_max": model.u_max, "price_up": price, "price_down": price,
            "lower": np.where(busy, 21, 16), "upper": np.where(busy, 25, 30), "penalty": 0.025,
        }  # fmt: skip
        return Window.of(model.system, w, **given | changes)

    def rolled_out(self, window, v):
        z = [self.x]
        for c, u in zip(window.c, v, strict=True):
            z.append(self.model.system.A[0] @ z[-1] + self.model.system.B[0] @ u + c)
        return np.array(z)

    def cost(self, window, v):
        y = self.rolled_out(window, v)[1:] @ self.model.system.H.T
        outside = (window.lower - y).clip(0) + (y - window.upper).clip(0)
        return (window.price_up * np.abs(v)).sum() + (outside * window.penalty).sum()

    def safe_set(self, window, count):
        lower, upper = self.model.u_min, self.model.u_max
        levels = self.random.uniform(lower, upper, (count, T // 3, len(lower))).repeat(3, axis=1)
        rolled = [simulate(self.dynamics, window, self.x, v / 2) for v in levels]
        return SafeSet(*map(np.array, zip(*rolled, strict=True)), np.ones(count))

    def optimum(self, window):
        return make_qp("cvxpy", self.dynamics, window, T).solve(window, 0, self.x).cost

    def close_loop(self, controller, window):
        controller.begin_day(window, self.x)
        z, v, bounds = [self.x], [], []
        for i in range(T):
            v.append(controller.step(window, i, z[-1]))
            assert controller.status in ("solved", "shifted")
            bounds.append(controller.incumbent.cost[i])
            z.append(self.dynamics.A[0] @ z[-1] + self.dynamics.B[0] @ v[-1] + window.c[i])
        controller.end_day(window, np.array(z), np.array(v))
        return simulate(self.dynamics, window, self.x, np.array(v)), np.array(bounds)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("form", ["day", "curved", "moves", "hull"])
def test_the_three_solvers_reach_one_optimum(seed, form):
    building = Building(seed)
    curvature = {"u_weight": 1e-6, "y_weight": 1e-3, "y_ref": 22.0} if form == "curved" else {}
    if form == "moves":
        curvature = {"move_weight": 1e-6, "last_input": building.model.u_max / 2}
    window, terminal, steps = building.day(**curvature), None, T
    if form == "hull":
        safe, steps = building.safe_set(window, 12), 20
        terminal = Terminal(safe.z[:, 20], safe.cost_to_go[:, 20], np.full(len(building.x), 0.05))
    piqp, osqp, cvxpy = (
        make_qp(name, building.dynamics, window, steps, 12 if terminal else 0).solve(
            window, 0, building.x, terminal
        )
        for name in ("piqp", "osqp", "cvxpy")
    )
    assert piqp.solved and osqp.solved and cvxpy.solved
    assert piqp.cost == pytest.approx(cvxpy.cost, rel=1e-4, abs=1e-7)
    assert osqp.cost == pytest.approx(cvxpy.cost, rel=3e-3, abs=3e-5)
    if form in ("day", "moves"):
        moved = window.move_weight * np.diff(piqp.v, axis=0, prepend=[window.last_input]) ** 2
        rolled = simulate(building.dynamics, window, building.x, piqp.v).cost
        assert rolled == pytest.approx(building.cost(window, piqp.v) + moved.sum())
        assert rolled == pytest.approx(cvxpy.cost, rel=1e-3, abs=1e-6)


def test_a_qp_updated_in_place_equals_a_new_one():
    building = Building(1)
    first, second = building.day(), building.day(penalty=0.5, u_max=10.0)
    used, new = (make_qp("piqp", building.dynamics, first, 24) for _ in range(2))
    used.solve(first, 0, building.x)
    again, fresh = (qp.solve(second, 12, building.x - 2) for qp in (used, new))
    assert again.cost == pytest.approx(fresh.cost, rel=1e-6)


def test_a_stalled_solve_is_tried_again_with_more_care():
    building = Building(1)
    window = building.day()
    qp = make_qp("piqp", building.dynamics, window, T)
    qp._solver._solver.settings.max_iter = 2
    solution = qp.solve(window, 0, building.x)
    assert solution.solved
    assert solution.cost == pytest.approx(building.optimum(window), rel=1e-4)


def test_an_impossible_hard_limit_is_reported():
    building = Building(0)
    window = building.day(lower=40.0, upper=50.0, penalty=np.inf)
    for name in ("piqp", "osqp", "cvxpy"):
        assert not make_qp(name, building.dynamics, window, N).solve(window, 0, building.x).solved


@pytest.mark.parametrize("seed", range(4))
def test_column_generation_keeps_the_optimum_of_the_whole_hull(seed):
    building = Building(seed)
    window, price = building.day(), np.full(len(building.x), 1.0)
    safe = building.safe_set(window, 300)
    short = ShortQp(QpCache("piqp", building.dynamics, window), N)
    move = short.solve(window, 0, T, building.x, safe, price)
    everything = Terminal(safe.z[:, N], safe.cost_to_go[:, N], price)
    whole = make_qp("cvxpy", building.dynamics, window, N).solve(window, 0, building.x, everything)
    assert move.solution.cost == pytest.approx(whole.cost, rel=1e-4)
    assert len(move.solution.weights) < 300


@pytest.mark.parametrize("seed", range(12))
def test_a_repaired_shift_is_a_true_trajectory_with_its_true_cost(seed):
    building = Building(seed)
    window = building.day()
    z, v, y, cost, _, room = Rows.like(window)
    z[0], v[:] = building.x, building.random.normal(0, 30, v.shape)
    unrepaired = building.cost(window, v.clip(window.u_min, window.u_max))
    repair(building.dynamics, window, 0, N, z, v, y, cost, room)
    assert ((v >= window.u_min - 1e-9) & (v <= window.u_max + 1e-9)).all()
    assert z == pytest.approx(building.rolled_out(window, v))
    assert cost[0] == pytest.approx(building.cost(window, v))
    assert cost[0] <= unrepaired + 1e-12


def test_air_heating_is_repaired_exactly_onto_its_limit():
    building = Building(0)
    building.mean = 0.0
    window = building.day(lower=21.0)
    z, v, y, cost, _, room = Rows.like(window)
    z[0] = building.x
    repair(building.dynamics, window, 0, 1, z, v, y, cost, room)
    assert (v > 0).sum() > 10
    assert y[v > 0] == pytest.approx(21.0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("variant", ["lmpc", "lmpc-history"])
def test_the_cost_never_exceeds_what_was_promised(seed, variant):
    """Theorem 2 under priced limits: cost so far plus cost-to-go falls from step to step."""
    building = Building(seed)
    controller = Lmpc(building.dynamics, building.day(), Settings(variant, horizon=N))
    for day in range(5):
        window = building.day()
        actual, promised = building.close_loop(controller, window)
        total = actual.cost - actual.cost_to_go[:-1] + promised
        assert (np.diff(total) <= 1e-4 * total[0] + 1e-7).all()
        assert actual.cost <= promised[0] * (1 + 1e-4) + 1e-7
        if day:
            assert promised[0] <= controller.source.history_cost * (1 + 1e-4) + 1e-7
    if variant == "lmpc":
        assert actual.cost == pytest.approx(building.optimum(window), rel=1e-3, abs=1e-6)


def test_history_beats_the_same_controller_without_it():
    building = Building(3, zones=1)
    building.mean = 32.0
    days = [building.day() for _ in range(8)]
    costs = []
    for stored in (5, 0):
        settings = Settings("lmpc-history", horizon=2, stored_days=stored)
        controller = Lmpc(building.dynamics, days[0], settings)
        costs.append(sum([building.close_loop(controller, day)[0].cost for day in days][1:]))
        assert len(controller.history) == stored
    assert costs[0] < 0.95 * costs[1]


def test_mpc_is_optimal_and_a_short_one_is_not():
    building = Building(3, zones=1)
    building.mean = 32.0
    window = building.day()
    long, short = (
        building.close_loop(
            nominal_controller(building.dynamics, window, Settings(name, horizon=2)), window
        )[0]
        for name in ("mpc", "mpc-short")
    )
    assert long.cost == pytest.approx(building.optimum(window), rel=1e-3)
    assert short.cost > 1.1 * long.cost


def days_of(building, count):
    days = [building.day() for _ in range(count)]
    rows = (np.concatenate(field) for field in zip(*(day[1:-4] for day in days), strict=True))
    far = Window(0, *rows, *days[0][-4:])
    far.lower[:-1], far.upper[:-1] = limits_at_ends(far.lower, far.upper)
    return far


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_gives_the_slope_of_what_the_later_days_cost(seed):
    building = Building(seed, zones=1)
    building.mean = 0.0
    far = days_of(building, 5)
    plan, checked = (LongPlan(building.dynamics, far, name) for name in ("piqp", "cvxpy"))
    status, v, worth = plan.solve(0, building.x, None)
    assert status == "solved"
    assert worth == pytest.approx(checked.solve(0, building.x, None).worth, rel=0.02, abs=1e-6)

    z = building.rolled_out(far.head(T), v)[-1]
    assert worth @ [*z, 1] == pytest.approx(0, abs=1e-9)
    later = make_qp("piqp", building.dynamics, far, 3 * T)
    warmer, colder = (later.solve(far, T, z + change).cost for change in (0.2, -0.2))
    assert worth[:-1].sum() == pytest.approx((warmer - colder) / 0.4, rel=0.35)
    whole = make_qp("piqp", building.dynamics, far, 4 * T).solve(far, 0, building.x).cost
    planned = building.cost(far.head(T), v) + later.solve(far, T, z).cost
    assert whole - 1e-6 < planned < 1.05 * whole


def test_a_paid_input_is_not_run_against_itself():
    paid, low, high = np.array([[-2.0], [1.0]]), np.array([-10.0]), np.array([30.0])
    up, down = convex_prices(paid, paid, low, high)
    assert (up + down).ravel().tolist() == [0, 2]
    assert up[0] * 30 - down[0] * 10 == pytest.approx(-2 * 30 + 2 * 10)
