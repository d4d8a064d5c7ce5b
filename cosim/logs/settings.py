"""How a building's logged file is read."""

from typing import Literal

from pydantic import Field

from cosim.files.settings import TableSettings


class LogSettings(TableSettings):
    """How ``cosim identify --data`` reads its file."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The header of each signal that is not found by its name."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each signal whose header gives none, or a wrong one."""
    factors: dict[str, float] | None = None
    """Multiplies each power that it names: -1 for a meter that counts cooling as positive."""
    temp_unit: Literal["C", "F", "K"] | None = None
    """The unit of every temperature that ``units`` does not name."""
    label: Literal["start", "instant", "end"] | None = None
    """Which point of its interval a row's stamp names: ``start``, unless the file tells."""
    rated_kw: dict[str, float] | None = None
    """The power while it runs, of each signal that is logged as run time, on and off, or %."""
    changes_only: bool | None = None
    """A value holds until the next. By default so where the stamps keep no pace."""
    max_gap_hours: float = Field(2.0, ge=0, le=24 * 31)
    """A signal that lapses for longer breaks the log, whose longest piece is used."""
