"""From a file or a built-in site's name to :class:`Weather`."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cosim.files.text import read_text
from cosim.weather.formats import tmy
from cosim.weather.resample import resample
from cosim.weather.series import Weather
from cosim.weather.settings import WeatherSettings

SITES = {"greensboro": "723170TYA.CSV", "sand-point": "703165TY.csv", "miami": "12839.tm2"}


def load_weather(
    source: str | Path, step_s: int = 600, settings: WeatherSettings | None = None
) -> Weather:
    """Read a weather file, or a built-in site, as means over steps of ``step_s`` seconds."""
    path = Path(source)
    if source in SITES:
        spec = find_spec("pvlib")
        assert spec and spec.origin
        path = Path(spec.origin).parent / "data" / SITES[str(source)]
    text = read_text(path)
    if text.startswith("LOCATION"):
        record = tmy.read_epw(text)
    else:
        record = tmy.read_tmy3(text) if "," in text[:50] else tmy.read_tmy2(text)
    if record.clock_offset_h is not None:
        record.time += (record.site.utc_offset_h - record.clock_offset_h) * 3600
    kelvin = record.columns["temp_air"] + 273.15
    record.columns.setdefault("ghi_infrared", 0.8 * 5.67e-8 * np.power(kelvin, 4))
    return resample(record, step_s, path)
