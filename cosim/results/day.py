"""One simulated day, as it is scored."""

from dataclasses import dataclass, field

from cosim.arrays import Array
from cosim.conditions.meter import Billed
from cosim.signals import Samples


@dataclass(eq=False)
class Day:
    """One simulated day, a row per step. Row ``i`` is step ``start + i``."""

    start: int
    temperature: Array
    """At the start of each step."""
    command: Array
    """NaN where the plant's own controls acted."""
    applied: Array
    applied_before: Array | None
    """The last input of the day before."""
    heat: Array
    """NaN where the plant does not meter it."""
    electricity: Array
    fuel: Array
    step_ms: Array
    """The time of the controller's whole step."""
    sensed: Array | None = None
    """What the controller was shown of ``temperature``, where sensors err."""
    samples: Samples = field(init=False)
    """The whole day as finely as the plant tells it, counted from its first instant."""
    billed: Billed | None = None
    """Where the site's meter makes out the electricity bill."""
    tallies: dict[str, float] = field(default_factory=dict)
    trace: dict[str, Array] = field(default_factory=dict)
    summary: dict[str, float | str] = field(default_factory=dict)
