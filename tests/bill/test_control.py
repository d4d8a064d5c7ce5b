"""Controllers under a demand charge, in closed loop."""

import runpy
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.assembly import build
from cosim.controllers import oracle
from cosim.controllers.schedule.rule import Numbers
from cosim.controllers.schedule.search import objective
from cosim.models.rc import Office, office_model
from cosim.planning import decomposition as parts
from cosim.planning.safe_set import ShortQp
from cosim.runs.execute import execute
from cosim.signals import CHANNELS

pytestmark = pytest.mark.usefixtures("quick")

EXAMPLES = Path(__file__).parents[2] / "examples"
CHARGE = {"tariff.demand": {"price": 15, "window_minutes": 30}}
FULL_POWER = 15 * 0.020 / 31
"""The demand cost of a day in a month in which the office once runs at its limit."""


def run(controller, settings=CHARGE, start="07-09", days=4, **options):
    options |= {"engine": "numpy", "controller": controller, "start": start, "days": days}
    return cosim.run(settings=settings, **options).kpis


def test_the_oracle_minimises_the_bill_as_it_is_made_out(load_file, monkeypatch):
    """Its windows cut steps in two, a month ends, and the site feeds in."""
    settings = {
        "tariff.demand": [{"price": 15}, {"price": 9, "hours": "14:00-19:00", "days": "mon-fri"}],
        "tariff.other_load": load_file("2001-07-25", "2001-08-08")[0],
        "tariff.export": 0.04,
    }
    solved, make_qp = [], oracle.make_qp

    def recording(*arguments):
        qp = make_qp(*arguments)
        solve = qp.solve
        qp.solve = lambda *given, **meter: solved.append(solve(*given, **meter)) or solved[-1]
        return qp

    monkeypatch.setattr(oracle, "make_qp", recording)
    options = {"engine": "numpy", "start": "07-30", "days": 4}
    result = cosim.run(controller="oracle", settings=settings, **options)
    steps, best = result.timeseries, result.kpis["objective_per_m2"]
    others = steps["other_load"] @ steps["electricity_price"] / 6000
    assert best == approx(solved[0].cost + others, rel=2e-3)
    assert best < run("lmpc", settings, "07-30")["objective_per_m2"]


@pytest.mark.parametrize("controller", ["lmpc-history", "mpc-short"])
def test_the_variants_without_a_plan_lower_the_peak(controller):
    """lmpc-paper must reach its safe set at any price, which on real weather takes full power."""
    hourly = {"run.step_s": 3600, "controller.horizon": 8}
    free, billed = (
        run(
            controller,
            hourly | {"tariff.demand": {"price": price, "window_minutes": 60}},
            forecast="perfect",
        )
        for price in (1e-6, 15)
    )
    assert billed["peak_kw_per_m2"] < 0.8 * free["peak_kw_per_m2"]
    assert billed["discomfort_kh"] < free["discomfort_kh"] + 0.5


@pytest.mark.parametrize("controller", ["lmpc", "lmpc-history", "lmpc-paper"])
def test_the_short_qp_is_billed_for_its_peak(monkeypatch, controller):
    meters, solve = [], ShortQp.solve
    monkeypatch.setattr(ShortQp, "solve", lambda *given: meters.append(given[-1]) or solve(*given))
    run(controller, CHARGE | {"run.step_s": 1800}, days=1)
    assert len(meters) > 3 and all(meter.peaks for meter in meters)


@pytest.mark.parametrize("controller", ["lmpc", "mpc"])
def test_planners_stay_well_below_full_power(controller):
    kpis = run(controller, days=2)
    assert kpis["cost_demand_per_m2"] < 0.7 * 2 * FULL_POWER
    assert kpis["discomfort_kh"] < 0.2 and kpis["fallback_steps"] == 0


@pytest.mark.parametrize("controller", ["lmpc-history", "lmpc-paper", "mpc-short", "oracle"])
@pytest.mark.parametrize("demand", [[], 15])
def test_every_planner_runs_on_a_site_that_feeds_in(controller, demand):
    settings = {"tariff.demand": demand, "tariff.other_load": -2, "run.step_s": 3600}
    kpis = run(controller, settings, days=2)
    assert kpis["discomfort_kh"] < 5 and kpis["exported_kwh_per_m2"] > 0


def test_what_would_be_fed_in_for_nothing_is_used_instead():
    noon = {"value": 2, "periods": [{"value": -15, "hours": "10:00-16:00"}]}
    settings = {"tariff.other_load": noon, "tariff.electricity": 0.2, "run.warmup_days": 1}
    unpaid, paid = (run("lmpc", settings | {"tariff.export": p}, days=2) for p in (0.0, 0.2))
    assert unpaid["exported_kwh_per_m2"] < 0.5 * paid["exported_kwh_per_m2"]


def test_zones_that_are_planned_apart_share_one_peak(monkeypatch):
    settings, system = CHARGE | {"plant.zones": 3}, office_model(Office(), 600, 3).system
    whole = run("lmpc", settings)
    monkeypatch.setattr(parts, "MANY_STATES", 3)
    assert parts.Parts.of(system).number == 3
    apart = run("lmpc", settings)
    assert apart["cost_demand_per_m2"] < 0.7 * 4 * FULL_POWER
    for key in ("cost_demand_per_m2", "objective_per_m2"):
        assert apart[key] == approx(whole[key], rel=0.03)


def test_the_peak_does_not_creep_up_on_a_noisy_other_load(load_file):
    settings = CHARGE | {"tariff.other_load": load_file("2001-06-20", "2001-07-20")[0]}
    settings |= {"run.step_s": 1800, "run.warmup_days": 8}
    days = cosim.run(engine="numpy", start="07-01", days=14, settings=settings).days
    peaks = days.query("scored == 1")["demand_peak_kw_per_m2_1"].to_numpy()
    assert peaks[-1] < 0.018 and peaks[-1] < 1.05 * peaks[9]


def test_no_controller_is_told_of_the_other_load_to_come(tmp_path):
    def commands(later_kw):
        rows = f"2001-07-09 00:00,1\n2001-07-10 06:00,{later_kw}\n2001-07-11 12:00,1\n"
        (tmp_path / "l.csv").write_text(f"time,load (kW)\n{rows}")
        settings = CHARGE | {"tariff.other_load": str(tmp_path / "l.csv")}
        result = cosim.run(engine="numpy", start="07-09", days=2, settings=settings)
        return result.timeseries["command_hvac"].to_numpy()

    same, other, known = commands(1), commands(2), 6 * 31
    assert (same[:known] == other[:known]).all() and (same[known:] != other[known:]).any()


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


@pytest.mark.parametrize("master", ["plugin", "fmu"])
def test_another_master_gets_the_commands_of_a_run(master, tmp_path, stack):
    charges = [{"price": 15}, {"price": 9, "hours": "06:00-09:00"}]
    settings = {"tariff.demand": charges, "tariff.other_load": 3}
    scenario = cosim.Scenario().with_options(
        engine="numpy", start="07-31", days=2, settings=settings
    )
    plugin, setup = cosim.Plugin(scenario), build(scenario)
    if master == "fmu":
        connect = runpy.run_path(str(EXAMPLES / "couple_fmus.py"))["Fmu"]
        fmu = connect(str(cosim.export_controller(scenario, out=tmp_path / "c.fmu")), stack)
    reading, commands = setup.plant.start(setup.boundary), []
    for k in range(288):
        if k % 6 == 0:
            outlook = setup.meter.told(setup.forecaster.outlook(k))
            site = outlook.site
        forecast = dict(zip(CHANNELS, outlook.disturbance.T, strict=True))
        forecast |= {n: getattr(outlook, n) for n in ("lower", "upper", "electricity_price")}
        forecast |= {n: getattr(site, n) for n in ("other_load", "export_price", "demand_price")}
        forecast |= {"month_left_h": site.month_left / 6, "month_h": site.month_steps / 6}
        forecast["peak"] = site.peaks
        measured = dict(zip(CHANNELS, setup.conditions.disturbance[k - 1], strict=True))
        if master == "plugin":
            commands.append(plugin.step(reading.temperature, measured, forecast))
        else:
            for name in plugin.forecast_names if k % 6 == 0 else ():
                fmu.set(f"forecast.{name}", np.ravel(forecast[name]))
            for name in measured.keys() & plugin.forecast_names:
                fmu.set(f"measured.{name}", measured[name])
            fmu.set("temperature", reading.temperature)
            fmu.fmu.doStep(600.0 * k, 600.0)
            commands.append(np.array([fmu.get("command")]))
        reading = setup.plant.step(commands[-1])
        setup.meter.add(reading)
        if k == 143:
            setup.meter.end_day()
    expected = cosim.run(scenario).timeseries["command_hvac"].to_numpy()
    assert np.ravel(commands) == approx(expected, abs=1e-4)
    assert 5 < np.abs(expected).max() < 50


def test_the_rule_keeps_its_demand_limit_and_is_tuned_on_the_bill_that_it_gets():
    numbers = Numbers(early_h=6, limit_percent=30, limit_per_warm_k=2, limit_per_load=3)
    other = {"value": 1, "periods": [{"value": 6, "hours": "08:00-18:00"}]}
    settings = CHARGE | {"run.warmup_days": 14, "tariff.other_load": other}
    settings |= {"controller.schedule": numbers._asdict(), "comfort.discomfort_price": 1e-4}
    options = {"engine": "numpy", "controller": "schedule", "start": "07-25", "days": 14}
    setup = build(cosim.Scenario().with_options(settings=settings, **options))
    tried = objective(setup.controller.trial(setup.controller.stage), numbers)[0]
    result = execute(setup)
    steps = result.timeseries.query("scored == 1")
    others = steps["other_load"] @ steps["electricity_price"] / 6000
    assert tried + others == approx(result.kpis["objective_per_m2"], rel=0.01)
    warmest = (
        result.timeseries["temp_air"]
        .rolling(144)
        .mean()
        .shift()["2001-08-01":"2001-08-07 15:00"]
        .max()
    )
    noons = steps.loc["2001-08"].at_time("15:00")["command_hvac"]
    assert -noons.min() == approx(60 * (0.3 + 0.02 * (warmest - 12) - 0.03 * 6), rel=0.01)
