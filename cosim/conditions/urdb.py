"""Tariffs of the U.S. Utility Rate Database: an answer of OpenEI's API, or a single tariff."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import Array
from cosim.errors import InputError
from cosim.files.containers import open_text
from cosim.files.nested import is_json, load_json
from cosim.files.settings import SeriesSettings
from cosim.files.text import about

SHAPE = (12, 2, 24)
"""Of a table of rates: the month, a weekday or the weekend, and the hour."""
WINDOW_MINUTES = 15
"""Where a tariff names none."""

_MARK = re.compile(r'(?i)"(?:energyrate|demandrate|flatdemand)stru(?:cture|x)"')
_LEFT_OUT = {
    "fixedchargefirstmeter": "the fixed charge",
    "fixedmonthlycharge": "the fixed charge",
    "mincharge": "the minimum charge",
    "minmonthlycharge": "the minimum charge",
    "annualmincharge": "the yearly minimum charge",
    "demandratchetpercentage": "the demand ratchet",
    "lookbackpercent": "the demand ratchet",
    "coincidentratestructure": "the coincident demand charge",
    "demandreactivepowercharge": "the charge for reactive power",
    "energyattrs": "further terms on energy",
    "demandattrs": "further terms on demand",
    "fixedattrs": "further fixed charges",
    "fixedchargeeaaddl": "the fixed charge for each further meter",
    "energykeyvals": "further terms on energy",
    "demandkeyvals": "further terms on demand",
    "fixedkeyvals": "further fixed charges",
}
_BILLED = ("energyratestructure", "demandratestructure", "flatdemandstructure")
_OTHER_TERMS = re.compile(r".*(?:charges?|structure|keyvals|attrs|fees?|tax(?:es)?|adders?)")
"""Keys that cost money, should the database or an editor have added one."""
_GENERATION_RULES = {
    "net billing hourly": "its netting over each hour. What is drawn and fed in within one hour "
    "is billed apart",
    "buy all sell all": "that all production is sold and all consumption bought. Only the net "
    "load is billed, so PV that the site uses itself saves the full price",
}
_BILLED_RULES = ("", "net metering", "net billing instantaneous")
_TABLE_KEYS = (
    *("column", "time_column", "where", "label", "date_order", "decimal", "max_gap_hours"),
    "start",
)

Record = dict[str, Any]


@dataclass(eq=False)
class Tariff:
    """Every table has the shape SHAPE."""

    name: str
    energy: Array
    """Per kWh."""
    export: Array
    net_metering: bool = False
    demand: dict[str, Array] = field(default_factory=dict)
    """By the name of each charge: per kW, and 0 in the hours that it ignores."""
    window_minutes: int = WINDOW_MINUTES
    warnings: list[str] = field(default_factory=list)

    def describe(self, zone: str | None) -> str:
        """How it was read, in a sentence."""
        demand = [f"{name} at up to {table.max():g} per kW" for name, table in self.demand.items()]
        return (
            f"a tariff of the Utility Rate Database{f' ({self.name})' * bool(self.name)}; "
            f"{self.energy.min():g} to {self.energy.max():g} per kWh; "
            f"{', '.join(demand) or 'no demand charge'}"
            f"{f' on {self.window_minutes}-minute means' * bool(demand)}; "
            f"hours by {zone or 'standard time'}."
        )


def read_tariff(path: Path, settings: SeriesSettings) -> Tariff | None:
    """The tariff in ``path``, or ``None`` if that is some other file."""
    if path.suffix.lower() == ".xlsx":
        return None
    text = open_text(path, settings)[0]
    if not (is_json(text) and _MARK.search(text)):
        return None
    with about(path.name):
        if given := [key for key in _TABLE_KEYS if getattr(settings, key) is not None]:
            raise InputError(f"it is a tariff and no table, so {given[0]} does not apply to it.")
        tariff = _Reader(_chosen(load_json(text), settings.part)).tariff(settings)
    tariff.warnings[:] = [f"{path.name}: {warning}" for warning in dict.fromkeys(tariff.warnings)]
    return tariff


def _plain(key: str) -> str:
    """The database's download writes ``energyRateStrux`` and ``energyWeekdaySched``."""
    return re.sub("sched$", "schedule", re.sub("strux$", "structure", key.lower()))


def _title(record: Record) -> str:
    keys = ("utility", "utilityname", "name", "ratename", "label")
    return ", ".join(str(record[key]) for key in keys if record.get(key))


def _chosen(document: Any, part: str | None) -> Record:
    items = document.get("items", [document]) if isinstance(document, dict) else document
    records = [
        {_plain(key): value for key, value in item.items()}
        for item in (items if isinstance(items, list) else [])
        if isinstance(item, dict) and any(_MARK.match(f'"{key}"') for key in item)
    ]
    if not records:
        raise InputError("it names rates, but not as a tariff or as a list of them under 'items'.")
    found = [record for record in records if (part or "").casefold() in _title(record).casefold()]
    if len(found) == 1 or (len(records) == 1 and not _title(records[0])):
        return (found or records)[0]
    titles = [repr(_title(record)) for record in found or records]
    raise InputError(
        f"{len(found)} of its tariffs could be meant: {'; '.join(titles[:10])}"
        f'{"; …" * (len(titles) > 10)}. Give one\'s name or label as part = "NAME".'
    )


def _is_set(value: Any) -> bool:
    if isinstance(value, list | dict):
        return any(map(_is_set, value.values() if isinstance(value, dict) else value))
    return bool(value)


def _gist(value: Any) -> str:
    """A term's amount, or the names in a list of terms."""
    if isinstance(value, float):
        return f" = {value:g}"
    terms = [term for term in value if isinstance(term, dict)] if isinstance(value, list) else []
    names = [f"{term['key']} = {term.get('val')}"[:60] for term in terms if "key" in term]
    return f": {'; '.join(names[:5])}{'; …' * (len(names) > 5)}" if names else ""


class _Reader:
    def __init__(self, record: Record) -> None:
        self._record = record
        self._warnings: list[str] = []

    def tariff(self, settings: SeriesSettings) -> Tariff:
        record, scale = self._record, 1.0 if settings.scale is None else settings.scale
        energy, sell = np.zeros((2, *SHAPE))
        if record.get("energyratestructure"):
            tiers = self._first_tiers("energyratestructure")
            period = self._schedule("energy", len(tiers))
            self._doubt_empty("energyratestructure", tiers, period)
            energy = _rates(tiers, "energyratestructure", "rate", "adj")[period]
            sell = _rates(tiers, "energyratestructure", "sell")[period]
        else:
            self._warnings.append("it has no energyratestructure, so a kWh costs nothing.")
        if _is_set(record.get("fueladjustmentsmonthly")):
            energy = energy + self._numbers("fueladjustmentsmonthly", (12,))[:, None, None]
        energy = scale * energy + (settings.add or 0.0)
        rule = str(record.get("dgrules") or "")
        net = rule.strip().lower() == "net metering" or _is_set(record.get("usenetmetering"))
        demand = {name: scale * table for name, table in self._demand().items()}
        self._name_left_out(rule)
        export, window = energy if net else scale * sell, self._window()
        return Tariff(_title(record), energy, export, net, demand, window, self._warnings)

    def _name_left_out(self, rule: str) -> None:
        for key, value in self._record.items():
            unknown = _OTHER_TERMS.fullmatch(key) and key not in _BILLED
            if _is_set(value) and (key in _LEFT_OUT or unknown):
                part = _LEFT_OUT.get(key, "a term that is not known")
                self._warnings.append(f"left out of the bill: {part} ({key}{_gist(value)}).")
        if (plain := rule.strip().lower()) not in _BILLED_RULES:
            part = _GENERATION_RULES.get(plain, "its rule. What is fed in earns the sell rate")
            self._warnings.append(f"left out of the bill, of dgrules = {rule!r}: {part}.")

    def _doubt_empty(self, key: str, tiers: list[Record], scheduled: np.ndarray) -> None:
        for period in np.unique(scheduled):
            if all(tiers[period].get(name) in (None, "") for name in ("rate", "adj")):
                self._warnings.append(
                    f"period {period} of {key} has no rate, so its hours cost nothing. If they "
                    "should, write the rate into the file."
                )

    def _demand(self) -> dict[str, Array]:
        charges = {}
        if self._billable(key := "flatdemandstructure", "flatdemandunit", "flatdemandunits"):
            tiers = self._first_tiers(key)
            period = self._periods("flatdemandmonths", (12,), len(tiers))
            by_month = self._demand_rates(key, tiers, period)[period]
            charges["flat demand"] = np.broadcast_to(by_month[:, None, None], SHAPE)
        units = ("demandrateunit", "demandrateunits", "demandunits")
        if self._billable(key := "demandratestructure", *units):
            tiers = self._first_tiers(key)
            period = self._schedule("demand", len(tiers))
            rates = self._demand_rates(key, tiers, period)
            charges |= {f"demand period {i}": rate * (period == i) for i, rate in enumerate(rates)}
        return {name: table for name, table in charges.items() if table.any()}

    def _billable(self, key: str, *unit_keys: str) -> bool:
        if not self._record.get(key):
            return False
        unit = str(next(filter(None, map(self._record.get, unit_keys)), "kW"))
        if unit.lower() == "kva":
            self._warnings.append(f"{key} is per kVA, and is billed per kW: a power factor of 1.")
        elif unit.lower() != "kw":
            self._warnings.append(f"left out of the bill: {key}, which is per {unit}.")
            return False
        return True

    def _demand_rates(self, key: str, tiers: list[Record], scheduled: np.ndarray) -> Array:
        self._doubt_empty(key, tiers, scheduled)
        rates = _rates(tiers, key, "rate", "adj")
        if (rates < 0).any():
            self._warnings.append(f"left out of the bill: the credits (rates below 0) in {key}.")
        return np.maximum(rates, 0.0)

    def _window(self) -> int:
        minutes = self._record.get("demandwindow") or WINDOW_MINUTES
        if minutes in range(1, 1441) and 1440 % minutes == 0:
            return int(minutes)
        self._warnings.append(
            f"its demandwindow of {minutes!r} minutes does not divide a day: {WINDOW_MINUTES} are "
            "used."
        )
        return WINDOW_MINUTES

    def _first_tiers(self, key: str) -> list[Record]:
        periods, first, limits = self._record[key], [], []
        for period in periods if isinstance(periods, list) else [True]:
            tiers = next(iter(period.values()), []) if isinstance(period, dict) else period or []
            if not (isinstance(tiers, list) and all(isinstance(tier, dict) for tier in tiers)):
                raise InputError(f"{key} must be a list of periods, each a list of tiers.")
            first.append(tiers[0] if tiers else {})
            if len(tiers) > 1:
                limits.append((_rates(tiers[:1], key, "max")[0], str(tiers[0].get("unit", ""))))
        if limits:
            most, unit = min(limits)
            unit = unit or ("kWh" if key.startswith("energy") else "kW")
            self._warnings.append(
                f"left out of the bill: the higher tiers of {key}. All is billed at the first, "
                f"which ends at {most:g} {unit}."
            )
        return first

    def _schedule(self, kind: str, count: int) -> np.ndarray:
        keys = [f"{kind}{days}schedule" for days in ("weekday", "weekend")]
        return np.stack([self._periods(key, (12, 24), count) for key in keys], axis=1)

    def _periods(self, key: str, shape: tuple[int, ...], count: int) -> np.ndarray:
        if count == 1 and not self._record.get(key):
            return np.zeros(shape, int)
        periods = self._numbers(key, shape)
        if (unknown := ~np.isin(periods, np.arange(count))).any():
            raise InputError(
                f"{key} names period {periods[unknown][0]:g}, but there are rates only for the "
                f"periods 0 to {count - 1}."
            )
        return periods.astype(int)

    def _numbers(self, key: str, shape: tuple[int, ...]) -> Array:
        try:
            values = np.array(self._record.get(key), dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != shape or not np.isfinite(values).all():
            each = "a number" if len(shape) == 1 else "a list of 24 numbers"
            raise InputError(f"{key} must have {each} for each of the 12 months.")
        return values


def _rates(tiers: list[Record], key: str, *names: str) -> Array:
    """The sum of the entries ``names`` in each tier. One that is missing is 0."""
    try:
        rates = [sum(float(tier.get(name) or 0) for name in names) for tier in tiers]
    except (TypeError, ValueError):
        rates = [math.nan]
    if not np.isfinite(rates).all():
        raise InputError(f"in {key}, some {' or '.join(names)} is not a number.")
    return np.array(rates)
