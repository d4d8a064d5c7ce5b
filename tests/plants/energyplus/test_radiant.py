import numpy as np
import pytest
from pytest import approx

from cosim.plants.energyplus.idf import read_model
from cosim.plants.energyplus.radiant import read_radiant, with_own_schedules

UA, AREA = 100 / 2.2, 400
FLOOR = """
Material, Screed, Smooth, 0.01, 1, 500, 800, 0.00001, 0.00001, 0.00001;
Construction, Heated, Screed, Screed;
ConstructionProperty:InternalHeatSource, Wires, Heated, 1, 1, 1, 0.1, 0;
Schedule:Constant, Floor, , 17;
ZoneHVAC:LowTemperatureRadiant:Electric, Mat, , Front, Front floor, HeatingDesignCapacity, 2000,
  , , {sensed}, HalfFlowPower, 4, Floor;
"""


@pytest.fixture
def heated_floor(boxes):
    def write(sensed="MeanAirTemperature", thermostat="Both"):
        path = boxes(
            FLOOR.format(sensed=sensed), ("Front floor, Floor, Panel", "Front floor, Floor, Heated")
        )
        text = path.read_text().replace("Thermostat, Both", f"Thermostat, {thermostat}")
        ideal = text[
            text.index("ZoneHVAC:IdealLoadsAirSystem, Front") : text.index("ZoneHVAC:EquipmentList")
        ]
        text = text.replace(ideal, "").replace("Front list, Front inlet", "Front list, ")
        path.write_text(
            text.replace("IdealLoadsAirSystem, Front unit", "LowTemperatureRadiant:Electric, Mat")
        )
        return path

    return write


@pytest.mark.parametrize("thermostat", ["Both", "Back"])
def test_a_floor_follows_the_set_point_and_meters_its_heat(
    heated_floor, plant_of, boundary, thermostat
):
    plant = plant_of(heated_floor(thermostat=thermostat))
    plant.start(boundary())
    aims = np.array([24.0 if a.mode == "heating" else 30.0 for a in plant.info.actuators])
    # Its output is 500 W/K times the distance to where it ends: our 24 °C, or its own 17 + 2.
    # Half of that is lost under the floor.
    for command, end in ((aims, 24), (None, 19)):
        reading = [plant.step(command) for _ in range(72)][-1]
        room = end * 500 / (500 + 2 * UA)
        assert reading.temperature[0] == approx(room, abs=0.1)
        assert (reading.heat[0], reading.electricity) == approx(
            [2 * UA * room / AREA] * 2, rel=0.02
        )


def test_a_unit_that_follows_the_weather_is_named(heated_floor, plant_of):
    (warning,) = plant_of(heated_floor("OutdoorDryBulbTemperature")).warnings
    assert "'Mat' is not controlled" in warning


def test_units_that_share_a_design_get_a_schedule_each(boxes):
    kind = "ZoneHVAC:LowTemperatureRadiant:VariableFlow"
    extra = f"{kind}:Design, Shared,,,,,, ZeroFlowPower,,,, 2, Heating,,,, 2, Cooling;"
    extra += "".join(f"{kind}, {z} unit, Shared,, {z},,,,, In {z};" for z in ("Front", "Back"))
    model = read_model(boxes(extra))
    units = read_radiant(model)
    assert [(dial.mode, dial.schedule) for dial in units[0].dials] == [
        ("heating", "Cooling"),  # It is not piped for that, but the engine checks for an overlap.
        ("heating", "Heating"),
    ]
    edited = with_own_schedules(model, units)
    designs = edited.named(f"{kind}:Design")
    first, second = (designs[unit[1].upper()][11].upper() for unit in edited.all(kind))
    assert first != second
    assert edited.schedules[first].fields[1:] == model.schedules["HEATING"].fields[1:]
