"""Bills, worked out again by other means."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.report.run_page import run_page
from cosim.report.runs import gather
from cosim.results import store

pytestmark = pytest.mark.usefixtures("quick")


def run(start, days, step_s=600, out=None, more=(), **tariff):
    settings = {f"tariff.{key}": value for key, value in tariff.items()}
    settings |= {"run.step_s": step_s, "run.warmup_days": 2, **dict(more)}
    # The sums take a step's load as steady, and a thermostat acts within a long step.
    controller = "thermostat" if step_s <= 600 else "rules"
    options = {"engine": "numpy", "controller": controller, "out": out}
    return cosim.run(start=start, days=days, settings=settings, **options)


def by_minute(series):
    step = series.index[1] - series.index[0]
    minutes = pd.date_range(series.index[0], series.index[-1] + step, freq="min")[:-1]
    return series.reindex(minutes, method="ffill")


@pytest.mark.parametrize("step_s", [600, 720, 3600])
def test_the_bill_follows_from_the_load_of_each_minute(load_file, step_s):
    setting, other = load_file("2001-01-25", "2001-02-08")
    charges = [
        {"price": 15, "window_minutes": 30},
        {"price": 7, "hours": "14:00-19:00", "days": "mon-fri", "season": "02-01..03-31"},
    ]
    result = run("01-28", 7, step_s, demand=charges, other_load=setting, export=0.04)
    steps = result.timeseries.query("scored == 1")
    price, hvac = by_minute(steps["electricity_price"]), by_minute(steps["electricity"])
    other = other.reindex(hvac.index, method="ffill")

    def bill(kw):
        energy = (kw * price.where(kw > 0, 0.04)).sum() / 60
        halves, quarters = kw.resample("30min").mean(), kw.resample("15min").mean()
        dear = quarters["2001-02"].between_time("14:00", "18:59")
        peaks = halves["2001-01"].max(), halves["2001-02"].max(), dear[:"2001-02-02"].max()
        return energy, np.dot(peaks, [15 * 4 / 31, 15 * 3 / 28, 7 * 3 / 28]), peaks

    (energy, demand, peaks), kpis = bill((hvac + other) / 1e3), result.kpis
    assert kpis["cost_energy_per_m2"] == pytest.approx(energy)
    assert kpis["cost_demand_per_m2"] == pytest.approx(demand)
    assert kpis["cost_per_m2"] == pytest.approx(energy + demand)
    assert kpis["cost_other_load_per_m2"] == pytest.approx(sum(bill(other / 1e3)[:2]))
    assert kpis["exported_kwh_per_m2"] == pytest.approx(-(hvac + other).clip(upper=0).sum() / 6e4)
    assert kpis["exported_kwh_per_m2"] > 0.05
    months = [month["peak_kw_per_m2"] for month in kpis["bill_by_month"].values()]
    assert np.ravel(months) == pytest.approx([peaks[0], 0, *peaks[1:]])
    assert "4 of 31 days in January, 3 of 28 days in February" in " ".join(result.info.warnings)


def test_the_bill_is_that_of_nrels_calculator(load_file, tariff, saved):
    calculator = pytest.importorskip(
        "PySAM.Utilityrate5", reason="the 'test' extra is not installed"
    )
    tools = pytest.importorskip("PySAM.UtilityRateTools")
    setting, _ = load_file("2001-04-25", "2001-07-05")
    halves = pd.read_csv(setting["file"], index_col=0, parse_dates=True).resample("30min").mean()
    halves.to_csv(setting["file"])  # The calculator nets the two ways over a whole step.
    result = run("05-01", 61, 1800, electricity=saved(tariff), other_load=setting)
    steps = result.timeseries.query("scored == 1")
    year = pd.date_range("2001-01-01", periods=365 * 48, freq="30min")
    kw = ((steps["electricity"] + steps["other_load"]) / 10).reindex(year, fill_value=0.0)

    model = calculator.new()
    rates = tools.URDBv8_to_ElectricityRates(tariff)
    model.ElectricityRates.assign(rates | {"rate_escalation": [0], "ur_metering_option": 2})
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0})
    model.Lifetime.system_use_lifetime_output = 0
    model.SystemOutput.assign({"gen": (-kw).clip(lower=0).tolist(), "degradation": [0]})
    model.Load.load = kw.clip(lower=0).tolist()
    model.execute()
    theirs, months = model.Outputs, list(result.kpis["bill_by_month"].values())
    demand = np.add(
        theirs.year1_monthly_dc_fixed_with_system, theirs.year1_monthly_dc_tou_with_system
    )
    total = theirs.year1_monthly_utility_bill_w_sys
    assert [100 * month["cost_demand_per_m2"] for month in months] == pytest.approx(demand[4:6])
    assert 100 * result.kpis["cost_per_m2"] == pytest.approx(sum(total[4:6]))
    assert result.kpis["exported_kwh_per_m2"] > 0.5


def test_without_charges_all_cost_is_for_energy():
    kpis = run("01-08", 1).kpis
    assert kpis["cost_energy_per_m2"] == kpis["cost_per_m2"] > kpis["cost_demand_per_m2"] == 0
    assert run("01-08", 1, demand=15).kpis["cost_energy_per_m2"] == pytest.approx(
        kpis["cost_per_m2"]
    )


def test_a_summer_charge_spares_may_although_the_clock_shows_june():
    charge, clock = {"price": 9, "season": "06-01..09-30"}, {"schedule.timezone": "US/Eastern"}
    result = run("05-31", 2, more=clock, demand=charge, other_load=4)
    may, june = result.kpis["bill_by_month"].values()
    assert may["cost_demand_per_m2"] == 0 < june["cost_demand_per_m2"]


def test_a_load_file_may_be_per_floor_area(tmp_path):
    (tmp_path / "l.csv").write_text("time,load (W/m²)\n2001-01-08 00:00,5\n2001-01-08 12:00,7\n")
    kpis = run("01-08", 1, other_load=str(tmp_path / "l.csv")).kpis
    assert kpis["other_load_kwh_per_m2"] == pytest.approx(0.144)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"demand": {"price": 5, "window_minutes": 7}}, "do not divide a day"),
        ({"demand": {"price": -5}}, "price"),
        ({"demand": {"price": 5, "window_minutes": 60, "hours": "8:10-8:50"}}, "no window"),
        ({"other_load": "plant"}, "needs an EnergyPlus model"),
    ],
)
def test_what_cannot_be_billed_is_refused(keys, said):
    with pytest.raises(cosim.InputError, match=said):
        run("01-08", 1, **keys)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"export": 0.05}, "no effect without other_load"),
        ({"other_load": -3}, "earns nothing"),
        ({"other_load": 5000}, "A number is in W per m²"),
    ],
)
def test_likely_slips_are_named(keys, said):
    assert said in " ".join(run("01-08", 1, **keys).info.warnings)


@pytest.mark.parametrize(("controller", "demand"), [("schedule", 15), ("lmpc", 15), ("lmpc", [])])
def test_the_months_peak_survives_a_checkpoint(
    controller, demand, load_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(store, "CHECKPOINT_EVERY_S", 0)
    monkeypatch.setattr(store, "CHECKPOINT_TIME_SHARE", np.inf)
    load = load_file("2001-01-08", "2001-01-20")[0]
    settings = {"tariff.demand": demand, "tariff.other_load": load, "run.warmup_days": 1}
    options = {"engine": "numpy", "controller": controller, "start": "01-12", "days": 3}

    def stop(name, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cosim.run(out=tmp_path / "out", progress=stop, settings=settings, **options)
    resumed = cosim.run(out=tmp_path / "out", resume=True)
    whole = cosim.run(settings=settings, **options)
    for key in ("cost_per_m2", "cost_demand_per_m2", "discomfort_kh"):
        assert resumed.kpis[key] == pytest.approx(whole.kpis[key], rel=1e-5)


def test_energyplus_meters_its_own_other_load():
    pytest.importorskip("pyenergyplus", reason="the 'energyplus' extra is not installed")
    model = "energyplus:RefBldgSmallOfficeNew2004_Chicago.idf"
    settings = {"tariff.demand": 15, "tariff.other_load": "plant"}
    settings |= {"controller.identification": {"days": 5, "settle_days": 0}}
    result = cosim.run(plant=model, controller="builtin", start="07-10", days=1, settings=settings)
    steps = result.timeseries.query("scored == 1")
    # At 10:00 its lights and plugs, of 10.76 W/m² each, are at 90 %.
    assert steps["other_load"].at_time("10:00").item() == pytest.approx(2 * 0.9 * 10.76, rel=0.01)
    (month,) = result.kpis["bill_by_month"].values()
    site = (steps["electricity"] + steps["other_load"]).max() / 1e3
    assert month["peak_kw_per_m2"] == pytest.approx([site], rel=0.03)


def test_the_report_shows_the_parts_and_the_peaks():
    result = run("01-30", 4, demand=[{"price": 15}, {"price": 7, "hours": "14:00-19:00"}])
    (section,) = (s for s in run_page(gather(result)).sections if s.title == "The bill")
    _, parts, chart, months = section.blocks
    assert float(parts.rows[0][2]) == pytest.approx(result.kpis["cost_demand_per_m2"], abs=5e-4)
    assert [row[:3:2] for row in months.rows] == [["Jan", "2"], ["Feb", "2"]]
    steps = result.timeseries.query("scored == 1")["electricity"]
    quarters = by_minute(steps).resample("15min").mean().between_time("14:00", "18:59")
    dear = chart.views[""]["data"][1]["y"]
    assert dear == pytest.approx(quarters.groupby(quarters.index.month).max().to_numpy(), abs=0.01)
