"""The predictive controllers and the oracle on the reference office."""

import numpy as np
import pytest

import cosim
from cosim.controllers.predictive import PredictiveController
from cosim.models.rc import Office, office_model
from cosim.planning.lmpc import Lmpc
from cosim.planning.preview import Preview
from cosim.planning.qp import solvers
from cosim.planning.settings import Settings

pytestmark = pytest.mark.usefixtures("quick")

CHANGE = [{"date": "01-05", "parameters": {"h1o": 1.0, "heater": 0.9}}]


def kpis(controller="lmpc", settings=None, **options):
    return cosim.run(controller=controller, engine="numpy", settings=settings or {}, **options).kpis


@pytest.mark.parametrize(
    ("plant", "cost", "energy"), [("office", 2.861, 27.4), ("office-slab", 2.928, 29.2)]
)
def test_the_oracle_agrees_with_an_independent_calculation(plant, cost, energy):
    year = kpis("oracle", plant=plant)
    assert year["cost_per_m2"] == pytest.approx(cost, rel=0.005)
    assert year["energy_kwh_per_m2"] == pytest.approx(energy, rel=0.01)
    # That calculation samples the room at the ends of steps, as the oracle plans it.
    assert year["discomfort_kh"] < 0.5


@pytest.mark.parametrize("settings", [{}, {"plant.changes": CHANGE}, {"plant.zones": 3}])
def test_lmpc_lies_between_the_oracle_and_the_thermostat(settings):
    oracle, lmpc, thermostat = (
        kpis(c, settings, days=12) for c in ("oracle", "lmpc", "thermostat")
    )
    assert oracle["objective_per_m2"] < lmpc["objective_per_m2"] < 1.12 * oracle["objective_per_m2"]
    assert lmpc["objective_per_m2"] < thermostat["objective_per_m2"]
    assert lmpc["fallback_steps"] <= 1


def test_the_terminal_set_buys_the_long_horizon():
    """lmpc-history is the short QP with a safe set of stored days, and no plan after the first."""
    options = {"plant": "office-slab", "start": "07-02", "days": 3}
    learning, mpc, short = (
        kpis(c, {"controller.solve_every": 6}, **options)["objective_per_m2"]
        for c in ("lmpc-history", "mpc", "mpc-short")
    )
    assert learning < 1.03 * mpc < 0.9 * short


def test_the_short_qp_corrects_the_plan_of_a_slow_building(monkeypatch):
    options = {"plant": "office-slab", "start": "04-02", "days": 12, "world": "realistic"}
    whole = kpis(**options)["objective_per_m2"]
    monkeypatch.setattr(Lmpc, "_solve", lambda *arguments: None)
    assert whole < 0.99 * kpis(**options)["objective_per_m2"]


def test_the_move_penalty_calms_the_actuator_behind_a_noisy_sensor(monkeypatch):
    options = {"start": "01-08", "days": 7, "world": "realistic"}
    calm = kpis(**options)
    monkeypatch.setattr("cosim.controllers.predictive.MOVE_H", 0.0)
    restless = kpis(**options)
    assert calm["actuator_travel"] < 0.8 * restless["actuator_travel"]
    assert calm["objective_per_m2"] < 1.02 * restless["objective_per_m2"]


def test_rules_keep_the_band_without_a_solve():
    rules, lmpc = (cosim.run(controller=c, engine="numpy", days=5) for c in ("rules", "lmpc"))
    assert rules.timeseries["solved"].sum() == rules.kpis["history_share"] == 0
    assert rules.kpis["discomfort_kh"] < 0.5
    assert lmpc.kpis["cost_per_m2"] < 0.9 * rules.kpis["cost_per_m2"]


def test_stored_days_get_no_credit_where_they_changed_no_command():
    assert kpis(settings={"controller.stored_days": 0}, days=3)["history_share"] == 0
    steps = cosim.run(controller="lmpc-history", engine="numpy", days=4).timeseries
    assert steps["history_share"].iloc[:144].sum() == 0 < steps["history_share"].sum()
    assert (steps["history_share"].iloc[144:] == 0).mean() > 0.3


def test_zones_are_planned_apart_at_no_loss(monkeypatch):
    options = {"settings": {"plant.zones": 3}, "start": "01-08", "days": 3}
    joint = kpis(**options)["objective_per_m2"]
    monkeypatch.setattr("cosim.planning.decomposition.MANY_STATES", 0)
    apart = kpis(**options)["objective_per_m2"]
    assert apart != joint
    assert apart == pytest.approx(joint, rel=0.01)


def test_the_terminal_cost_prepares_for_monday():
    options, warm = {"start": "01-08", "days": 14}, {"run.warmup_days": 7}
    lmpc, oracle = (kpis(c, warm, **options)["objective_per_m2"] for c in ("lmpc", "oracle"))
    one_day = kpis("mpc", warm | {"controller.solve_every": 12}, **options)["objective_per_m2"]
    assert lmpc < 1.03 * oracle
    assert lmpc < 0.98 * one_day


def test_the_past_week_shows_what_no_outlook_reaches():
    """Only Saturday morning is cheap, and from there 48 h do not reach Monday's comfort band."""
    cheap = [{"value": 0.05, "hours": "00:00-06:00", "days": "sat"}]
    settings = {"run.warmup_days": 7, "tariff.electricity": {"value": 0.3, "periods": cheap}}
    options = {"plant": "office-slab", "start": "03-19", "days": 14}
    learned, emptied = (
        kpis("lmpc", settings | {"controller.stored_days": days}, **options)["objective_per_m2"]
        for days in (60, 0)
    )
    assert learned < 0.97 * emptied


@pytest.mark.parametrize("controller", ["lmpc", "mpc"])
def test_with_every_solve_failing_comfort_holds_and_the_failures_count(monkeypatch, controller):
    def broken(self, m, new_P, new_A):
        return "numerics", np.full(len(m.q), np.nan), np.full(len(m.b), np.nan)

    monkeypatch.setattr(solvers.Piqp, "solve", broken)
    figures = kpis(controller, days=3)
    assert figures["fallback_steps"] > 10
    assert figures["discomfort_kh"] < 0.5


@pytest.mark.parametrize("solver", ["osqp", "cvxpy"])
def test_the_other_solvers_close_the_loop_alike(solver):
    own, other = (kpis(days=1, solver=name)["objective_per_m2"] for name in ("piqp", solver))
    assert other == pytest.approx(own, rel=0.02)


def test_a_lower_miss_rate_buys_comfort():
    tight, loose = (
        kpis(settings={"controller.miss_rate": rate}, days=21, forecast="persistence")
        for rate in (0.02, 0.25)
    )
    assert tight["discomfort_kh"] < loose["discomfort_kh"]
    assert tight["within_bounds_share"] > 0.93 > 0.7 > loose["within_bounds_share"]


def test_smoothing_calms_the_actuator():
    plain, smooth = (
        kpis(settings={"controller.smoothing": share}, days=5, plant="office-slab", start="04-02")
        for share in (0.0, 0.2)
    )
    assert smooth["actuator_travel"] < 0.85 * plain["actuator_travel"]


def preview(start, **limits):
    rows = np.ones((288, 1))
    price = 1e-5 * rows
    w = rows * [0.0, 0.0, 2.0]
    return Preview(start, w, 21 * rows, 25 * rows, price, price, np.array([0.01]), **limits)


def drive(controller, system, x, steps, **limits):
    u = None
    for k in steps:
        w = np.array([0.0, 0.0, 2.0])
        u = controller.step(k, system.H @ x, u if k else None, w, preview(k, **limits))
        x = system.advance(k, x, u, w)
        yield u, x


def test_input_limits_may_vary_in_time():
    model = office_model(Office())
    controller = PredictiveController(model, Settings())
    steps = drive(
        controller, model.system, np.full(3, 15.0), range(12), u_max=np.full((288, 1), 9.0)
    )
    assert [u[0] for u, _ in steps] == pytest.approx([9.0] * 12, abs=1e-3)


@pytest.mark.parametrize("rule", ["shift", "unshifted", "discard"])
def test_what_a_new_model_does_to_the_history(rule):
    old, new = office_model(Office()), office_model(Office(h1o=1.3, heater=0.8))
    controller = PredictiveController(old, Settings())
    *_, (u, x) = drive(controller, old.system, np.array([21.0, 21.0, 18.0]), range(288))
    before = controller.nominal.history.v[0].mean()
    controller.set_model(new, rule)
    controller.step(288, old.system.H @ x, u, np.array([0.0, 0.0, 2.0]), preview(288))
    history = controller.nominal.history
    assert len(history) == (0 if rule == "discard" else 2)
    if rule == "unshifted":
        assert history.v[0].mean() == before
    if rule == "shift":
        z, v = history.z[1], history.v[1]
        stepped = [new.system.advance(0, *pair, np.array([0, 0, 2.0])) for pair in zip(z, v)]  # noqa: B905
        assert z[1:] == pytest.approx(np.array(stepped), abs=0.01)
        assert history.v[0].mean() > 1.4 * before


def test_misuse_is_refused():
    controller = PredictiveController(office_model(Office()), Settings())
    with pytest.raises(cosim.InputError, match="out of turn"):
        controller.step(5, np.array([20.0]), None, None, preview(5))
    with pytest.raises(cosim.InputError, match="finite"):
        controller.step(0, np.array([np.nan]), None, None, preview(0))
    with pytest.raises(cosim.InputError, match="more than a day"):
        controller.step(144, np.array([20.0]), None, None, preview(0))
    with pytest.raises(cosim.InputError, match="new model"):
        controller.set_model(office_model(Office(), zones=2))
