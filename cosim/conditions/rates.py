"""The unit of a price or an emission factor, as a column's header spells it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cosim.errors import InputError
from cosim.files.units import CURRENCY

_KWH = {
    "wh": 1e-3,
    "kwh": 1.0,
    "mwh": 1e3,
    "gwh": 1e6,
    "mj": 1 / 3.6,
    "gj": 1e3 / 3.6,
    "therm": 29.3071,
    "dth": 293.071,
    "mmbtu": 293.071,
}
_KG = {"g": 1e-3, "gram": 1e-3, "kg": 1.0, "t": 1e3, "ton": 1e3, "tonne": 1e3, "lb": 0.453592}
_CENTS = (
    r"(?:euro?|us|[€$])?(?:cts?|c[eé]nt(?:s|imes?|imos?|avos?|esimi)?|¢)(?:euro?|[€$])?|"
    r"c(?:eur|[€$])|[€$]c|usc|gbx|rp|rappen|[øöo]re|pence|snt|gr|c|p"
)
_PER = r"(?:/|(?<![a-z])(?:per|pro|par|por)(?![a-z]))"
_NOT_ENERGY = r"n?m[3³]|sm[3³]|[cm]cf|l|lit(?:re|er)s?|gal(?:lons?)?|kg|[km]w"


def names_energy(header: str) -> bool:
    """Whether the header gives a unit per energy, as in ``EUR/MWh`` or ``price_p_kwh``."""
    words = _words(header)
    return any(
        word.removesuffix("s") in _KWH
        and (before == "/" or re.fullmatch(rf"{CURRENCY}|{_CENTS}|k?g", before))
        for before, word in pairwise(words)
    )


def price_factor(header: str, units: Sequence[str]) -> float | None:
    """To whole money per kWh, or ``None`` if nothing says what the money is.

    ``units`` are those found in the header and beside the numbers.
    """
    above, kwh = _fraction(header.replace("GBp", "pence"), units)
    # Short forms count only in a unit: "Price GR (EUR/MWh)" is the Greek one, and not in grosz.
    money = [above, *(word for unit in units for word in _words(unit)[:1])]
    if {"cent", "cents"} & set(_words(header)) or any(re.fullmatch(_CENTS, word) for word in money):
        return 0.01 / (kwh or 1)
    if kwh is None or (kwh == 1 and not re.fullmatch(rf"{CURRENCY}|[a-z]{{3}}", above)):
        return None
    return 1 / kwh


def emission_factor(header: str, units: Sequence[str]) -> float | None:
    """To kg per kWh, or ``None`` if no unit is named."""
    above, kwh = _fraction(header, units)
    masses = (_KG.get(word.removesuffix("s")) for word in (above, *units))
    return None if kwh is None else next(filter(None, masses), 1.0) / kwh


def _words(text: str) -> list[str]:
    text = re.sub(_PER, " / ", text.lower())
    text = re.sub(r"(?<=[km]wh)[re]\b", "", text)
    text = re.sub(r"co[2₂](?:[-_ ]?eq?(?![a-z]))?", " ", text)
    return re.findall(r"/|(?:[^\W_]|[$€£¥₹¢])+", text)


def _fraction(header: str, units: Sequence[str]) -> tuple[str, float | None]:
    """The word above the fraction's bar, and the kWh below it."""
    other = None
    for text in (header, *units):
        words = ["", *_words(text)]
        for i, word in enumerate(words[1:], 1):
            barred = words[i - 1] == "/"
            above = words[i - 1 - barred]
            counted = re.fullmatch(r"(\d*)(\D+?)s?", word)
            if counted and counted[2] in _KWH:
                count = counted[1] or (above if above.isdigit() and words[i - 2] == "/" else 1)
                return above, _KWH[counted[2]] * (int(count) or 1)
            money = re.fullmatch(CURRENCY, above)
            if (barred and money) or ((barred or money) and re.fullmatch(_NOT_ENERGY, word)):
                other = other or word
    if other:
        raise InputError(
            f"column {header!r} is per {other}, not per kWh. Set scale to 1 divided by the kWh "
            f"in one {other}, and by 100 more if it is in cents."
        )
    return "", None
