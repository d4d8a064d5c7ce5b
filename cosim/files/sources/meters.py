"""Loads as grid operators and inverters export them, where the headers alone do not tell."""

from dataclasses import replace

from cosim.files.layout import Layout
from cosim.files.table import Table


def _renamed(table: Table, old: str, new: str) -> Table:
    return replace(table, names=[new if name == old else name for name in table.names])


def _enedis(table: Table) -> Table:
    """Only the export details say that a curve is one of production."""
    produced = any(cell.lower() == "production" for row in table.preamble for cell in row)
    return _renamed(table, "Valeur", "Production") if produced else table


def _solaredge(table: Table) -> Table:
    """A site's energy and power are what it produces. Its details name a meter for each list."""
    own = table.part in ("energy.values", "power.values")
    return table.with_column("type", ["Production"] * len(table.lines)) if own else table


LAYOUTS = (
    Layout("Enedis", ("Horodate", "Valeur"), time="Horodate", label="end", prepare=_enedis),
    Layout("SolarEdge", ("date", "value"), title="^timeUnit: ", prepare=_solaredge),
    Layout(
        "Fluvius",
        (r"(?:From|Van) \(dat(?:e|um)\)", "EAN.code", "Register", "Volume"),
        date_order="dmy",
        zone="Europe/Brussels",
    ),
)
