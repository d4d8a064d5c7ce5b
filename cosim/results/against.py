"""A run's figures against a baseline's: what it saves, and what it makes worse."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

Kpis = Mapping[str, Any]

COST, GROSS = "cost_per_m2", "cost_gross_per_m2"
NEAR_ZERO = 0.2
"""A bill below this share of its gross amount is mostly what earnings happen to leave over."""
RISE = 0.02
"""A smaller rise of a figure is not worth a sentence."""


def saving(own: Kpis, base: Kpis, key: str = COST) -> float | None:
    """The share of the baseline's figure that is saved, or ``None`` where that would mislead."""
    key = COST if key == "cost" else key
    netted = key in (COST, "objective_per_m2")
    if base[key] <= NEAR_ZERO * base.get(GROSS, 0.0) * netted or own[key] < 0:
        return None
    return float(1 - own[key] / base[key])


def savings(own: Kpis, base: Kpis | None) -> dict[str, float | None]:
    """The columns that a table has beside the figures."""
    if base is None or own["days"] != base["days"]:
        return {"cost_saving": None, "cost_saved_per_m2": None}
    return {"cost_saving": saving(own, base), "cost_saved_per_m2": base[COST] - own[COST]}


def change_text(share: float | None, saved: float, unit: str = "per m²") -> str:
    """A saving as a signed change: in per cent, or else as the amount."""
    return f"{-saved:+z,.4f} {unit}" if share is None else f"{-100 * share:+.1f} %"


class Watched(NamedTuple):
    """A figure that a saving may hide."""

    title: str
    unit: str
    least: float
    """The smallest rise that counts, in ``unit``."""
    scale: float = 1.0


WATCHED = {
    "peak_electricity_kw_per_m2": Watched("the peak of electricity", "W/m²", 0.1, 1e3),
    "peak_fuel_kw_per_m2": Watched("the peak of fuel", "W/m²", 0.1, 1e3),
    "peak_kw_per_m2": Watched("the peak", "W/m²", 0.1, 1e3),
    "peak_import_kw": Watched("the site's peak import", "kW", 0.1),
    "battery_cycles": Watched("the battery's use", "full cycles", 0.5),
    "cold_draws": Watched("cold draws", "draws", 0.5),
    "starts_per_day": Watched("starts of equipment", "a day", 0.1),
    "unventilated_h": Watched("occupied time without outdoor air", "h", 0.1),
    "unventilated_person_h": Watched("people's time without outdoor air", "person-hours", 0.1),
    "humid_h": Watched("occupied time in humid air", "h", 0.1),
    "discomfort_occupied_kh": Watched("discomfort while occupied", "K·h", 0.1),
}


class Rise(NamedTuple):
    figure: Watched
    before: float
    after: float

    def text(self, baseline: str = "") -> str:
        title, unit = self.figure[:2]
        # Beyond a doubling, the two figures say more than a percentage does.
        by = f" by {100 * (self.after / self.before - 1):.0f} %," if self.modest else ""
        under = f" under {baseline}" if baseline else ""
        return f"{title}{by} from {self.before:,.1f}{under} to {self.after:,.1f} {unit}"

    @property
    def modest(self) -> bool:
        return self.after < 2 * self.before


def rises(own: Kpis, base: Kpis) -> list[Rise]:
    """Each watched figure that both runs have, and that is higher in ``own``."""
    risen = {
        figure.title: Rise(figure, before, after)
        for figure, before, after in _pairs(own, base)
        if after - before > max(RISE * before, figure.least)
    }
    return list(risen.values())


def worse_sentence(name: str, own: Kpis, baseline: str, base: Kpis) -> str:
    """Empty if nothing got worse."""
    clauses = [rise.text("" if i else baseline) for i, rise in enumerate(rises(own, base))]
    return f"{name} raises {'; '.join(clauses)}." if clauses else ""


def _pairs(own: Kpis, base: Kpis) -> Iterator[tuple[Watched, float, float]]:
    watched = dict(WATCHED)
    if not own.get("fuel_kwh_per_m2") and not base.get("fuel_kwh_per_m2"):
        watched["peak_electricity_kw_per_m2"] = watched["peak_kw_per_m2"]  # Stated once.
    mine, theirs = (kpis.get("starts_per_day_by_actuator", {}) for kpis in (own, base))
    starts = WATCHED["starts_per_day"]
    if mine and theirs:
        # Sums over unlike actuators do not compare, and a sum can hide the one that wears.
        del watched["starts_per_day"]
    for key, figure in watched.items():
        if key in own and key in base:
            yield figure, figure.scale * base[key], figure.scale * own[key]
    if shared := [name for name in mine if name in theirs]:
        worst = max(shared, key=lambda name: mine[name] - theirs[name])
        if len(shared) > 1:
            yield starts, sum(map(theirs.get, shared)), sum(map(mine.get, shared))
        yield starts._replace(title=f"starts of {worst}"), theirs[worst], mine[worst]
