"""PVGIS and NSRDB downloads, through pvlib's readers."""

import csv
import io
import math
from typing import Any, get_args

import pandas as pd
from pvlib import iotools

from cosim.errors import InputError
from cosim.files.times import calendar_time
from cosim.weather.clouds import SKY
from cosim.weather.formats.tmy import numbers
from cosim.weather.record import Record
from cosim.weather.series import Site
from cosim.weather.settings import Quantity


def read_pvgis_csv(text: str) -> Record:
    data, meta = iotools.read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    place = meta["inputs"]
    return _pvgis("PVGIS-csv", data, place, place.get("irradiance time offset"))


def read_pvgis_json(text: str) -> Record:
    data, meta = iotools.read_pvgis_tmy(io.StringIO(text), pvgis_format="json")
    place = meta["inputs"]["location"]
    return _pvgis("PVGIS-json", data, place, place.get("irradiance_time_offset"))


def _pvgis(kind: str, data: pd.DataFrame, place: dict[str, Any], offset_h: Any) -> Record:
    """Stamps are in UTC, and the irradiance is that of ``offset_h`` later."""
    site = Site("", *map(float, (place["latitude"], place["longitude"], "nan", place["elevation"])))
    record = _record(kind, site, data.rename(columns={"IR(h)": "ghi_infrared"}), typical=True)
    record.clock_offset_s = 0.0
    record.sun_at, record.open_label = float(offset_h or 0), offset_h is None
    if not abs(record.sun_at) <= 1:
        raise InputError(f"its irradiance time offset, {offset_h} h, is not within an hour.")
    return record


def read_nsrdb(text: str) -> Record:
    """Stamps are instants in ``Time Zone``, which may be UTC. Pressure is in mbar."""
    names, values, rows = text.split("\n", 2)
    meta = dict(zip(*csv.reader([names, values]), strict=False))
    # pvlib takes only whole hours for a zone and whole metres for a height.
    neutral = "Local Time Zone,Time Zone,Latitude,Longitude,Elevation\n0,0,0,0,0\n"
    data, _ = iotools.read_nsrdb_psm4(io.StringIO(neutral + rows))
    keys = ("Latitude", "Longitude", "Local Time Zone", "Elevation")
    site = Site(meta.get("City", "").strip("-"), *(float(meta[key]) for key in keys))
    record = _record("NSRDB", site, data, typical=False)
    if "pressure" in record.columns:
        record.columns["pressure"] *= 100
    if not math.isclose(zone := float(meta["Time Zone"]), site.utc_offset_h):
        record.clock_offset_s = zone * 3600
    record.open_label = True
    return record


def _record(kind: str, site: Site, data: pd.DataFrame, *, typical: bool) -> Record:
    at: Any = data.index
    seconds = at.hour * 3600 + at.minute * 60
    time, dated = calendar_time(at.year, at.month, at.day, seconds, typical=typical)
    columns = {
        name: numbers(data[name]) for name in get_args(Quantity) if name in data and name not in SKY
    }
    return Record(kind, site, time, columns, dated)
