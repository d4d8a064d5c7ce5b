import numpy as np
import pandas as pd
import pvlib
import pytest

from cosim import load_weather


class Sky:
    """Clear days from pvlib's own models, written out in each format. The air is 10 ± 5 °C."""

    def __init__(self, start="2021-06-07", days=4, minutes=60, site=(47.4, 8.5, 1)):
        self.latitude, self.longitude, self.zone = site
        self.step = pd.Timedelta(minutes=minutes)
        self.start = pd.date_range(start, periods=days * 1440 // minutes, freq=self.step)
        utc = (self.start + self.step / 2 - pd.Timedelta(hours=self.zone)).tz_localize("UTC")
        sun = pvlib.solarposition.get_solarposition(utc, self.latitude, self.longitude)
        light = pvlib.clearsky.simplified_solis(sun["elevation"]).fillna(0)
        angles = sun["zenith"], sun["azimuth"]
        facing = 180 if self.latitude > 0 else 0
        wall = pvlib.irradiance.get_total_irradiance(90, facing, *angles, **light, albedo=0.2)
        self.wall_kwh = wall["poa_global"].sum() * minutes / 60_000
        hours = (self.start - self.start[0]) / pd.Timedelta(hours=1)
        self.data = light.reset_index(drop=True).round(1)
        self.data["temp_air"] = np.round(10 - 5 * np.cos(hours * np.pi / 12), 2)
        self.data["wind_speed"] = 3.0

    def csv(self, data=None, stamps=None, details=True):
        data = (self.data if data is None else data).copy()
        data.insert(0, "time", self.start + self.step / 2 if stamps is None else stamps)
        top = f"# latitude: {self.latitude}\n# longitude: {self.longitude}\n"
        return (top + f"# utc_offset_h: {self.zone}\n") * details + data.to_csv(index=False)

    def _fields(self, row):
        known = f"{row.temp_air},2,60,99000,9999,9999,300,{row.ghi},{row.dni},{row.dhi}"
        return f"{known},0,0,0,0,180,{row.wind_speed}" + ",9" * 13

    def _location(self, source="Station"):
        return (
            f"LOCATION,Zürich,-,CHE,{source},0,{self.latitude},{self.longitude},{self.zone},400\n"
        )

    def epw(self, source="Station"):
        minutes = self.step.seconds // 60
        rows = [
            f"{t.year},{t.month},{t.day},{t.hour + 1},{t.minute + minutes},?,{self._fields(row)}\n"
            for t, row in zip(self.start, self.data.itertuples(), strict=True)
        ]
        header = "DESIGN CONDITIONS,0\n" + "COMMENTS 1,\n" * 5 + "DATA PERIODS,1,1,Data\n"
        return self._location(source) + header + "".join(rows)

    def mos(self, late_s=3600):
        seconds = (self.start - pd.Timestamp(self.start[0].year, 1, 1)).total_seconds() + late_s
        rows = [
            f"{t},{self._fields(row)}\n".replace(",", "\t")
            for t, row in zip(seconds, self.data.itertuples(), strict=True)
        ]
        return f"#1\ndouble tab1({len(rows)},30)\n#{self._location()}" + "".join(rows)

    def nsrdb(self):
        utc = self.start + self.step / 2 - pd.Timedelta(hours=self.zone)
        rows = [
            f"{t:%Y,%m,%d,%H,%M},{r.ghi},{r.dni},{r.dhi},{r.temp_air},990\n"
            for t, r in zip(utc, self.data.itertuples(), strict=True)
        ]
        return (
            "Source,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
            f"NSRDB,-,{self.latitude},{self.longitude},0,400,{self.zone}\n"
            "Year,Month,Day,Hour,Minute,GHI,DNI,DHI,Temperature,Pressure\n" + "".join(rows)
        )

    def sam(self):
        rows = [
            f"{t:%Y,%m,%d,%H},{r.dni},{r.dhi},{r.temp_air},990,{r.wind_speed}\n"
            for t, r in zip(self.start, self.data.itertuples(), strict=True)
        ]
        return (
            f"Source,City,lat,lon,tz,elev\nOwn,Here,{self.latitude},{self.longitude},{self.zone},9\n"
            "Year,Month,Day,Hour,dn,df,tdry,pres,wspd\n" + "".join(rows)
        )


@pytest.fixture(scope="session")
def sky():
    return Sky


@pytest.fixture
def load(tmp_path):
    """Loads text from a file whose name says nothing of its format."""

    def call(text, encoding="utf-8", **keys):
        (tmp_path / "site.dat").write_bytes(text.encode(encoding))
        return load_weather(tmp_path / "site.dat", **keys)

    return call
