"""What a meter's column or register measures, by the words that utilities and inverters use."""

import re
from typing import Literal

from cosim.files.units import is_unit, split_unit

Role = Literal["consumption", "production", "import", "export", "net"]
FEEDING = ("production", "export")

_NO_LOAD = re.compile(
    r"price|preis|prijs|\bprix|cost|kosten|co[2₂]|carbon|emission|\bgas\b|\bwater\b(?! ?heat)|"
    r"r[eé]activ|blind|apparent|\bk?va(?:rh?|h)?\b|voltage|\btemp|\bsoc\b|factor|frequen|radia"
)
_OWN_USE = re.compile(r"self.?(?:consum|us)|eigenverbr|autocons|dire[ck]t")
_INNER = re.compile(rf"{_OWN_USE.pattern}|batter|powerwall|heat|cool|\bdhw\b")
"""Flows within the site, and heat."""
_WORDS: dict[Role, re.Pattern[str]] = {
    "export": re.compile(
        r"export|fe+d.?in|to (?:the )?grid|(?:ein)?speis|in[jy]ec|teruglever|surplus|return|"
        r"immess|vertid|exc[eé]dent|\bsold\b|received|\b2\.8\.\d|grid ms.tot wh out"
    ),
    "import": re.compile(
        r"import|from (?:the )?grid|grid (?:consum|us)|offtake|afname|bezug|bezogen|purchas|"
        r"bought|delivered|\blevering|pr[eé]l[eè]v|soutir|\b1\.8\.\d|tot wh in"
    ),
    "production": re.compile(
        r"produ[ckz]|prodott|genera(?!l)|\bpv|solar|yield|erzeug|ertrag|opwek|photovolt|"
        r"inverter|tot wh out|^gg$"
    ),
    "consumption": re.compile(
        r"consum|consomm|verbrauch|verbruik|forbru|förbruk|usage|\bused?\b|\bload|demand|"
        r"^(?:home|house|gc)$"
    ),
}
_NET = re.compile(r"\bnet(?:to)?\b|saldo|^grid(?: power| energy)?$")
_REGISTER = re.compile(
    r"\b(?:(?:t|l|f|e|b|tariff?|rate|phase) ?\d|phase [abc]|day|night|dag|nacht|jour|nuit|"
    r"(?:off|on|mid)?.?peak|shoulder|dal|piek|ht|nt|hp|hc|(?:high|low|normal) tariff)\b|"
    r"(?<=\b[12]\.8\.)[1-9]|(?<=delivered )\d|(?<=returned )\d"
)
_TOTAL = re.compile(r"\btotal\b|(?<=\b[12]\.8\.)0")


def _words(header: str) -> str:
    name, unit = split_unit(header)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name if is_unit(unit) else header)
    return spaced.lower().strip()


def is_no_load(header: str) -> bool:
    """Whether the name is that of money, gas, reactive power or the like."""
    return bool(_NO_LOAD.search(_words(header)))


def role_of(header: str) -> Role | None:
    """``None`` if the name does not tell, or is that of a flow within the site."""
    words = _words(header)
    if _INNER.search(words) or is_no_load(header):
        return None
    found = [role for role, pattern in _WORDS.items() if pattern.search(words)]
    if found[:2] == ["export", "import"]:
        return "net"
    if found == ["production", "consumption"]:
        return None
    if _NET.search(words) and found in ([], ["consumption"]):
        return "net"
    return found[0] if found else None


def is_own_use(header: str) -> bool:
    """Whether it is the part of the production that is also part of the consumption."""
    return bool(_OWN_USE.search(_words(header)))


def is_register(header: str) -> bool:
    """Whether the name is that of one tariff period or phase, as ``Import T1`` is."""
    return bool(_REGISTER.search(_words(header)))


def stem(header: str) -> str:
    """What the registers of one quantity and their total have in common."""
    return re.sub(r"\W", "", _TOTAL.sub("", _REGISTER.sub("", _words(header))))
