"""What a known source's files hold, which they need not say themselves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Layout:
    """Patterns match a whole header, in any letter case, with or without its unit.

    The default is a table of no known source.
    """

    name: str = ""
    headers: tuple[str, ...] = ()
    """The file is of this source if it has all of these."""
    title: str = ""
    """And if a line above the header has this."""
    time: str = ""
    """The column of time stamps, among several."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    zone: str | None = None
    """The clock that the source always uses."""
    usual_zone: str | None = None
    """The clock that it uses unless asked for another, so that ``timezone`` overrides it."""
    label: Literal["start", "instant", "end"] | None = None
    columns: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For each quantity, its header and its unit. A price ``per MWh`` is in any whole money."""
    where: Mapping[str, str] = field(default_factory=dict)
    """The rows to keep, unless the user names other values of these columns."""
    changes_only: bool = False
    """It writes a row when a value changes."""
    prepare: Callable[[Any], Any] | None = None
    """From ``Table`` to ``Table``, for what the fields above cannot say."""
