"""The table inside an XML document: an answer of ENTSO-E's API, or a Green Button download."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from cosim.errors import InputError
from cosim.files.layout import Layout
from cosim.files.table import Table, check_size
from cosim.files.text import about

MAX_XML_CHARS = 50_000_000

_WATT_HOURS = "72"
_FLOWS = {"1": "Import", "19": "Export", "4": "Net"}
"""Green Button's codes: of the unit, and of the direction as the customer sees it."""


def is_xml(text: str) -> bool:
    """Whether ``text`` starts as XML does, and not as a header such as ``<time>,<price>``."""
    return bool(re.match(r"\s*<(?:\?xml|!|[\w:]+\s+xmlns|[\w:]+>\s*<)", text[:2000]))


def parse_xml(text: str, source: str) -> Table:
    """A row for each interval."""
    with about(source):
        if len(text) > MAX_XML_CHARS or "<!ENTITY" in text:
            raise InputError(
                f"XML may have up to {MAX_XML_CHARS / 1e6:g} MB, and no entities of its own. Cut "
                "it to what you need, or save it as CSV."
            )
        try:
            # Answers that were saved one after another are one document.
            root = ElementTree.fromstring("<all>" + re.sub(r"<\?xml .*?\?>", "", text) + "</all>")
            if root.find(".//{*}Period/{*}Point/{*}price.amount") is not None:
                return _entsoe(root, source)
            if root.find(".//{*}IntervalReading") is not None:
                return _green_button(root, source)
        except InputError:
            raise
        except (ElementTree.ParseError, ValueError, OverflowError, OSError) as error:
            raise InputError(
                f"it is a web page, or XML that is damaged or cut off ({error}). Get it again."
            ) from None
        if reason := _text(root, "Reason/{*}text"):
            raise InputError(f"it holds no data, but the answer {reason[:200]!r}. Ask again.")
        raise InputError(
            "it is XML, but neither ENTSO-E's prices nor Green Button's readings. Save it as CSV."
        )


def _text(node: Element, path: str) -> str:
    return node.findtext(f".//{{*}}{path}", "").strip()


def _entsoe(root: Element, source: str) -> Table:
    rows = []
    for series in root.iterfind(".//{*}TimeSeries"):
        unit = _text(series, "price_Measure_Unit.name").replace("MWH", "MWh")
        unit = f"{_text(series, 'currency_Unit.name') or 'EUR'}/{unit or 'MWh'}"
        area = _text(series, "in_Domain.mRID")
        sequence = _text(series, "classificationSequence_AttributeInstanceComponent.position")
        for period in series.iterfind("{*}Period"):
            labels = [unit, area, _text(period, "resolution"), sequence or "1"]
            for time, price in _points(period, repeats=_text(series, "curveType") != "A01"):
                rows.append([time.isoformat(), price, *labels])
            check_size(source, len(rows), 6)
    layout = Layout("ENTSO-E API", time="start", columns={"price": ("price", "per MWh")})
    names = ["start", "price", "unit", "area", "resolution", "sequence"]
    return Table.of_rows(source, names, rows, layout)


def _points(period: Element, *, repeats: bool) -> Iterator[tuple[datetime, str]]:
    """With ``repeats``, a position that is absent has the price of the one before."""
    start, end = (datetime.fromisoformat(_text(period, key)) for key in ("start", "end"))
    if not (
        found := re.fullmatch(r"PT([1-9]\d*)([MH])", resolution := _text(period, "resolution"))
    ):
        raise InputError(f"its resolution {resolution!r} is not one of minutes or hours.")
    step = timedelta(minutes=int(found[1]) * (60 if found[2] == "H" else 1))
    points = period.iterfind("{*}Point")
    prices = {int(_text(point, "position")): _text(point, "price.amount") for point in points}
    check_size("it", count := (end - start) // step, 6)
    price = ""
    for position in range(count):
        price = prices.get(position + 1, price if repeats else "")
        yield start + position * step, price


def _green_button(root: Element, source: str) -> Table:
    rows = []
    for kind, block in _blocks(root):
        if _text(kind, "uom") != _WATT_HOURS or _text(kind, "commodity") == "7":  # 7 is gas.
            continue
        flow = _FLOWS.get(_text(kind, "flowDirection") or "1", "Other")
        size = 10.0 ** int(_text(kind, "powerOfTenMultiplier") or 0)
        for reading in block.iterfind(".//{*}IntervalReading"):
            start = datetime.fromtimestamp(float(_text(reading, "start")), UTC)
            value = _text(reading, "value")
            energy = f"{float(value) * size:.6f}" if value else ""
            rows.append([start.isoformat(), flow, energy, _text(reading, "duration")])
    if not rows:
        raise InputError("it has no readings of electricity in Wh. Download those.")
    names = ["start", "register", "energy (Wh)", "duration (s)"]
    return Table.of_rows(source, names, rows, Layout("Green Button", time="start"))


def _blocks(root: Element) -> Iterator[tuple[Element, Element]]:
    """Each entry of readings after its ``ReadingType``, to which a ``MeterReading`` links it."""

    def links(entry: Element, relation: str) -> list[str]:
        return [x.get("href", "") for x in entry.iterfind("{*}link") if x.get("rel") == relation]

    def having(tag: str) -> list[Element]:
        return [e for e in root.iterfind(".//{*}entry") if e.find(f".//{{*}}{tag}") is not None]

    kinds, meters = having("ReadingType"), having("MeterReading")
    for block in having("IntervalReading"):
        own = [link + "/" for link in links(block, "self") + links(block, "up")]
        related = {
            link
            for meter in meters
            for link in links(meter, "related")
            if any(x.startswith(f"{y}/") for x in own for y in links(meter, "self"))
            or set(links(block, "up")) & set(links(meter, "related"))
        }
        found = [kind for kind in kinds if len(kinds) == 1 or related & set(links(kind, "self"))]
        if len(found) != 1:
            raise InputError("it does not say what its readings measure. Download it as CSV.")
        yield found[0], block
