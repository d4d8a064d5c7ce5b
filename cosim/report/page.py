"""What a page consists of, and its HTML."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from cosim.files.atomic import write_atomic
from cosim.report.figures.canvas import Spec
from cosim.report.packing import Packer
from cosim.version import VERSION

ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    shown: str
    colour: str
    change: str = ""
    hatched: bool = False


@dataclass(frozen=True)
class Card:
    """One figure of the answer, for every controller."""

    title: str
    unit: str
    bars: Sequence[Bar]

    def percent(self, bar: Bar) -> float:
        longest = max(abs(other.value) for other in self.bars)
        return round(100 * abs(bar.value) / longest, 1) if longest else 0.0


@dataclass(frozen=True)
class Step:
    """A row of the bar in steps. ``bar.value`` and ``before`` are percentages of its width."""

    title: str
    bar: Bar
    before: float
    discomfort: str


@dataclass(frozen=True)
class Table:
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """The columns after these hold figures."""
    folded: str = ""
    """If given, the table opens at a click on these words."""
    sortable: bool = False
    kind = "table"


@dataclass(frozen=True)
class Chart:
    """One figure at a time, out of several named views."""

    views: dict[str, Spec]
    choice: str = ""
    """What the names of the views are."""
    zooms: dict[str, list[str]] = field(default_factory=dict)
    """Named spans of time."""
    zoomed: bool = False
    """Whether it opens on the first of them."""
    kind = "chart"


@dataclass(frozen=True)
class Code:
    content: str
    folded: str
    kind = "code"


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[str | Table | Chart | Code]
    """A string is a paragraph."""


@dataclass(frozen=True)
class Page:
    """Every string is plain text, which the template escapes."""

    title: str
    facts: Sequence[str]
    answer: str
    cards: Sequence[Card] = ()
    remark: str = ""
    notices: Sequence[str] = ()
    sections: Sequence[Section] = ()
    alerts: Sequence[str] = ()
    """These stand above all else."""
    steps: Sequence[Step] = ()
    verdicts: Sequence[str] = ()

    def charts(self) -> Iterator[Chart]:
        for section in self.sections:
            yield from (block for block in section.blocks if isinstance(block, Chart))

    def pack(self) -> str:
        """The figures, for :func:`write_page`."""
        packer = Packer()
        return packer.finish([packer.add(list(chart.views.values())) for chart in self.charts()])


def plotly_script() -> Path:
    """The plotly.js that the installed plotly ships, found without importing that."""
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def write_page(page: Page, figures: str, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    values: dict[str, Any] = {"page": page, "version": VERSION, "unbroken": unbroken}
    # A name with bytes that are no UTF-8 must not stop the report.
    body = environment.get_template("page.html").render(values).encode(errors="replace")
    # The large parts stay bytes: as text beside a θ they would take four times the memory.
    parts = [
        *(body, b'\n<script id="packed" type="text/plain">', figures.encode(), b"</script>\n"),
        *(b"<script>", plotly_script().read_bytes(), b"</script>\n"),
        *(b"<script>", (ASSETS / "page.js").read_bytes(), b"</script>\n</body>\n</html>\n"),
    ]
    write_atomic(path, b"".join(parts))


def is_report(path: Path) -> bool:
    """Whether :func:`write_page` wrote ``path``."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return b'<meta name="generator" content="cosim ' in file.read(1000)


def number(value: float | None, decimals: int, *, signed: bool = False) -> str:
    if value is None:
        return "–"
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


def percent(change: float | None) -> str:
    return "" if change is None else f"{number(100 * change, 1, signed=True)} %"


def unbroken(sentence: str) -> str:
    """``sentence`` with each figure tied to its unit, so that no line ends between them."""
    return re.sub(r"(?<=\d) (?=%|K|kWh|per m²|h\b)", "\u00a0", sentence)


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"
