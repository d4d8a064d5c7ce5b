"""An FMU that carries a BOPTEST case in its resources."""

import json
import re

import numpy as np
import pytest

import cosim

pytestmark = pytest.mark.usefixtures("quick")

TIME = np.arange(0, 365 * 86_400 + 1, 3600)
HOME = (TIME % 86_400 < 7 * 3600) | (TIME // 86_400 % 7 >= 5)


def table(**columns):
    rows = np.column_stack([TIME, *(np.broadcast_to(c, TIME.shape) for c in columns.values())])
    header = ",".join(["time", *columns]).replace("_1", "[1]")
    return "\n".join([header, *(",".join(map(str, row)) for row in rows.tolist())])


RESOURCES = {
    "kpis.json": json.dumps({"AirZoneTemperature[1]": ["TRoo"], "GasPower": ["PGas"]}),
    "config.json": '{"area": 50}',
    "days.json": '{"cold_day": 23, "early_day": 18}',
    "a.csv": table(
        LowerSetp_1=np.where(HOME, 293.15, 288.15), UpperSetp_1=303.15, Occupancy_1=HOME
    ),
    "b.csv": "# Made up\n" + table(PriceGasPower=0.07, EmissionsGasPower=0.3),
    "c.csv": table(TDryBul=278.15 + 5 * np.sin(TIME / 86_400 * 2 * np.pi)),
}


@pytest.fixture
def case(room_fmu):
    """The test room, whose only inputs are two overwrites, and which makes its own weather."""

    def make(**resources):
        def edit(members):
            members |= {f"resources/{name}": text for name, text in (RESOURCES | resources).items()}
            xml = members["modelDescription.xml"].decode()
            fixed = r'\1 causality="parameter" variability="tunable"'
            xml = re.sub(r'(name="(?:TOut|yCoo)" valueReference="\d+")[^>]*', fixed, xml)
            members["modelDescription.xml"] = xml

        settings = {"plant.parameters.source": 2, "run.step_s": 1800}
        return {"plant": room_fmu(edit), "settings": settings}

    return make


def test_a_period_needs_nothing_but_the_fmu(case, tmp_path):
    result = cosim.run(controller="builtin", period="cold_day", out=tmp_path / "a", **case())
    info, kpis = result.info, result.kpis
    assert (str(info.date_of(info.lead_days)), info.days, info.lead_days) == ("2001-01-17", 14, 16)
    # Its own loop holds 19 °C with 2,000 W/K, against 100 W/K of losses to 5 °C on average.
    room = (2000 * 19 + 100 * 5) / 2100
    kwh = 100 * (room - 5) / 0.8 * 14 * 24 / 1000 / 50
    assert kpis["energy_kwh_per_m2"] == pytest.approx(kwh, rel=1e-3)
    assert kpis["cost_per_m2"] == pytest.approx(0.07 * kwh, rel=1e-3)
    assert kpis["emissions_kg_per_m2"] == pytest.approx(0.3 * kwh, rel=1e-3)
    time = TIME[16 * 24 : 30 * 24] + 1800
    cold = 20 - room - 5 * 100 / 2100 * np.sin((time - 950) / 86_400 * 2 * np.pi)
    assert kpis["discomfort_kh"] == pytest.approx(cold[HOME[16 * 24 : 30 * 24]].sum(), rel=2e-3)
    stored = cosim.Scenario.load(tmp_path / "a" / "scenario.toml")
    assert cosim.run(stored).kpis["cost_per_m2"] == kpis["cost_per_m2"]


def test_the_warm_up_is_left_to_the_fmu_and_the_scenario_has_the_last_word(case):
    chosen = case()
    chosen["settings"] |= {"tariff.fuel": 0.05}  # This is also cosim's default.
    result = cosim.run(controller="thermostat", period="early_day", days=1, **chosen)
    commanded = result.timeseries["command_oveHea_u"].notna().to_numpy().reshape(-1, 48)
    assert commanded.all(axis=1).tolist() == [True] * 5 + [False] * 6 + [True]
    assert any("6 of the 7 days" in warning for warning in result.info.warnings)
    assert result.kpis["cost_per_m2"] == pytest.approx(0.05 * result.kpis["energy_kwh_per_m2"])


@pytest.mark.parametrize(
    ("resources", "options", "message"),
    [
        ({}, {"period": "cold_dai"}, "Did you mean 'cold_day'"),
        ({}, {"period": "cold_day", "start": "02-01"}, "Leave one out"),
        ({"days.json": "[]"}, {}, "days.json cannot be read"),
        ({"b.csv": "time,PriceGasPower\n0,1\n3600,dear"}, {}, "b.csv cannot be read"),
    ],
)
def test_mistakes_are_named(case, resources, options, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(controller="builtin", **options, **case(**resources))


def test_a_period_is_refused_for_another_fmu(room_fmu):
    with pytest.raises(cosim.InputError, match="is no BOPTEST case"):
        cosim.run(plant=room_fmu(), period="cold_day")
