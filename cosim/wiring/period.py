"""From ``[run]`` to the days that are simulated."""

from datetime import timedelta

from cosim.errors import InputError
from cosim.scenario.period import RunSection
from cosim.weather.series import Weather

MAX_STEPS = 6_000_000


MAX_ZONE_STEPS = 60_000_000


def scored_days(section: RunSection, weather: Weather) -> range:
    """The days to score, counted from the weather's first."""
    dates = [weather.first_day + timedelta(day) for day in range(weather.days)]
    covers = f"{weather.path.name} covers {dates[0]} to {dates[-1]}"
    first: int | None = 0
    if section.start is not None:
        wanted = section.start[-5:] if weather.typical else section.start
        first = next((i for i, day in enumerate(dates) if str(day).endswith(wanted)), None)
    if first is None:
        cause = "a typical year has no 29 February" if weather.typical else covers
        raise InputError(f"The run cannot start on {section.start}: {cause}. Change --start.")
    left = weather.days - first
    days = section.days or left
    if days > left and not weather.typical:
        raise InputError(
            f"{covers}, which leaves {left} days from {dates[first]}, not {days}. "
            "Lower --days: only a whole typical year repeats."
        )
    return range(first, first + days)


def check_length(steps: int, zones: int) -> None:
    """Refuse a run whose conditions would not fit in memory."""
    limit = min(MAX_STEPS, MAX_ZONE_STEPS // max(zones, 1))
    if steps > limit:
        raise InputError(
            f"The run would have {steps:,} steps; the limit for {zones} zone(s) is {limit:,}. "
            "Lower --days, or raise [run] step_s."
        )
