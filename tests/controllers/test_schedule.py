from types import SimpleNamespace

import numpy as np
import pytest

import cosim
from cosim.assembly import build
from cosim.controllers.schedule.controller import Schedule
from cosim.controllers.schedule.rule import LIMITING, Numbers
from cosim.controllers.schedule.search import RANGES, objective
from cosim.controllers.schedule.stage import unserved
from cosim.results import store
from cosim.runs.execute import execute
from cosim.scenario.baselines import RuleSection
from cosim.scenario.load import load_scenario
from cosim.signals import CHANNELS, Actuator, Outlook, PlantInfo, Reading

pytestmark = pytest.mark.usefixtures("quick")

HOUR = np.arange(48) % 24
STORING = Numbers(0, 0, 0, store_h=3, preheat_k=2, precool_k=1.5)
OFFICE = {"engine": "numpy", "controller": "schedule"}


def day_of_set_points(numbers, price, outdoors, fuel=None, lower=21.0, upper=25.0):
    """Each hour's heating and cooling set point. The forecast is NaN, so it cannot be used."""
    carrier = "electricity" if fuel is None else "fuel"
    both = (Actuator(m, "setpoint", m, (0,), -50, 90, carrier) for m in ("heating", "cooling"))
    control = Schedule(PlantInfo(("a",), tuple(both), 100), 3600, numbers._asdict())
    limits = (np.broadcast_to(limit, 48)[:, None] for limit in (lower, upper))
    unknown = np.full((48, len(CHANNELS)), np.nan)
    outlook = Outlook(0, unknown, *limits, price * np.ones(48), (fuel or 0) * np.ones(48))
    reading, measured = Reading(np.array([23.0]), np.zeros(2), 0, 0), np.full(9, outdoors)
    return np.array([control.step(k, reading, measured, outlook) for k in range(24)]).T


def typed(numbers):
    return {f"controller.schedule.{key}": value for key, value in numbers._asdict().items()}


@pytest.mark.parametrize("seed", range(8))
def test_it_finds_the_dear_hours_of_any_tariff(seed):
    random = np.random.default_rng(seed)
    begins, lasts = random.integers(24), random.integers(1, 12)
    scale = 10 ** random.uniform(-2, 3)
    price = scale * (random.uniform(-2, 2) + ((HOUR - begins) % 24 < lasts))
    before = np.isin((begins - HOUR[:24]) % 24, (1, 2, 3))
    assert day_of_set_points(STORING, price, -5)[0] == pytest.approx(21 + 2 * before)
    assert day_of_set_points(STORING, price, 30)[1] == pytest.approx(25 - 1.5 * before)
    shed = day_of_set_points(Numbers(1, 1, shed_k=0.8), price, 0)[0]
    assert shed == pytest.approx(22 - 0.8 * (price[:24] > price.min()))


def test_it_stores_nothing_where_nothing_is_gained():
    peak = 0.1 + 0.2 * (HOUR == 12)
    for aims in (
        day_of_set_points(STORING, 0.2, -5),
        day_of_set_points(STORING, 0.0, -5),
        day_of_set_points(STORING, peak, 12),
        day_of_set_points(STORING, peak, -5, fuel=0.05),
        day_of_set_points(STORING._replace(least_rise=2), peak, -5),
    ):
        assert aims.T.tolist() == [[21, 25]] * 24


@pytest.mark.parametrize("seed", range(20))
def test_heating_and_cooling_never_fight(seed):
    random = np.random.default_rng(seed)
    numbers = Numbers(**{key: random.uniform(min(v), max(v)) for key, v in RANGES.items()})
    lower = random.uniform(15, 22, 48)
    band = {"lower": lower, "upper": lower + random.uniform(0.5, 10, 48)}
    low, high = day_of_set_points(numbers, random.normal(size=48), random.uniform(-9, 30), **band)
    assert (low <= high + 1e-9).all()


@pytest.mark.parametrize(
    ("plant", "start", "numbers"),
    [
        ("office", "01-08", Numbers(0.3, ramp_h_per_k=1, store_h=8, preheat_k=2, integral_h=1)),
        ("office", "07-02", Numbers(store_h=12, precool_k=4, shed_k=0.6, band_k=1.5)),
        ("office-slab", "01-08", Numbers(early_h=5, band_k=0.3)),
        ("office", "01-08", Numbers(early_h=2, band_k=1, on_off=True)),
    ],
)
def test_the_search_tries_the_rule_that_then_runs(plant, start, numbers):
    settings = typed(numbers) | {"run.warmup_days": 21}
    setup = build(
        load_scenario(None, plant=plant, start=start, days=14, settings=settings, **OFFICE)
    )
    rule = setup.controller
    tried = objective(rule.trial(rule.stage), numbers)[0]
    assert tried == pytest.approx(execute(setup).kpis["objective_per_m2"], rel=0.02)


def test_no_zone_is_cooled_for_a_neighbour_that_has_no_cooler():
    def lacking(*never_cooled):
        inputs = [
            SimpleNamespace(zones=(z,), low=-1, high=1, closed=((3,), range(48 * never)))
            for z, never in enumerate(never_cooled)
        ]
        return np.argwhere(unserved(SimpleNamespace(zones=never_cooled, inputs=inputs))).tolist()

    assert lacking(False, True, False) == [[1, 1]]
    assert lacking(True, True) == []  # Here, overheating by stored heat must still count.


def test_the_reference_year():
    result = cosim.run(**OFFICE)
    assert result.kpis["objective_per_m2"] <= 3.90
    assert result.info.tuned.keys() == RuleSection.model_fields.keys() - set(LIMITING)


def test_the_reported_numbers_repeat_the_run_and_typed_ones_are_kept():
    options = OFFICE | {"start": "07-02", "days": 5, "world": "realistic"}
    first = cosim.run(**options, settings={"controller.schedule.precool_k": 1.23})
    assert "precool_k" not in first.info.tuned
    numbers = Numbers(**first.info.tuned, precool_k=1.23)
    again = cosim.run(**options, settings=typed(numbers))
    assert again.kpis["objective_per_m2"] == first.kpis["objective_per_m2"]
    assert not again.info.tuned


class Stop(Exception):
    pass


@pytest.mark.parametrize("last_day", [3, 6])
def test_it_resumes_before_and_after_it_has_a_model(last_day, tmp_path, monkeypatch, figures):
    monkeypatch.setattr(store, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(store, "CHECKPOINT_TIME_SHARE", np.inf)
    lead = {"always": True, "days": 5, "settle_days": 0}
    options = OFFICE | {"days": 3, "settings": {"controller.identification": lead}}

    def stop(name, done, total):
        if done == last_day:
            raise Stop

    with pytest.raises(Stop):
        cosim.run(out=tmp_path, progress=stop, **options)
    resumed, whole = cosim.run(out=tmp_path, resume=True), cosim.run(**options)
    assert list(whole.days["phase"][-3:]) == ["control"] * 3
    assert resumed.info.tuned == whole.info.tuned
    assert figures(resumed.kpis) == pytest.approx(figures(whole.kpis))


def test_a_plugin_takes_the_tuned_numbers_along(tmp_path):
    result = cosim.run(**OFFICE, days=2, out=tmp_path / "run")
    cosim.Plugin(tmp_path / "run").save(tmp_path / "rule.npz")
    steps = result.timeseries.rename(columns={"lower_room": "lower", "upper_room": "upper"})
    for plugin in (cosim.Plugin(**OFFICE, days=2), cosim.Plugin.load(tmp_path / "rule.npz")):
        room, outdoors = steps["temperature_room"].to_numpy(), steps["temp_air"].to_numpy()
        ahead = steps[list(plugin.forecast_names)].iloc[np.arange(432) % 288]
        sent = [plugin.step(room[k], {"temp_air": outdoors[k - 1]}, ahead[k:]) for k in range(144)]
        assert np.ravel(sent) == pytest.approx(steps["command_hvac"][:144], abs=0.05)


def test_a_plugin_without_a_model_says_where_to_get_the_numbers():
    with pytest.raises(cosim.InputError, match="results folder of a run"):
        cosim.Plugin(**OFFICE, days=2, settings={"controller.identification.always": True})


@pytest.mark.parametrize(
    ("actuators", "parameters"),
    [
        ({"compressor": {"kind": "modulation", "mode": "heating"}}, {"running_power": 360}),
        ({"compressor": {"kind": "on_off", "mode": "heating", "min_on_minutes": 40}}, {}),
        ({"room_set": {"kind": "setpoint", "mode": "both"}}, {}),
    ],
    ids=["running load", "switch", "slow loop"],
)
def test_it_beats_the_thermostat_on_a_heated_floor(actuators, parameters):
    settings = {
        "plant.actuators": actuators,
        "plant.parameters": {"c_radiator": 400, **parameters},
        "run.step_s": 1200,
        "controller.identification": {"days": 8, "settle_days": 1},
    }
    options = {"plant": "house", "weather": "sand-point", "start": "04-10", "days": 7}
    rule, plain = cosim.compare(
        controllers="schedule,thermostat", settings=settings, **options
    ).results.values()
    assert rule.kpis["baseline_days"] == 0
    assert rule.kpis["objective_per_m2"] < plain.kpis["objective_per_m2"]
