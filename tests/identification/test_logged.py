import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.runs.identify import logged_record
from cosim.signals import CHANNELS, Actuator, PlantInfo

LOG = "controller.identification.log."


@pytest.fixture(scope="module")
def frame(excited):
    """The excitation as a logger would keep it, in a year with the same weekdays."""
    setup, days = excited
    rows = 14 * 144
    weather = dict(zip(CHANNELS, setup.conditions.disturbance[:rows].T, strict=True))
    return pd.DataFrame(
        {
            "Time": pd.date_range("2018-02-26", periods=rows, freq="10min"),
            "Room (°C)": np.concatenate([day.temperature[:, 0] for day in days]),
            "HVAC (kW)": np.concatenate([day.applied[:, 0] for day in days]) / 10,
            "Electricity (W)": np.concatenate([day.electricity for day in days]) * 100,
            "Outdoor temperature (°C)": weather["temp_air"],
            "GHI (W/m²)": weather["ghi"],
            "Wind (m/s)": weather["wind_speed"],
        }
    )


@pytest.fixture
def read(tmp_path, office, excited):
    def call(frame, settings=None, info=excited[0].plant.info, **style):
        frame.to_csv(tmp_path / "log.csv", index=False, **style)
        chosen = office.with_options(settings={LOG + k: v for k, v in (settings or {}).items()})
        record, log = logged_record(tmp_path / "log.csv", chosen, info)
        return record, log.step_s, log.warnings

    return call


def assert_is_the_excitation(record, excited):
    truth = excited[0].controller.learner.record()
    assert record.temperature[:-1] == pytest.approx(truth.temperature)
    assert record.applied[:-1] == pytest.approx(truth.applied, abs=1e-6)
    assert record.meters[:-1] == pytest.approx(truth.meters, abs=1e-6)
    exact = [CHANNELS.index(name) for name in ("temp_air", "ghi", "gains", "occupied")]
    assert record.disturbance[:-1, exact] == pytest.approx(truth.disturbance[:, exact], abs=1e-6)
    wall = CHANNELS.index("wall")
    assert np.corrcoef(record.disturbance[:-1, wall], truth.disturbance[:, wall])[0, 1] > 0.98


def test_a_log_reads_back_in_cosims_units(read, frame, excited):
    record, step_s, warnings = read(frame)
    assert (step_s, warnings) == (600, [])
    assert_is_the_excitation(record, excited)


def test_other_names_units_and_clocks_give_the_same_record(read, frame, excited):
    other = frame.rename(columns={"Room (°C)": "TZ1", "HVAC (kW)": "Q"}).iloc[::-1]
    other = other.assign(TZ1=other.TZ1 * 1.8 + 32, Time=other.Time + pd.Timedelta(hours=5))
    settings = {
        "columns": {"temperature_room": "TZ1", "applied_hvac": "Q"},
        "units": {"temperature_room": "F", "applied_hvac": "kW"},
        "timezone": "UTC",
    }
    record, _, _ = read(other, settings, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")
    assert_is_the_excitation(record, excited)


def test_rows_stamped_at_their_end(read, frame):
    late = frame.assign(**{name: frame[name].shift(1) for name in frame.columns[2:]})
    assert read(late, {"label": "end"})[0].applied[:-1, 0] == pytest.approx(
        frame["HVAC (kW)"][:-1] * 10, abs=1e-6
    )


def test_an_hourly_log_is_fitted_at_its_own_step(read, frame):
    record, step_s, _ = read(frame.iloc[::6])
    assert (step_s, len(record.applied)) == (3600, 14 * 24)


def test_an_outage_leaves_the_longest_piece_and_a_warning(read, frame):
    record, _, warnings = read(frame.drop([*range(3 * 144 + 50, 3 * 144 + 90), 1500, 1501]))
    assert record.temperature[:100, 0] == pytest.approx(frame["Room (°C)"][4 * 144 :][:100])
    assert len(record.applied) == 10 * 144
    assert "Only the 10 days from 2018-03-02" in warnings[0]
    assert "bridged 1 gap" in warnings[1]


def test_empty_cells_are_filled_with_a_warning(read, frame):
    record, _, warnings = read(
        frame.assign(**{"Room (°C)": frame["Room (°C)"].mask(frame.index == 9)})
    )
    assert record.temperature[9, 0] == pytest.approx(frame["Room (°C)"][[8, 10]].mean())
    assert "filled 1 missing value of temperature_room" in warnings[0]


def test_stand_in_weather_and_absent_meters_are_reported(read, frame):
    warnings = read(frame.drop(columns=["GHI (W/m²)", "Electricity (W)"]))[2]
    assert "not that of the logged days" in warnings[0]
    assert "no 'electricity' or 'fuel'" in warnings[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns="Room (°C)"), "no values for 'temperature_room'"),
        (lambda f: f.rename(columns={"HVAC (kW)": "HVAC"}), "'HVAC' has no unit"),
        (
            lambda f: f.rename(columns={"Electricity (W)": "Electricity (kWh)"}),
            "comes to 1.2e.07 in line 2",
        ),
        (lambda f: f.rename(columns={"Room (°C)": "Room (%)"}), "is a temperature"),
        (lambda f: f.assign(**{"HVAC (kW)": f["HVAC (kW)"] * 1000}), "lies between -6.6 and 6.6"),
        (lambda f: f.assign(**{"Room (°C)": f["Room (°C)"] + 273.15}), "Correct its unit"),
        (lambda f: f.assign(**{"Room (°C)": f["Room (°C)"] * (f.index != 9)}), "sensor failed"),
        (lambda f: f.assign(Time=f.Time + pd.Timedelta(hours=5)), "sunshine while it is night"),
        (lambda f: f.drop(columns="Outdoor temperature (°C)"), "has no outdoor temperature"),
        (lambda f: f.iloc[: 4 * 144], "holds 4 whole day"),
        (lambda f: f.iloc[::18], "rows are 3 h apart"),
    ],
)
def test_a_doubtful_log_is_refused(read, frame, change, message):
    with pytest.raises(cosim.InputError, match=message):
        read(change(frame))


def test_a_valve_in_percent_needs_its_unit(read, frame):
    info = PlantInfo(("room",), (Actuator("valve", "modulation", "heating", (0,), 0, 1),), 100)
    logged = frame.assign(valve=40.0)
    with pytest.raises(cosim.InputError, match="holds 40 in line 2"):
        read(logged, info=info)
    assert read(logged, {"units": {"applied_valve": "%"}}, info)[0].applied == pytest.approx(0.4)


def test_a_model_from_a_log_passes_its_check(tmp_path, office, frame):
    frame.to_csv(tmp_path / "log.csv", index=False, float_format="%.2f")
    found = cosim.identify(office, data=tmp_path / "log.csv")
    assert found.accepted
    assert found.errors["rmse_k"] < 0.15 < 1 < found.errors["naive_rmse_k"]


def test_a_runs_own_timeseries_is_a_log(tmp_path, office):
    chosen = office.with_options(start="01-01", controller="thermostat")
    cosim.run(chosen, out=tmp_path)
    found = cosim.identify(chosen, data=tmp_path / "timeseries.csv")
    assert (found.accepted, found.days, found.warnings) == (True, 16, [])
    assert found.errors["rmse_k"] < 0.02
