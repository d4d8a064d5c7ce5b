"""Stores beside rooms, and in another master."""

import numpy as np
import pytest

import cosim
from cosim.controllers.storing import Storing
from cosim.errors import InputError
from cosim.export.recipe import Recipe
from cosim.export.serve import Slave
from cosim.models import rc
from cosim.models.components import join, store
from cosim.planning.problem import Dynamics, Window
from cosim.planning.qp import make_qp
from cosim.planning.site_load import Load
from cosim.signals import Store


def office(days=3, **tables):
    return cosim.Scenario(
        **{
            "plant": {"engine": "numpy"},
            "run": {"start": "07-10", "days": days, "step_s": 1800, "warmup_days": 2},
            "battery": {"capacity_kwh": 6, "power_kw": 3},
            "pv": {"peak_kw": 2},
            "tariff": {"export": 0.03, "other_load": 4.0},
        }
        | tables
    )


@pytest.mark.parametrize("solver", ["piqp", "cvxpy"])
def test_a_battery_in_the_meter_costs_what_it_does_in_the_joined_model(solver):
    random, steps = np.random.default_rng(1), 24
    rooms = rc.office_model(rc.Office(), 3600)
    battery = store(Store("battery", 40.0, 20.0, 20.0, 0.9, 0.9, 0.0, 0.01), 3600)
    price, base = random.choice([1e-4, 3e-4], steps), random.normal(3, 8, steps)
    price[-1] = 0.0  # So that the charge that is left is worth nothing.

    def solved(model, x, **own):
        up, down = (p * np.ones((steps, 1)) for p in model.ports.draws(np.zeros(1)))
        paid = model.ports.prices(3600, np.zeros(steps), 1e3 * price, 0 * price)
        limits = model.ports.bands(np.full((steps, 1), 21.0), np.full((steps, 1), 24.0))
        window = Window.of(
            model.system,
            np.tile([5.0, 0, 2], (steps, 1)),
            **dict(
                zip(("price_up", "price_down", "lower", "upper"), (*paid, *limits), strict=True)
            ),
            u_min=model.u_min,
            u_max=model.u_max,
            penalty=model.ports.penalty(0.05, 3600),
        )
        none = np.zeros((steps, 0)), np.zeros(0), steps, steps
        load = Load(up, down, base, base, 0.8 * price, *none, price=price, import_limit=45.0, **own)
        meter = load.meter(np.arange(steps + 1), joint=True)
        if not own:  # Its battery is an input, so the site may feed in at any step.
            meter = Load(**vars(load) | {"battery": (battery, 0.0)}).meter(
                np.arange(steps + 1), joint=True
            )
            meter = meter._replace(battery=None)
        qp = make_qp(solver, Dynamics.of(model.system, 0.0), window, steps)
        return qp.solve(window, 0, np.array(x), meter=meter)

    beside = solved(rooms, [21.0, 21, 15], battery=(battery, 0.5))
    joined = solved(join([rooms, battery]), [21.0, 21, 15, 20])
    assert beside.solved and joined.solved and np.abs(beside.stored).max() > 10
    assert beside.cost == pytest.approx(joined.cost, rel=1e-4)


def test_rooms_and_battery_are_planned_together(quick, monkeypatch):
    def objective(controller):
        return cosim.run(office(), controller=controller).kpis["objective_per_m2"]

    bound, together, simple = map(objective, ("oracle", "lmpc", "thermostat"))
    monkeypatch.setattr(Storing, "_told", lambda self, k, reading, outlook: outlook)
    assert bound < together < 0.95 * objective("lmpc") < simple


@pytest.mark.parametrize("controller", ["lmpc", "oracle"])
def test_the_rooms_keep_to_an_import_limit(quick, controller):
    def peak(**limit):
        scenario = office(2, battery=None, pv=None, tariff={"other_load": 4.0, **limit})
        return cosim.run(scenario, controller=controller).timeseries["electricity"].max()

    assert peak(import_limit_kw=1.3) <= 9.2 < 12 < peak()


def test_pv_yields_what_pvwatts_is_known_for(quick):
    def made(**pv):
        scenario = cosim.Scenario(
            plant={"model": "site"}, tariff={"other_load": 0.0}, run={"step_s": 3600}, pv=pv
        )
        return cosim.assembly.build(scenario).conditions.bill.pv[:365]

    south, east = made(peak_kw=1), made(peak_kw=1, tilt=90, azimuth=90)
    assert 1300 < south.mean() * 8.76 < 1450
    assert east[:, : east.shape[1] // 2].sum() > 2 * east[:, east.shape[1] // 2 :].sum()


def test_a_tank_gives_its_litres_and_a_small_one_runs_cold(quick):
    def run(**tank):
        tables = {"plant": {"model": "site"}, "tariff": {"other_load": 0.0}, "tank": tank}
        return cosim.run(cosim.Scenario(run={"step_s": 3600, "days": 60}, **tables)).kpis

    usual, small = run(), run(volume_l=30, power_kw=1)
    assert usual["tank_out_kwh"] / 60 == pytest.approx(160 * 35 * 4.186 / 3600, rel=0.15)
    assert usual["cold_kwh"] < 0.01 * usual["tank_out_kwh"] < small["cold_kwh"]
    assert small["discomfort_kh"] > small["cold_kwh"] and small["cold_draws"] > 20


def driven(scenario, step):
    with cosim.Simulation(scenario) as simulation:
        observation = simulation.reset()
        while not simulation.done:
            observation = simulation.step(step(observation))
        return simulation.results().kpis["cost"]


@pytest.mark.parametrize("rooms", [False, True])
def test_a_plugin_decides_as_a_run_does_also_after_it_was_saved(home, quick, tmp_path, rooms):
    scenario = office(1, tank={}) if rooms else home(5, tariff={"demand": 5.0})
    plugins = [cosim.Plugin(scenario)]

    def step(observation):
        if observation.time == 54 * 3600:
            plugins[0].save(tmp_path / "saved.npz")
            plugins[0] = cosim.Plugin.load(tmp_path / "saved.npz")
        return plugins[0].step(**observation)

    assert driven(scenario, step) == pytest.approx(cosim.run(scenario).kpis["cost"], rel=1e-6)
    if rooms:
        assert "command_battery_buy" in plugins[0].plan.frame


def test_a_plugin_bridges_the_stores_missing_readings(home):
    plugin = cosim.Plugin(home())
    forecast = {"electricity_price": 0.2, "export_price": 0.0}
    with pytest.raises(InputError, match="as a share"):
        plugin.step(None, forecast=forecast, stores={"charge": [55]})
    for k in range(50):
        stores = {"charge": [0.5], "power": [0.0], "load": 500.0} if k % 7 else None
        command = plugin.step(None, forecast=forecast if k < 40 else None, stores=stores)
        assert np.isfinite(command).all() and bool(plugin.status) == (k % 7 == 0 or k >= 40)


def test_the_controller_fmu_decides_as_a_run_does(home, tmp_path):
    scenario = home(4)
    (tmp_path / "controller.npz").write_bytes(Recipe.of(scenario).to_bytes())
    slave = Slave(tmp_path / "controller.npz")
    at, values = slave.layout.at, slave.layout.starts

    def step(observation):
        for group in ("forecast", "stores"):
            for name in (name for name in at if name.startswith(group)):
                values[at[name]] = observation[group][name.partition(".")[2]]
        outputs, warning = slave.do_step(observation.time, 3600, values)
        assert not warning
        return outputs[at["command"] - slave.layout.first_output]

    assert driven(scenario, step) == pytest.approx(cosim.run(scenario).kpis["cost"], rel=1e-6)
