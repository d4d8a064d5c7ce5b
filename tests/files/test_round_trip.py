"""Random prices in random spellings and zones, across clock changes: read exactly, or refused."""

import csv
import io
import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from cosim import InputError
from cosim.conditions.reading import read_series
from cosim.files.settings import SeriesSettings

ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "Europe/Dublin", "America/New_York"),
    *("America/Los_Angeles", "America/St_Johns", "America/Santiago", "America/Havana"),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "Asia/Jerusalem"),
    "Asia/Kolkata",
)
DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%y"),
    *("%d %B %Y", "%b %d, %Y", "%Y%m%d"),
)
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p")
UNITS = {"EUR/kWh": 1, "ct/kWh": 100, "$/MWh": 1000}


def near_a_change(zone, rng):
    """A local midnight, one to three days before the zone's clock changes."""
    days = [datetime(rng.randint(2017, 2025), 1, 1)]
    days += [days[0] + timedelta(n) for n in range(1, 365)]
    changes = [d for d in days if zone.utcoffset(d) != zone.utcoffset(d + timedelta(1))]
    day = rng.choice(changes or days) - timedelta(rng.randint(1, 3))
    return day.replace(tzinfo=zone).astimezone(UTC)


def stamp_columns(rng, name, zone, step, keys):
    """Headers, and the cells for an interval that starts at a UTC time."""
    date, clock = rng.choice(DATES), rng.choice(CLOCKS)
    told = rng.choice(("offset", "utc", "unix", "header", "setting", "setting", "nothing"))
    ends = rng.random() < 0.3
    late, word = (step, "End time") if ends else (timedelta(), "Time")
    if told == "offset":
        return [word], lambda t: [(t + late).astimezone(zone).isoformat()]
    if told == "unix":
        per_second = rng.choice((1, 1000))
        return [word], lambda t: [str(int((t + late).timestamp()) * per_second)]
    if told == "setting":
        keys["timezone"] = name
    shown = UTC if told == "utc" else zone
    word += {"utc": " (UTC)", "header": f" ({name})"}.get(told, "")
    form = rng.choice(("one", "two", "span", "fields"))
    headers, forms = [word], [f"{date} {clock}"]
    if form == "two":
        headers, forms = ["Date", word], [date, clock]
    elif form == "fields" and told in ("setting", "nothing") and not ends:
        headers, forms = ["Year", "Month", "Day", "Hour", "Minute"], ["%Y", "%m", "%d", "%H", "%M"]

    def cells(t):
        texts = [(t + late).astimezone(shown).strftime(spelling) for spelling in forms]
        if form == "span" and not ends:
            texts[0] += (t + step).astimezone(shown).strftime(f" - {forms[0]}")
        return texts

    return headers, cells


def written(rng, headers, rows):
    if rng.random() < 0.15:
        return json.dumps({"data": [dict(zip(headers, row, strict=True)) for row in rows]}).encode()
    separator = rng.choice(",;\t|")
    if rng.random() < 0.4:
        rows = [[*row[:-1], row[-1].replace(".", ",")] for row in rows]
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=rng.choice(("\n", "\r\n", "\r")),
        quoting=rng.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    ).writerows([["Prices"], []] * rng.randint(0, 1) + [headers, *rows])
    return text.getvalue().encode(rng.choice(("utf-8", "utf-8-sig", "utf-16", "cp1252")))


def round_trip(seed, path):
    rng = random.Random(seed)
    name, keys = rng.choice(ZONES), {}
    zone, step = ZoneInfo(name), timedelta(minutes=rng.choice((15, 30, 60, 60)))
    first = near_a_change(zone, rng)
    starts = [first + n * step for n in range(timedelta(5) // step)]
    prices = [rng.randint(-500, 5000) / 10_000 for _ in starts]
    headers, cells = stamp_columns(rng, name, zone, step, keys)
    unit = rng.choice(list(UNITS))
    rows = [[*cells(t), f"{p * UNITS[unit]:.4f}"] for t, p in zip(starts, prices, strict=True)]
    order = rng.choice(("rising", "rising", "falling", "shuffled"))
    if order == "falling":
        rows.reverse()
    elif order == "shuffled":
        rng.shuffle(rows)
    path.write_bytes(written(rng, [*headers, f"Price ({unit})"], rows))
    site_s = min(zone.utcoffset(datetime(2020, month, 1)).total_seconds() for month in (1, 7))
    try:
        read = read_series(path, SeriesSettings(**keys), "electricity", "price", site_s / 3600)
    except InputError:
        return "refused"
    edges = [t.timestamp() + site_s for t in (*starts, starts[-1] + step)]
    assert read.series.edges.tolist() == edges, f"seed {seed}, {name}: {read.line}"
    np.testing.assert_allclose(read.series.values, prices, atol=1e-12, err_msg=f"seed {seed}")
    return "read"


def test_a_series_is_read_back_exactly_or_refused(tmp_path):
    outcomes = Counter(round_trip(seed, tmp_path / "prices") for seed in range(120))
    assert outcomes["read"] > 85
