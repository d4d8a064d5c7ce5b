from datetime import date
from pathlib import Path

import numpy as np
import pytest

from cosim.scenario.conditions import ComfortSection, ScheduleSection, TariffSection
from cosim.signals import WEATHER_CHANNELS
from cosim.weather.series import Site, Weather
from cosim.wiring.conditions import build_conditions


@pytest.fixture
def conditions():
    """Conditions in Zurich from a day of ``year``; without one, of a typical year."""

    def build(day=0, days=7, *, year=None, step_s=3600, zones=("room",), lead=0, **tables):
        per_day = 86_400 // step_s
        rng = np.random.default_rng(0)
        columns = {name: rng.uniform(400, 600, 365 * per_day) for name in WEATHER_CHANNELS}
        site, first = Site("", 47.4, 8.5, 1), date(year or 2001, 1, 1)
        weather = Weather(
            site, first, step_s, columns, not year, "CSV", Path("w"), dated=bool(year)
        )
        return build_conditions(
            TariffSection(**tables.get("tariff", {})),
            ComfortSection(**tables.get("comfort", {})),
            ScheduleSection(**tables.get("schedule", {})),
            weather,
            day * per_day,
            days * per_day,
            zones,
            lead_steps=lead * per_day,
        )

    return build
