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
    temp_unit: Literal["C", "F", "K"] | None = None
    """The unit of every temperature that ``units`` does not name."""
    label: Literal["start", "instant", "end"] = "start"
    """Which point of its interval a row's time stamp names. Zone temperatures are instants."""
    max_gap_hours: float = Field(2.0, ge=0, le=24 * 31)
    """A signal that lapses for longer breaks the log, whose longest piece is used."""
