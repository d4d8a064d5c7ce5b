"""The three ways in which an FMU gets its weather."""

import numpy as np
import pytest
import tomli_w

import cosim
from cosim import InputError
from cosim.assembly import build, weather_of
from cosim.plants.base import Boundary
from cosim.plants.fmu.description import Variable
from cosim.plants.fmu.feeds import SIGNALS, feed_table
from cosim.plants.fmu.units import UNITS
from cosim.plants.fmu.wiring import Feed, Port
from cosim.scenario.fmu import InputSignal
from cosim.scenario.load import load_scenario
from cosim.signals import CHANNELS
from cosim.weather.write import write_mos


@pytest.fixture(scope="module")
def sand_point():
    return cosim.load_weather("sand-point", 3600)


@pytest.fixture
def coasting(room, room_fmu, sand_point, tmp_path):
    """Lets the room, which holds Sand Point's weather, coast for its first unscored day."""
    write_mos(sand_point, 0, sand_point.steps, tmp_path / "own.mos")
    packed = {"resources/weather.mos": (tmp_path / "own.mos").read_bytes()}

    def run(source, site=None, files=packed, start="03-01", **options):
        table = room(room_fmu(lambda members: members.update(files)), fmu=options)
        table["parameters"] = {"source": source}
        table["outputs"]["TOutSeen"] = "temp_air"
        if source:
            table["inputs"]["TOut"] = 0
        (tmp_path / "a.toml").write_text(tomli_w.dumps({"plant": table}))
        choices = {"controller": "thermostat", "start": start, "days": 1, "weather": site}
        setup = build(load_scenario(tmp_path / "a.toml", **choices))
        try:
            setup.plant.start(setup.boundary)
            room_air = [setup.plant.step(np.zeros(1)).temperature[0] for _ in range(144)]
        finally:
            setup.plant.close()
        return np.array(room_air), setup.conditions.disturbance[:144, 0]

    return run


def test_own_weather_is_also_the_forecasts(coasting):
    np.testing.assert_allclose(coasting(1, weather="own"), coasting(0, "sand-point"), atol=0.5)


def test_a_replaced_file_gives_the_weather_that_inputs_would_even_before_new_year(coasting):
    replaced = coasting(1, "miami", start="01-01", weather="replace")
    fed = coasting(0, "miami", start="01-01")
    np.testing.assert_allclose(replaced, fed, atol=0.02)


def test_weather_that_the_fmu_makes_itself_is_recorded(coasting):
    _, forecast = coasting(2, files={}, weather="own")
    sine = 5 + 5 * np.sin((np.arange(144) + 0.5) / 144 * 2 * np.pi)
    np.testing.assert_allclose(forecast, sine, atol=0.02)


def test_a_replacement_that_the_fmu_ignores_is_noticed(coasting):
    with pytest.raises(InputError, match="forecasts are for other weather"):
        coasting(2, "miami", weather="replace")


def test_weather_that_cannot_reach_the_fmu_is_refused(coasting):
    with pytest.raises(InputError, match="miami would not reach it"):
        coasting(1, "miami", weather="own")


def test_guessed_wiring_also_takes_forecasts_from_the_own_weather(room_fmu, sand_point, tmp_path):
    def keep_weather(members):
        write_mos(sand_point, 0, sand_point.steps, tmp_path / "own.mos")
        members["resources/weather.mos"] = (tmp_path / "own.mos").read_bytes()
        members["resources/kpis.json"] = '{"AirZoneTemperature": ["TRoo"]}'
        members["resources/config.json"] = '{"area": 48}'
        as_input, as_local = (
            b'"TOut" valueReference="2" causality="input"',
            b'"x" valueReference="2"',
        )
        members["modelDescription.xml"] = members["modelDescription.xml"].replace(
            as_input, as_local
        )

    scenario = load_scenario(plant=room_fmu(keep_weather))
    assert weather_of(scenario).site.latitude == sand_point.site.latitude


def test_every_signal_can_be_fed_and_solar_time_follows_the_sun(sand_point):
    assert set(SIGNALS) == set(InputSignal.__args__)
    units = {unit.quantity: unit for unit in UNITS.values() if (unit.factor, unit.offset) == (1, 0)}
    feeds = [Feed(Port(Variable(n, 0, "Real"), units[q[0]]), n) for n, q in SIGNALS.items()]
    conditions = Boundary(sand_point, 0, 8760, np.zeros((8760, len(CHANNELS))))
    fed = dict(zip(SIGNALS, feed_table(feeds, conditions, 0.0).T, strict=True))

    from pvlib.solarposition import declination_spencer71, solar_zenith_analytical

    days = fed["solar_time"] / 86_400
    latitude, hour_angle = np.radians(sand_point.site.latitude), 2 * np.pi * (days % 1 - 0.5)
    zenith = solar_zenith_analytical(latitude, hour_angle, declination_spencer71(1 + days))
    np.testing.assert_allclose(90 - np.degrees(zenith), fed["solar_elevation"], atol=1)
    assert 0.5 < fed["relative_humidity"].mean() < 1
    assert 0 < (sand_point.columns["temp_air"] - fed["temp_sky"]).mean() < 20
