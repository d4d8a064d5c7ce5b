"""Prices as markets and suppliers publish them."""

import re
from dataclasses import replace

from cosim.files.layout import Layout
from cosim.files.table import Table

_CENTRAL_EUROPE = "Europe/Berlin"


def _price(header: str, unit: str) -> dict[str, tuple[str, str]]:
    return {"price": (header, unit)}


def _ercot_quarters(table: Table) -> Table:
    """Real-time rows count the hours from 1, and the quarters of each from 1."""
    hour, quarter = (table.numbers(name) for name in ("DeliveryHour", "DeliveryInterval"))
    minutes = (hour - 1) * 60 + quarter * 15
    return table.with_column("Time ending", [f"{m // 60:02.0f}:{m % 60:02.0f}" for m in minutes])


def _nyiso_label(table: Table) -> Table:
    """Hourly rows are stamped at their start, and five-minute rows at their end."""
    within = any(re.search(r"[ T]\d\d?:(?!00)", cell) for cell in table.cells("Time Stamp"))
    return replace(table, layout=replace(table.layout, label="end" if within else "start"))


_ERCOT = Layout(
    "ERCOT",
    ("Delivery ?Date", "Hour ?Ending", "Settlement ?Point ?Price|LMP"),
    date_order="mdy",
    zone="America/Chicago",
    label="end",
    columns=_price("Settlement ?Point ?Price|LMP", "USD/MWh"),
)
_NORD_POOL_AREA = r"SYS|[A-Z]{2,3}\d?|DE-LU|Oslo|Kr\.sand|Bergen|Molde|Tr\.heim|Troms.{1,2}"

LAYOUTS = (
    Layout(
        "ENTSO-E",
        ("MTU", "(?:Day-ahead )?Price"),
        time="MTU",
        date_order="dmy",
        columns=_price("(?:Day-ahead )?Price", "per MWh"),
    ),
    Layout(
        "Nord Pool elspot",
        ("Hours",),
        title="Elspot Prices",
        date_order="dmy",
        zone=_CENTRAL_EUROPE,
        columns=_price(_NORD_POOL_AREA, "per MWh"),
    ),
    Layout(
        "Nord Pool data portal",
        (r"Delivery Start \(CET\)", r"Delivery End \(CET\)"),
        date_order="dmy",
        zone=_CENTRAL_EUROPE,
        columns=_price(rf"\S+ Price|{_NORD_POOL_AREA}", "per MWh"),
    ),
    Layout(
        "Nord Pool API",
        ("deliveryStart", "deliveryEnd"),
        time="deliveryStart",
        columns=_price(f"price|{_NORD_POOL_AREA}", "per MWh"),
    ),
    Layout(
        "Energinet",
        ("(?:Hour|Time)(?:UTC|DK)", "(?:Spot|DayAhead)Price(?:EUR|DKK)"),
        usual_zone="Europe/Copenhagen",
        columns=_price("(?:Spot|DayAhead)Price(?:EUR|DKK)", "per MWh"),
    ),
    Layout(
        "SMARD",
        (
            "Datum von|Anfang|Start(?: date)?",
            r".*\[.{1,3}/MWh\] (?:Original|Berechnete|Calculated).*|Deutschland/Luxemburg",
        ),
        zone=_CENTRAL_EUROPE,
    ),
    Layout(
        "Energy-Charts",
        ("unix_seconds", "price"),
        time="unix_seconds",
        columns=_price("price", "per MWh"),
    ),
    Layout(
        "aWATTar",
        ("start_timestamp", "marketprice"),
        time="start_timestamp",
        columns=_price("marketprice", "per MWh"),
    ),
    Layout("Tibber", ("startsAt", "total"), time="startsAt", columns=_price("total", "per kWh")),
    Layout(
        "Octopus API",
        ("valid_from", "value_inc_vat"),
        time="valid_from",
        columns=_price("value_inc_vat", "p/kWh"),
    ),
    Layout(
        "Octopus Agile",
        ("Period from", "Agile Import price"),
        date_order="dmy",
        usual_zone="Europe/London",
        columns={
            "price": ("Agile Import price", "p/kWh"),
            "export": ("Agile Export price", "p/kWh"),
        },
    ),
    Layout(
        "EMHASS",
        ("unit_load_cost", "unit_prod_price"),
        columns={"price": ("unit_load_cost", "per kWh"), "export": ("unit_prod_price", "per kWh")},
    ),
    Layout(
        "AEMO",
        ("SETTLEMENTDATE", "RRP"),
        time="SETTLEMENTDATE",
        zone="UTC+10:00",
        label="end",
        columns=_price("RRP", "AUD/MWh"),
    ),
    Layout(
        "CAISO OASIS",
        ("INTERVALSTARTTIME_GMT", "LMP_TYPE"),
        time="INTERVALSTARTTIME_GMT",
        columns=_price("MW|PRC|VALUE", "USD/MWh"),
        where={"LMP_TYPE": "LMP"},
    ),
    Layout("ComEd", ("millisUTC", "price"), label="end", columns=_price("price", "cents/kWh")),
    _ERCOT,
    replace(
        _ERCOT,
        headers=(
            "Delivery ?Date",
            "Delivery ?Hour",
            "Delivery ?Interval",
            "Settlement ?Point ?Price",
        ),
        prepare=_ercot_quarters,
    ),
    Layout(
        "NYISO OASIS",
        ("Eastern Date Hour", ".* LBMP"),
        date_order="mdy",
        zone="America/New_York",
        columns=_price(".* LBMP", "USD/MWh"),
    ),
    Layout(
        "NYISO",
        ("Time Stamp", "PTID", "LBMP"),
        date_order="mdy",
        zone="America/New_York",
        columns=_price("LBMP", "USD/MWh"),
        prepare=_nyiso_label,
    ),
    Layout(
        "SPP",
        ("GMTIntervalEnd", "Settlement Location", "LMP"),
        time="GMTIntervalEnd",
        date_order="mdy",
        label="end",
        columns=_price("LMP", "USD/MWh"),
    ),
    Layout(
        "PJM Data Miner",
        ("datetime_beginning_utc", "total_lmp_(?:da|rt)"),
        time="datetime_beginning_utc",
        date_order="mdy",
        columns=_price("total_lmp_(?:da|rt)", "USD/MWh"),
    ),
)
