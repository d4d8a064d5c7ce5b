"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from cosim.files.units import CURRENCY, is_unit, tidy_unit

_MISSING = re.compile(
    r"|-+|\?+|\*+|/+|\.|m|n/?a|n\.a\.|n/e|<na>|[-+]?nan|[-+]?inf(?:inity)?|null|none|nil|missing|"
    r"no data|unavailable|unknown|err(?:or)?|#.*",
    re.I,
)
_MISSING_CODES = {-999.0, -999.9, -999.99, -6999.0, -7999.0, -9900.0, -9999.0, -9999.9, -99999.0}
_SWITCHES = {"true": "1", "on": "1", "yes": "1", "false": "0", "off": "0", "no": "0"}
_PLAIN = re.compile(r"(-?)(\d+\.?\d*)", re.A)
_NUMBER = re.compile(
    rf"([-+]?)\s*({CURRENCY})?\s*([-+]?)([.,]?\d(?:[\d.,]|[ ']\d{{3}}(?!\d))*)"
    r"(e[-+]?\d+)?(-?)\s*(.*)",
    re.I | re.A,
)
_GROUPED = r"[1-9]\d{0,2}(?:%s\d{3})+"


class Number(NamedTuple):
    """A cell taken apart. ``digits`` still has its decimal and thousands marks."""

    sign: str
    digits: str
    exponent: str = ""
    unit: str = ""

    def value(self, decimal: str) -> float | None:
        """The number if ``decimal`` is its decimal mark, or ``None`` if it cannot be."""
        whole, _, fraction = self.digits.partition(decimal)
        if whole and not whole.isdigit():
            group = r"[, ']" if decimal == "." else r"[. ']"
            if not re.fullmatch(_GROUPED % group, whole):
                return None
            whole = re.sub(group, "", whole)
        if fraction and not fraction.isdigit():
            return None
        value = float(f"{self.sign}{whole}.{fraction}{self.exponent}")
        return value if math.isfinite(value) and value not in _MISSING_CODES else math.nan


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or a word or sign for "no value"."""
    return bool(_MISSING.fullmatch(cell.replace("–", "-").replace("—", "-")))


def parse_number(cell: str) -> Number | None:
    """Take ``1.5``, ``−1,5``, ``(1.5)``, ``1.5-``, ``$1,200`` or ``21 °C`` apart."""
    if plain := _PLAIN.fullmatch(cell):
        return Number(*plain.groups())
    text = unicodedata.normalize("NFKC", cell).strip().lower()
    text = re.sub("[−–‐]", "-", text).replace("’", "'").removeprefix("'")
    text = _SWITCHES.get(text, text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match:
        return None
    before, currency, inner, digits, exponent, after, unit = match.groups("")
    sign = before + inner + after
    if len(sign) > 1 or (unit and not is_unit(unit)):
        return None
    return Number(sign, digits, exponent, tidy_unit(currency + unit))


def decimal_marks(numbers: Iterable[Number]) -> set[str]:
    """The decimal marks that some number proves: ``1,5`` proves a comma, ``1,500`` nothing."""
    marks = set()
    for number in numbers:
        if not number.digits.isdigit():
            fitting = [mark for mark in ".," if number.value(mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks
