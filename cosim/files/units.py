"""Units as headers spell them, and temperatures in any of them."""

import re
import unicodedata
from fractions import Fraction

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError

_TEMPERATURE = {
    "C": r"(?:°|deg(?:rees?)?_?|grad|[^\x00-\x7f]{1,2}|[?*'o])?(?:c|celsius|centigrade)",
    "F": r"(?:°|deg(?:rees?)?|[^\x00-\x7f]{1,2}|[?*'o])?(?:f|fahrenheit)",
    "K": r"(?:°|deg(?:rees?)?)?(?:k|kelvin)",
}
CURRENCY = r"[$€£¥₹¢]|eur|euro|usd|gbp|chf|dkk|nok|sek|pln|czk|aud|cad|nzd|ct|cents?|p|kr"
_ATOM = (
    rf"{'|'.join(_TEMPERATURE.values())}|{CURRENCY}|°|%|percent|deg|degrees?|[kmg]?(?:wh?|j)|"
    r"[km]wh[re]|watts?|k?btu|therms?|ly|langleys?|[ckm]?m(?:2|-2|3)?|ft2|s|sec|min|h|hr|oktas?|"
    r"mph|mp/h|kmh|kph|kn|kts?|knots|"
    r"k?lu?x|mv|[hk]?pa|mb|mbar|(?:in|mm)hg|(?:k?g|t|lb)(?:co2e?q?)?"
)
_UNIT = re.compile(rf"(?:{_ATOM})(?:/(?:{_ATOM})){{0,3}}|[km]?(?:wh?|j)/?c?m-?2|ms-1|btu/hr?-?ft2")


def tidy_unit(text: str) -> str:
    """One spelling for ``[W / m²]``, ``W/m^2`` and ``w/m2``."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")).lower()
    text = re.sub(r"(?<=m)[^\x00-\x7f]?2$|(?<=m)[?\ufffd]$", "2", text.strip("()[] "))
    return re.sub(r"[\s^·()\[\]]|\*\*", "", text.replace(" per ", "/")).replace("−", "-")


def is_unit(text: str) -> bool:
    """Whether ``text`` is a unit that files of weather, prices or buildings use."""
    return len(text) < 30 and bool(_UNIT.fullmatch(split_factor(tidy_unit(text))[1]))


def split_unit(header: str) -> tuple[str, str]:
    """A header's name and tidy unit, from ``Temp (°C)``, ``Temp [C]``, ``Temp °C``, ``temp_c``."""
    header = unicodedata.normalize("NFKC", header[:300].replace("º", "°")).strip()
    brackets = list(re.finditer(r"\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}", header))
    if brackets:
        known = [found for found in brackets if is_unit(found[0][1:-1])]
        found = (known or brackets)[-1]
        name = header[: found.start()] + header[found.end() :]
        if not known and is_unit(rest := header[found.end() :]):
            return header[: found.start()].strip(), tidy_unit(rest)
        if name.strip():
            return name.strip(), tidy_unit(found[0][1:-1])
    for cut in re.finditer(r"(?:[\s_,]+in)?[\s_,/]+|(?=°)", header):
        rest = header[cut.end() :]
        for unit in (rest, rest.replace("_per_", "/").replace("_", "/"), rest.replace("_", "")):
            if cut.start() and is_unit(unit):
                return header[: cut.start()], tidy_unit(unit)
    return header, ""


def split_factor(unit: str) -> tuple[float, str]:
    """``0.1m/s``, a tidy unit in tenths, as 0.1 and ``m/s``."""
    found = re.fullmatch(r"(?:in)?(0[.,]0*1|1/10+)(\D.*)", unit)
    if found is None:
        return 1.0, unit
    return float(Fraction(found[1].replace(",", "."))), found[2]


def temperature_scale(unit: str) -> str | None:
    """``C``, ``F`` or ``K`` for a tidy unit that is one of them."""
    return next((key for key, form in _TEMPERATURE.items() if re.fullmatch(form, unit)), None)


def to_celsius(
    values: Array, unit: str, *, override: str | None = None, what: str, indoor: bool = False
) -> Array:
    """Convert by ``override``, else by ``unit``. With neither, values must look like °C or K."""
    scale = override or temperature_scale(unit)
    known = values[np.isfinite(values) & ~np.isin(values, (99, 99.9, 999, 999.9, 9999))]
    if scale is None and len(known):
        middle, high = np.percentile(known, [50, 98])
        if 200 < middle < 350:
            scale = "K"
        elif middle > (45 if indoor else 38) or (high > 52 and not indoor):
            raise InputError(
                f"{what} names no unit, and values such as {high:.0f} look like °F, not °C. Write "
                "(°F) or (°C) after its name in the header, or set temp_unit."
            )
    if scale == "F":
        return (values - 32) / 1.8
    return values - 273.15 if scale == "K" else values
