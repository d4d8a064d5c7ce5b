"""Logs as meters write them, against the power that went in."""

import numpy as np
import pandas as pd
import pytest

from cosim import InputError
from cosim.logs.read import read_log
from cosim.logs.settings import LogSettings
from cosim.signals import Actuator, PlantInfo

INFO = PlantInfo(("room",), (Actuator("hvac", "heat_flow", "both", (0,), -60, 60),), 100.0)
TIME = pd.date_range("2024-01-15", periods=6 * 48, freq="30min")
KW = np.random.default_rng(1).choice([0.0, 2.0, 5.0], len(TIME))
COUNTER = 900 + np.cumsum([0, *KW[:-1]]) / 2


@pytest.fixture
def read(tmp_path):
    def call(header, values, time=TIME, stamp="time", **keys):
        frame = pd.DataFrame({stamp: time, "room (C)": 21.0, header: values})
        frame.to_csv(tmp_path / "a.csv", index=False)
        settings = LogSettings(columns={"applied_hvac": header}, **keys)
        return read_log(tmp_path / "a.csv", settings, INFO, 1800, 0)

    return call


def kilowatts(log):
    return log.columns["applied_hvac"] / 10


@pytest.mark.parametrize(
    ("header", "values", "keys", "told"),
    [
        ("Heat (kWh)", COUNTER, {}, "(kwh counter)"),
        ("Heat (kWh)", KW / 2, {}, "(kwh per row)"),
        ("Heat [J]", KW * 1.8e6, {}, "(j per row)"),
        ("Heat", COUNTER, {"units": {"applied_hvac": "kWh counter"}}, "(kwh counter)"),
        ("Heat (sec)", KW * 360, {"rated_kw": {"applied_hvac": 5}}, "(sec per row) at 5 kW"),
        ("Heat (%)", KW * 20, {"rated_kw": {"applied_hvac": 5}}, " at 5 kW"),
    ],
)
def test_energy_and_run_time_become_power(read, header, values, keys, told):
    log = read(header, values, **keys)
    assert kilowatts(log)[:-1] == pytest.approx(KW[:-1])
    assert told in log.reading


def test_a_counters_reset_is_a_gap(read):
    log = read("Heat (kWh)", COUNTER - COUNTER[100] * (np.arange(len(TIME)) >= 100))
    assert np.delete(kilowatts(log), [99, -1]) == pytest.approx(np.delete(KW, [99, -1]))
    assert "missing values of applied_hvac" in str(log.warnings)


def test_run_time_needs_the_power(read):
    with pytest.raises(InputError, match=r"set rated_kw\.applied_hvac"):
        read("Heat (sec)", KW * 360)


@pytest.mark.parametrize("keys", [{}, {"changes_only": True}])
def test_a_value_holds_until_its_next_change(read, keys):
    rows = np.cumsum([0, *np.random.default_rng(2).integers(1, 12, 80)])
    rows = [*rows[rows < len(TIME) - 1], len(TIME) - 1]
    held = pd.Series(KW[rows], rows).reindex(range(len(TIME))).ffill()
    log = read("Heat (kW)", KW[rows], TIME[rows], **keys)
    assert kilowatts(log) == pytest.approx(held.to_numpy())
    assert not log.warnings


def test_design_days_before_an_energyplus_run_are_left_out(read):
    time = pd.date_range("2024-01-17", periods=48, freq="30min").append(TIME)
    stamps = [f" {t:%m/%d}  {t.hour + t.minute // 30:02}:{30 - t.minute:02}:00" for t in time]
    log = read("Z:Heating Rate [W](TimeStep)", [*[6000] * 48, *KW * 1000], stamps, "Date/Time")
    assert kilowatts(log) == pytest.approx(KW)
    assert "left out 1 design day" in str(log.warnings)


@pytest.mark.parametrize(
    ("header", "keys", "sign"),
    [
        ("Chilled water (kWh)", {}, -1),
        ("Meter (kWh)", {"factors": {"applied_hvac": -1}}, -1),
        ("Cooling tower (kWh)", {"factors": {"applied_hvac": 1}}, 1),
        ("Heating and cooling (kWh)", {}, 1),
    ],
)
def test_a_meter_may_count_cooling_as_positive(read, header, keys, sign):
    log = read(header, COUNTER, **keys)
    assert kilowatts(log)[:-1] == pytest.approx(sign * KW[:-1])
    assert ("times -1" in log.reading) == (sign < 0)


def test_an_actuators_one_direction_tells_or_questions_the_sign(tmp_path):
    def read(mode, low, high, values, **keys):
        frame = pd.DataFrame({"time": TIME, "room (C)": 21.0, "hvac (kW)": values})
        frame.to_csv(tmp_path / "a.csv", index=False)
        info = PlantInfo(("room",), (Actuator("hvac", "heat_flow", mode, (0,), low, high),), 100.0)
        return kilowatts(read_log(tmp_path / "a.csv", LogSettings(**keys), info, 1800, 0))

    assert read("cooling", -60, 0, KW) == pytest.approx(-KW)
    with pytest.raises(InputError, match=r"set factors\.applied_hvac = -1"):
        read("heating", 0, 60, -KW)
    assert read("heating", 0, 60, -KW, factors={"applied_hvac": -1}) == pytest.approx(KW)
