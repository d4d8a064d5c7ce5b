"""One reader per weather format, and the choice among them by a file's content."""

import re
import warnings
from collections.abc import Callable

from cosim.errors import InputError
from cosim.files.read import parse_table
from cosim.weather.formats import mos, services, station, tmy
from cosim.weather.record import Record
from cosim.weather.settings import WeatherSettings

_FOREIGN_FAULTS = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RuntimeError,
)
"""What pvlib and pandas raise on a damaged file."""

_STANDARD: tuple[tuple[str, str, Callable[[str], Record]], ...] = (
    ("EPW", r'(?im)^"?LOCATION"?[,;\t][\s\S]*^"?(?:DATA PERIODS|DESIGN COND)', tmy.read_epw),
    ("TMY3", r'(?i)\A.*\n"?Date \(MM/DD/YYYY\)"?[,;\t]"?Time \(HH:MM\).*ETR', tmy.read_tmy3),
    ("TMY2", r"\A\s*\d{5} .* [NS] +\d+ +\d+ +[EW] +\d+ +\d+ +-?\d+ *\n \d{16}", tmy.read_tmy2),
    ("PVGIS JSON", r'\A\s*\{[\s\S]*"tmy_hourly"', services.read_pvgis_json),
)
_TABLES: tuple[tuple[str, Callable[[str], Record]], ...] = (
    (r"\ALatitude \(decimal degrees\):[\s\S]*\ntime\(UTC\),", services.read_pvgis_csv),
    (r"\ASource,.*Local Time Zone.*\nNSRDB,.*\nYear,Month,Day,Hour,Minute", services.read_nsrdb),
)


def read_record(text: str, name: str, settings: WeatherSettings, part: str = "") -> Record:
    """The rows of the file ``name``, whose text may be in any known format."""
    text = text.lstrip("\n")
    head = text[:20_000]
    if re.search(r"(?m)^\s*(?:double|float)\s+\w+\s*\(\s*\d+\s*,\s*\d+\s*\)", head):
        return mos.read_mos(text, settings)
    if re.match(r"\s*<(?:!doctype|html|\?xml)", head, re.I):
        raise InputError("it is a web page or XML, not weather. Download the raw file.")
    with warnings.catch_warnings(action="ignore"):
        for kind, pattern, reader in _STANDARD:
            if re.search(pattern, head):
                try:
                    return reader(text)
                except InputError:
                    raise
                except _FOREIGN_FAULTS as error:
                    cause = str(error).strip().split("\n")[0][:120]
                    raise InputError(
                        f"it starts as {kind} does, but is damaged or not complete "
                        f"({type(error).__name__}: {cause}). Get the file again."
                    ) from None
        for pattern, reader in _TABLES:
            if re.search(pattern, head) and not (settings.columns or settings.where):
                try:
                    return reader(text)
                except _FOREIGN_FAULTS:
                    # pvlib takes these only as downloaded. The table reader names a bad line.
                    break
    return station.read_station(parse_table(text, name, settings, part), settings)
