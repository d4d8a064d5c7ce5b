"""A weather file's rows, between its reader and the simulation's time axis."""

from dataclasses import dataclass, field

from cosim.arrays import Array
from cosim.files.times import YEAR_S, usual_step
from cosim.weather.series import Site

IRRADIANCE = ("ghi", "dni", "dhi")

WET = ("precipitation", "snow_depth")
"""In mm/h and cm. Only EPW files have them, and only EnergyPlus uses them."""

LABELS = {"start": 0.5, "instant": 0.0, "end": -0.5}
"""What a time stamp may name, and how many rows after it the interval's middle then lies."""


@dataclass(eq=False)
class Record:
    """Rows at the file's own step, in the units of :class:`Weather`.

    NaN is a missing value, in the columns and in what the file does not say of its site.
    """

    format: str
    site: Site
    time: Array
    """Each row's stamp, in seconds since 1970."""
    columns: dict[str, Array]
    dated: bool
    """The dates are real. Otherwise they count from the start of TYPICAL_YEAR."""
    sun_at: float = 0.0
    """Middle of the interval that the irradiance describes, in rows after the stamp."""
    air_at: float = 0.0
    """The same for every other column."""
    open_label: bool = False
    """The format leaves open which of LABELS holds, and ``sun_at`` is only the usual one."""
    clock_offset_s: Array | float | None = None
    """How far the stamps are ahead of UTC, unless they are in the site's standard time."""
    zone_applied: bool = False
    """The reader has already heeded the ``timezone`` setting."""
    layout: str = ""
    """The known source that wrote a table."""
    reading: str = ""
    """Where a table's rows came from, and their clock."""
    epw_header: tuple[str, ...] = ()
    headers: dict[str, str] = field(default_factory=dict)
    """The column that each quantity was taken from, where it was chosen by name."""
    warnings: list[str] = field(default_factory=list)

    @property
    def step_s(self) -> float:
        """The usual distance between two rows."""
        return usual_step(self.time)

    @property
    def sun_time(self) -> Array:
        """The instant that each row's irradiance describes."""
        return self.time + self.sun_at * self.step_s

    @property
    def typical(self) -> bool:
        """Whether the rows are undated and fill a year, so that they can repeat."""
        span, step = self.time[-1] - self.time[0], self.step_s
        return not self.dated and bool(YEAR_S - 2 * step <= span <= YEAR_S + 3 * step)

    def set_label(self, label: str) -> None:
        """Take the stamps as one of LABELS. Readings of the air stay at an end stamp."""
        self.sun_at = LABELS[label]
        self.air_at = (
            self.sun_at if self.format == "CSV" and not self.layout else max(self.sun_at, 0.0)
        )
