"""One made-up site in the forms that meters and inverters write, and each refusal's way out."""

import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import InputError
from cosim.conditions.load.read import read_load
from cosim.conditions.load.summary import add_up
from cosim.files.sources import meters
from cosim.scenario.other_load import OtherLoad

TIME = pd.date_range("2001-06-04", periods=3 * 48, freq="30min")
HOUR = (TIME.hour + TIME.minute / 60).to_numpy()
USE = np.random.default_rng(0).integers(20, 90, len(TIME)) * 10.0
PV = np.round(np.maximum(np.cos((HOUR - 12) * np.pi / 12), 0) * 300) * 10
NET = USE - PV
IN, OUT, DAY = np.maximum(NET, 0), np.maximum(-NET, 0), (HOUR >= 7) & (HOUR < 22)


def kwh(watts):
    return watts / 2000


def counter(watts, first=5000):
    return first + np.concatenate([[0], np.cumsum(kwh(watts))[:-1]])


def wide(columns, time=TIME):
    return pd.DataFrame(columns, time).to_csv(index_label="time")


def long(registers, time=TIME):
    rows = pd.DataFrame(registers, time).melt(ignore_index=False).dropna().sort_index(kind="stable")
    rows.columns = ["Register", "Volume"]
    return rows.assign(Unit="kWh").to_csv(index_label="time")


def only(where, values):
    return np.where(where, values, np.nan)


@pytest.fixture
def read(tmp_path):
    """The watts in each of the site's half hours, and the warnings."""

    def call(text, **keys):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        load = OtherLoad.model_validate({"file": tmp_path / "a.csv", "timezone": "UTC"} | keys)
        found = [r for p in load.parts() for r in read_load(p.file, p, 0, alone=not load.sum)]
        starts = (TIME - pd.Timestamp(0)).total_seconds().to_numpy()
        call.layouts = {r.layout for r in found}
        watts = add_up([r.series for r in found]).means(starts, 1800)
        return watts, " ".join(warning for r in found for warning in r.warnings)

    return call


def same(watts, right):
    """A counter says nothing of its last row."""
    return watts[:-1] == pytest.approx(right[:-1], abs=1e-3)


REGISTERS = {
    "Offtake Day": only(DAY, kwh(IN)),
    "Offtake Night": only(~DAY, kwh(IN)),
    "Injection Day": only(DAY, kwh(OUT)),
    "Injection Night": only(~DAY, kwh(OUT)),
}
COUNTERS = {
    "Import T1 kWh": counter(IN * DAY),
    "Import T2 kWh": counter(IN * ~DAY),
    "Export T1 kWh": counter(OUT * DAY),
    "Export T2 kWh": counter(0 * OUT),
}
ENDS = TIME + pd.Timedelta("30min")
FORMS = {
    "power": (wide({"load (kW)": USE / 1e3}), USE),
    "energy": (wide({"Usage (Wh)": USE / 2, "Cost": USE / 9, "Voltage (V)": 230}), USE),
    "counter": (wide({"meter (kWh)": counter(USE)}), USE),
    "production": (wide({"Energy Produced (Wh)": PV / 2}), -PV),
    "production below zero": (wide({"PV (W)": -PV}), -PV),
    "production with empty nights": (wide({"Yield (W)": only(PV > 0, PV)}), -PV),
    "production with no rows at night": (wide({"solar_kw": PV[PV > 0] / 1e3}, TIME[PV > 0]), -PV),
    "both": (wide({"Verbrauch [W]": USE, "Erzeugung [kWh]": kwh(PV)}), NET),
    "all four": (wide({"PV W": PV, "Load W": USE, "Export W": OUT, "Import W": IN}), NET),
    "two yields": (wide({"PV W": PV, "Inverter W": PV, "Export W": OUT, "Import W": IN}), NET),
    "a meter's number": (wide({"MPRN": 1234, "Read Value": kwh(USE), "Unit": "kWh"}), USE),
    "net among its parts": (wide({"Net load (W)": NET, "PV (W)": PV}), NET),
    "four counters, one at rest": (wide(COUNTERS), IN - OUT * DAY),
    "a total": (wide({"Import kWh": counter(IN)} | COUNTERS), IN - OUT * DAY),
    "OBIS": (wide({"1.8.0 (kWh)": counter(IN), "2.8.0 (kWh)": counter(OUT)}), NET),
    "phases": (wide({f"Load L{i} (W)": USE * i / 6 for i in (1, 2, 3)}), USE),
    "registers in rows": (long(REGISTERS), NET),
    "registers in columns": (wide({f"{k} (kWh)": v for k, v in REGISTERS.items()}), NET),
    "a direction in each row": (
        long({"Import": only(NET > 0, kwh(IN)), "Export": only(NET <= 0, kwh(OUT))}),
        NET,
    ),
    "stamps at the end": (wide({"load (W)": USE}, ENDS), USE),
    "a unit above": ("Unit:,kWh\n\n" + wide({"value": kwh(USE)}), USE),
    "a named sensor": (wide({"entity_id": "sensor.pv_power", "state (W)": PV}), -PV),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_that_says_enough_needs_no_settings(read, form):
    watts, warnings = read(FORMS[form][0])
    assert same(watts, FORMS[form][1]) and not warnings


@pytest.mark.parametrize("keys", [{"factor": -1}, {"scale": -1}, {"scale": -2}, {"unit": "Wh"}])
def test_a_stated_sign_keeps_the_unit_and_is_not_turned_again(read, keys):
    assert same(read(FORMS["production"][0], **keys)[0], -PV)


def advised(message, which=0):
    """The keys that a message spells out."""
    if isinstance(which, tuple):
        form = re.search(r"sum = \[.*\]" if which[1:] else r"(?<=it, set ).*?(?=\. Or)", message)[0]
        return tomllib.loads(re.sub("NAME|DRAWN", which[0], form).replace("FED IN", which[-1]))
    if found := re.search(r"Set unit = (.*)", message):
        return {"unit": re.findall('"(.*?)"', found[1])[which]}
    return tomllib.loads(re.search(r"Set (\w+ = [^ ]+)", message)[1])


@pytest.mark.parametrize(
    ("text", "which", "right"),
    [
        (wide({"value": USE / 1e3}), 0, USE),
        (wide({"value": kwh(USE)}), 2, USE),
        (wide({"state": counter(USE)}), 0, USE),
        (wide({"Saldo (kWh)": counter(NET)}), 0, NET),
        (wide({"Building (W)": USE, "PV (W)": PV}), ("Building", "PV"), NET),
        (wide({"Usage (kWh)": kwh(USE), "Demand (W)": USE}), ("Usage",), USE),
        (long({"Import": kwh(IN), "Export": kwh(OUT), "Bought": IN}), ("Import", "Export"), NET),
    ],
    ids=["kW", "kWh", "counter", "net counter", "unknown name", "twice", "registers"],
)
def test_the_way_out_of_a_refusal_gives_the_right_load(read, text, which, right):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert same(read(text, **advised(str(refusal.value), which))[0], right)


@pytest.mark.parametrize(
    ("text", "right"),
    [
        (wide({"value (W)": only(PV > 0, PV)}), -PV),
        (wide({"Grid (W)": -NET}), NET),
        (wide({"Production (W)": USE}), -USE),
        (wide({"load (W)": USE[:-5]}, ENDS[:-5]), USE[:-5]),
    ],
    ids=["nameless PV", "export counts up", "runs at night", "cut short"],
)
def test_the_way_out_of_a_doubt_gives_the_right_load(read, text, right):
    watts, warnings = read(text, **advised(read(text)[1]))
    assert same(watts[: len(right)], right) and not warnings


def test_one_register_is_nothing_while_another_counts_and_the_rest_are_named(read):
    watts, warnings = read(long(REGISTERS), where={"register": "offtake night"})
    assert same(watts, IN * ~DAY)
    assert "leaves out 'Injection Night', 'Offtake Day', 'Injection Day'" in warnings
    assert "leaves out 'Import T2 kWh', 'Export" in read(wide(COUNTERS), column="Import T1")[1]


def test_sensors_that_are_read_in_turn_are_not_nothing_in_between(read):
    later = wide({"Import (W)": np.nan, "Export (W)": 100}, TIME + pd.Timedelta("1min"))
    text = wide({"Import (W)": 500, "Export (W)": np.nan}) + later
    assert read(text)[0] == pytest.approx(400)


def test_an_empty_column_is_named(read):
    assert "no values in 'PV (W)'" in read(wide({"Load (W)": USE, "PV (W)": np.nan}))[1]


def test_a_scale_is_refused_for_a_counter_and_doubted_beside_a_unit(read):
    with pytest.raises(InputError, match='In place of scale, set unit = "kWh counter"'):
        read(wide({"state": counter(USE)}), scale=2000)
    assert "set factor in place of scale" in read(FORMS["power"][0], scale=2)[1]


def test_production_beside_an_import_alone_is_not_counted_twice(read):
    with pytest.raises(InputError, match="not clear which of these make up the load"):
        read(wide({"Import (W)": IN, "PV (W)": PV}))


def test_a_counter_survives_a_lost_connection_a_reset_and_a_new_meter(read):
    values = counter(USE)
    values[10:13], values[100:] = 0, values[100:] + 70_000
    values[50:100] -= values[50]
    watts, warnings = read(wide({"meter (kWh)": values}), unit="kWh counter")
    right = USE.copy()
    right[9:13], right[49], right[99] = USE[9:13].mean(), USE[48], USE[98]
    assert same(watts, right) and "reset or leaps 2 time(s), first at 2001-06-05 01:00" in warnings


@pytest.mark.parametrize("label", ["start", "end"])
def test_each_rows_energy_keeps_its_own_length_and_place(read, label):
    hourly = USE[:24].reshape(-1, 2).mean(axis=1)
    time = TIME[:24:2].append(TIME[24:]) if label == "start" else ENDS[1:24:2].append(ENDS[24:])
    energy = pd.Series(np.append(hourly, USE[24:] / 2), time).drop(time[40:42])
    right = np.append(hourly.repeat(2), USE[24:])
    right[52:54] = right[51]
    assert same(read(wide({"load (Wh)": energy}, energy.index), label=label)[0], right)


@pytest.mark.parametrize("header", ["{a:%H:%M}-{b:%H:%M}", "{b.hour}:{b:%M}"])
def test_a_day_in_each_row(read, header):
    slots = [header.format(a=a, b=b) for a, b in zip(TIME[:48], ENDS[:48], strict=True)]
    days = pd.DataFrame(kwh(USE).reshape(3, 48), TIME[::48].date, slots).assign(Total=9)
    assert same(read(days.to_csv(index_label="Giorno"), unit="kWh")[0], USE)


def nem12(null=""):
    lines = ["100,NEM12,200106080000,A,B"]
    for suffix, unit, values in (("E1", "KWH", kwh(IN)), ("B1", "WH", OUT / 2), ("Q1", "VARH", PV)):
        lines.append(f"200,N1,E1B1Q1,1,{suffix},,M,{unit},30,")
        for day, row in zip(TIME[::48], values.reshape(3, 48), strict=True):
            lines += [f"300,{day:%Y%m%d},{','.join(map(str, row))},V,,,,", null]
    return "\n".join([*lines, "900"])


def green_button():
    def entry(content, **links):
        tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{tags}<content>{content}</content></entry>"

    entries = []
    for flow, power, watts in ((1, -3, IN * 1e3), (19, 0, OUT)):
        kind = f"<flowDirection>{flow}</flowDirection><uom>72</uom>"
        kind += f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>1800</duration><start>{t.timestamp():.0f}"
            f"</start></timePeriod><value>{w / 2:.0f}</value></IntervalReading>"
            for t, w in zip(TIME, watts, strict=True)
        )
        entries.insert(0, entry(f"<ReadingType>{kind}</ReadingType>", self=f"type/{flow}"))
        entries.append(entry("<MeterReading/>", self=f"meter/{flow}", related=f"type/{flow}"))
        entries.append(entry(f"<IntervalBlock>{readings}</IntervalBlock>", up=f"meter/{flow}/b"))
    return f'<?xml version="1.0"?><feed xmlns="urn:a">{"".join(entries)}</feed>'


def enedis():
    head = "PRM;Type;Date de debut;Date de fin;Grandeur;Etape;Unite;Pas\n"
    head += "0;Courbe;04/06/2001;07/06/2001;Production;Brut;W;\nHorodate;Valeur\n"
    return head + "".join(f"{t:%FT%T}Z;{w:g}\n" for t, w in zip(ENDS, PV, strict=True))


def solaredge():
    values = [{"date": str(t), "value": w / 2 or None} for t, w in zip(TIME, PV, strict=True)]
    return json.dumps({"energy": {"timeUnit": "HALF_HOUR", "unit": "Wh", "values": values}})


def fluvius():
    text = long(REGISTERS, TIME + pd.Timedelta("2h")).replace(",Reg", ",EAN code,Reg")
    text = re.sub(r"(?m)^(\d+)-(\d+)-(\d+) (.{8})", r"\3/\2/\1,\4,541", text)
    return text.replace("time", "From (date),From (time)")


SOURCES = {
    "NEM12": (nem12(), np.append(NET[20:], [NET[-1]] * 20)),
    "Green Button": (green_button(), NET),
    "Enedis": (enedis(), -PV),
    "SolarEdge": (solaredge(), -PV),
    "Fluvius": (fluvius(), NET),
}


@pytest.mark.parametrize("name", sorted({*SOURCES, *(layout.name for layout in meters.LAYOUTS)}))
def test_a_known_source(read, name):
    assert same(read(SOURCES[name][0], timezone=None)[0], SOURCES[name][1])
    assert read.layouts == {name}


def test_null_intervals_of_nem12_are_no_zeros(read):
    assert same(read(nem12("400,23,24,N,,"))[0][:5], NET[[20, 21, 21, 21, 24]])
    with pytest.raises(InputError, match="line 3 is not a date, 96 values"):
        read(nem12().replace("KWH,30", "KWH,15"))


def test_zeros_in_the_hour_that_clocks_skip_are_no_load(tmp_path):
    time = pd.date_range("2001-03-25", periods=24, freq="h")
    (path := tmp_path / "a.csv").write_text(wide({"load (W)": (time.hour != 2) * 500}, time))
    (part,) = read_load(path, OtherLoad(file=path, timezone="Europe/Rome"), 1)
    assert part.series.values.tolist() == [500] * 23 and not len(part.series.gaps)
    assert "left out its zeros from 2001-03-25 02:00" in part.warnings[0]


def test_rows_with_no_dates_are_counted_from_a_start(read):
    rows = pd.DataFrame({"Month": 6, "Hour": TIME.hour, "Load (W)": USE, "Solar [W/kW]": PV / 4})
    text, start = rows.to_csv(index=False), {"start": "2001-06-04 02:00", "step_minutes": 30}
    with pytest.raises(InputError, match=r"as in start = .* and step_minutes"):
        read(text)
    parts = [{"column": "Load"}, {"column": "Solar", "unit": "W", "factor": -4}]
    assert same(read(text, sum=parts, timezone="Europe/Berlin", **start)[0], NET)


def in_a_run(load):
    settings = {"tariff.other_load": load, "run.step_s": 1800, "run.warmup_days": 0}
    scenario = cosim.Scenario().with_options(settings=settings, start="06-04", days=3)
    assert cosim.Scenario.model_validate(scenario.to_dict()) == scenario
    result = cosim.run(scenario, engine="numpy", controller="thermostat")
    return 100 * result.timeseries["other_load"].to_numpy()


def test_a_run_adds_weighted_columns_files_and_constants(quick, tmp_path):
    (home := tmp_path / "home.csv").write_text(wide({"A": USE / 1e3, "B": PV / 1e3}))
    (car := tmp_path / "car.csv").write_text(wide({"state": counter(IN)}))
    parts = [{"column": "A"}, {"column": "B", "factor": -2.5}, {"value": 0.2, "unit": "kW"}, 3]
    parts.append({"file": str(car), "unit": "kWh counter"})
    watts = in_a_run({"file": str(home), "unit": "kW", "sum": parts})
    assert same(watts, USE - 2.5 * PV + 200 + 300 + IN)


def test_a_long_gap_is_refused_by_name_and_then_filled_from_the_day_before(quick, tmp_path):
    lost = (TIME >= "2001-06-05 11:00") & (TIME < "2001-06-05 20:00")
    (path := tmp_path / "a.csv").write_text(wide({"Load W": USE, "PV W": only(~lost, PV)}))
    with pytest.raises(InputError, match="'PV W': it has no values from 2001-06-05 11:00"):
        in_a_run([str(path)])
    assert same(in_a_run({"file": str(path), "max_gap_hours": 9}), NET)


@pytest.mark.parametrize(
    ("load", "said"),
    [
        ({"file": "a.csv", "unit": "kVA"}, "no unit of a load"),
        ({"file": "a.csv", "start": "2001-01-01"}, "both 'start' and 'step_minutes'"),
        ({"sum": [{"column": "A"}]}, "sum #1: give 'value'"),
        ({"sum": ["a.csv"], "factor": 2}, "cannot stand beside 'sum'"),
        ({"value": 3, "unit": "kWh"}, "is a power"),
    ],
)
def test_keys_that_make_no_load_are_refused(load, said):
    with pytest.raises(InputError, match=said):
        cosim.Scenario().with_options(settings={"tariff.other_load": load})


def test_the_command(cli, tmp_path):
    (tmp_path / "a.csv").write_text(long(REGISTERS))
    facts = json.loads(cli("load", "a.csv", "--set", "timezone=UTC", "--json")[1])
    assert facts["mean_day"] == pytest.approx(NET.reshape(3, 24, 2).mean(axis=(0, 2)))
    assert facts["fed_in_kwh"] == pytest.approx(kwh(OUT).sum())
    assert sum(part["kwh"] for part in facts["parts"]) == pytest.approx(kwh(NET).sum())
    status, shown, _ = cli("load", "a.csv")
    assert status == 0 and "Injection Day: kWh per row, times -1" in shown
