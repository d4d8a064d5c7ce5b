from datetime import date
from pathlib import Path

import pytest

from cosim.errors import InputError
from cosim.plants.energyplus.calendar import Calendar, special_days
from cosim.plants.energyplus.idf import Model, new


def holiday(rule, first, last, weekend_rule="No"):
    period = new("RunPeriod", *[""] * 10, weekend_rule)
    model = Model(Path("a.idf"), (period, new("RunPeriodControl:SpecialDays", "A", rule)))
    return special_days(model, Calendar(first, last, False, 600, True, False))[0][1]


@pytest.mark.parametrize(
    ("rule", "weekend_rule", "expected"),
    [
        ("4th Thursday in November", "No", "11/25"),  # 2021
        ("Last Monday In May", "No", "5/30"),  # 2022
        ("July 4", "No", "7/4"),
        ("4 Jul", "Yes", "7/5"),  # A Sunday in 2021.
        ("12/25", "Yes", "12/27"),
        ("Easter", "No", "Easter"),
    ],
)
def test_rules_in_real_years(rule, weekend_rule, expected):
    assert holiday(rule, date(2021, 7, 1), date(2022, 6, 30), weekend_rule) == expected


def test_a_moving_holiday_over_several_years_is_refused():
    assert holiday("12/25", date(2020, 1, 1), date(2022, 12, 31)) == "12/25"
    with pytest.raises(InputError, match="one year at a time"):
        holiday("Last Monday in May", date(2020, 1, 1), date(2022, 12, 31))
