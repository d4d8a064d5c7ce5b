"""What the names and descriptions of an FMU's variables suggest."""

import re
from collections.abc import Sequence

from cosim.plants.fmu.description import Variable

_SIGNALS = {  # The first that matches counts.
    "temp_dew": r"dew",
    "temp_wet_bulb": r"wet ?bul|\bt wb\b",
    "temp_sky": r"\b(t|temp\w*) (bla )?sky|sky (t|temp\w*)\b",
    "temp_air": r"dry ?bul|^temp air$|\bt(out|amb|ext|oa)\b|\boat\b"
    r"|\b(t|temp\w*) (air )?(out\w*|amb\w*|ext\w*|oa)\b"
    r"|\b(out\w*|amb\w*|ext\w*|oa) (air )?(t|temp\w*)\b",
    "ghi_infrared": r"hor ir\b|infrared",
    "dni": r"\bdni\b|dir(ect)? nor",
    "dhi": r"\bdhi\b|dif(fuse)? hor",
    "ghi": r"\bghi\b|glo(bal)? hor",
    "wall_east": r"^wall east$",
    "wall_west": r"^wall west$",
    "wall_pole": r"^wall pole$",
    "wall": r"^wall$",
    "wind_direction": r"wind? dir",
    "wind_speed": r"wind? (spe|vel)|\bv wind\b|^wind$",
    "relative_humidity": r"rel(ative)? hum|\brh\b",
    "pressure": r"\bp atm\b|(atmospheric|barometric|ambient) pressure|^pressure$",
    "solar_zenith": r"sol(ar)? zen",
    "solar_elevation": r"sol(ar)? (alt|elev)",
    "solar_time": r"sol(ar)? tim",
    "clock_time": r"clo(ck)? tim",
    "gains": r"\bgains\b|\bgai\b|internal (heat )?(gain|load)"
    r"|\bq (int|gain)\b|\bint (con|rad|lat)\b",
    "occupied": r"\bocc(upancy|upied)?$",
}
_SUN = r"\b(solar|sol|sun|irradiance|irradiation|irr)\b"

TEMPERATURE = r"\b(t|tem|temp\w*|tdb|troom|tzone|tset)\b"
ROOM = r"\b(roo|room|zon|zone|indoor|inside|tdb|troom|tzone|tair|tin|ti)\b|\bt (air|in|int)\b"
NOT_ROOM = (
    r"\b(set\w*|sp|sup\w*|ret\w*|wat\w*|rad\w*|wall|mass|sur\w*|mix\w*|dis|discharge|wea\w*|tank"
    r"|ground|ahu|hp|dhw|eva|con|ope|operative|der|start|nominal)\b"
)
OUTDOORS = r"^(?!der\b).*\b(out\w*|amb\w*|ext\w*|oa|oat|tout|tamb|dry ?bul\w*)\b"
SET_POINT = r"\b(set|setp\w*|sp|tset)\b"
SUPPLY = (
    r"\b(t?sup|supply|wat|water|hw|chw|dis|discharge|tank|dhw|hp|ahu|sat|lwt|flow|leaving|inlet)\b"
)
_OF_ROOM = r"\b(zone|room|indoor|space) (air |operative )?temp|\bt (zon|zone|roo|room)\b"
OPERATIVE = r"\boperative\b|\bt (\w+ )?ope?r?\b"
MEDIAN = r"\b(median|p 50|q 50|50 (th|pct|perc\w*))\b"
CENTRE = rf"\b(mean|avg|ave|average)\b|{MEDIAN}"
SPREAD = (
    r"\b(min|max|minimum|maximum|coldest|warmest|percentile|quantile|pct|perc|std)\b"
    r"|\b[pq] \d\d\b|\b\d+ th\b"
)
OCCUPANCY = r"\b(occ|occup\w*|people|persons?)\b"
HEATING = r"\b(hea|heat\w*|boi\w*|radiator|hp|furnace)\b"
COOLING = r"\b(coo|cool\w*|chi\w*|ac)\b"
MODULATION = r"\b(u|y|val|valve|mod\w*|signal|position|command)\b"
VALVE = r"\b(val|valve)\b"
FAN = r"\b(fan|blower|air ?flow)\b"
PUMP = r"(?<!heat )(?<!hea )\b(pum|pump)\b"
NOT_HEAT = r"\b(dam|damper|shad\w*|sha|blinds?|window|light\w*|bypass|co 2|humid\w*)\b"
HVAC = rf"\bhvac\b|{HEATING}|{COOLING}"
OTHER_LOAD = r"\b(lig|light\w*|plu|plug|appliances?|pv|solar|sol|gains?|gai|occup\w*|internal)\b"
POWER = r"\b(power|pel|ptot|phvac|elec\w*)\b|^p (tot|el|hvac)"
DELIVERED = r"\b(thermal|delivered|released|exchanged)\b"
FUEL = r"\b(gas|fuel|oil|biomass|district|boi\w*)\b"
ELECTRICITY = (
    r"\b(ele|elec\w*|el|pel|p|ptot|phvac|power|fan|pum\w*|compressor|hvac|total|e|energy)\b"
)
HEAT = r"\b(q|thermal|heat (flow|delivered))\b|^heat( |$)(?!pump)"
TOTAL = r"\b(p?tot|total)\b"
FLOOR_AREA = r"\b(a flo|floor area|a floor)$"


def words(text: str) -> list[str]:
    """``weaTDryBul_1`` gives wea, t, dry, bul and 1."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", text)]


def named(variable: Variable, pattern: str) -> bool:
    return bool(re.search(pattern, " ".join(words(variable.name))))


def says(variable: Variable, pattern: str) -> bool:
    """Whether the variable's name or its description matches."""
    return named(variable, pattern) or bool(re.search(pattern, " ".join(words(variable.about))))


def is_supply(variable: Variable) -> bool:
    """Whether a temperature is that of water or air on its way to a zone."""
    about = " ".join(words(variable.about))
    return bool(re.search(SUPPLY, about)) or (
        named(variable, SUPPLY) and not says(variable, _OF_ROOM)
    )


def signal_of(variable: Variable) -> str | None:
    """The weather or schedule signal. Names come first, as descriptions are often pasted."""
    if named(variable, SET_POINT):
        return None
    for matches in (named, says):
        for signal, pattern in _SIGNALS.items():
            if matches(variable, pattern):
                return signal
    return "ghi" if says(variable, _SUN) else None


def zone_names(temperatures: Sequence[Variable]) -> list[str]:
    """What tells the temperatures' names apart."""
    if len(temperatures) == 1:
        return ["room"]
    parts = [words(variable.name) for variable in temperatures]
    shared = set.intersection(*map(set, parts))
    names = ["_".join(word for word in part if word not in shared) for part in parts]
    if "" in names or len(set(names)) < len(names):
        return [variable.name for variable in temperatures]
    return names


def zones_of(variable: Variable, zones: Sequence[str]) -> list[str]:
    """The zones whose names are in the variable's; all of them if none is."""
    own = set(words(variable.name))
    told = set(words(variable.about)) | own
    found = [zone for zone in zones if own.issuperset(words(zone)) or zone.lower() in own]
    found = found or [zone for zone in zones if told.issuperset(words(zone))]
    return found or [zone for zone in zones if zone[:3].lower() in own] or list(zones)
