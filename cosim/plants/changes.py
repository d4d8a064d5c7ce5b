"""When a scheduled change of a plant takes effect."""

from collections.abc import Sequence
from datetime import timedelta

from cosim.errors import InputError
from cosim.weather.series import Weather


def change_steps(dates: Sequence[str], weather: Weather, first_step: int, steps: int) -> list[int]:
    """The simulation step at which each ``MM-DD`` begins.

    That is the first time the simulation meets the date within or after the weather's data. A
    date that it does not meet gives 0 if it has passed already, and otherwise ``steps``.
    """
    per_day = 86_400 // weather.step_s
    first, end = first_step // per_day, -(-(first_step + steps) // per_day)
    calendar = [
        f"{weather.first_day + timedelta(day % weather.days if weather.typical else day):%m-%d}"
        for day in range(end)
    ]
    found = []
    for date in dates:
        days = [day for day, name in enumerate(calendar) if name == date]
        ahead = [day for day in days if day >= first]
        found.append((ahead[0] - first) * per_day if ahead else 0 if days else steps)
    if found != sorted(found):
        raise InputError(
            f"[[plant.changes]]: the dates {', '.join(dates)} are not in the order in which the "
            "run meets them. Each change builds on the one before, so list them in that order."
        )
    return found
