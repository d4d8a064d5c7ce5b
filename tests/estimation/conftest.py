import numpy as np
import pytest


@pytest.fixture
def office_day():
    """A day's outdoor air, sun and scheduled gains, at 10 minutes."""

    def day(random, occupied=True):
        hour = np.arange(144) / 6
        air = random.normal(4, 3) - 4 * np.cos((hour - 3) * np.pi / 12)
        sun = random.uniform(50, 500) * np.sin((hour - 7) * np.pi / 10) * (abs(hour - 12) < 5)
        return np.column_stack([air, sun, 2 + 13.0 * occupied * ((hour >= 8) & (hour < 18))])

    return day
