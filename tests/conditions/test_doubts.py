import pytest


def tariff(*periods):
    return {"tariff": {"electricity": {"value": 0.1, "periods": periods}}}


PEAK, DAY = {"value": 0.4, "hours": "17-19"}, {"value": 0.2, "hours": "07-22"}
SIDES = {"lower": 19, "upper": 26}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (tariff({"value": 0.3, "hours": "9-5"}), "runs past midnight"),
        (tariff({"value": 0.3, "hours": "8:00-6:00"}), "runs past midnight"),
        (tariff({"value": 0.3, "season": "1-3"}), "is one day"),
        (tariff(PEAK, DAY), "period 1 (value = 0.4) never applies"),
        (tariff(PEAK | {"season": "11-01..02-29"}, DAY), "period 1"),
        ({"tariff": {"electricity": 35}}, "in cents or per MWh"),
        ({"tariff": {"fuel": 120}}, "[tariff] fuel is typically 120"),
        ({"comfort": {"unoccupied": [55, 59]}}, "not °F"),
        ({"comfort": SIDES | {"occupied": [22, 24]}}, "[comfort] occupied has no effect"),
        ({"comfort": {"zones": {"room": SIDES | {"occupied": [22, 24]}}}}, "room] occupied has no"),
        ({"schedule": {"gains": 5, "gains_occupied": 20}}, "gains_occupied has no effect"),
        ({"schedule": {"gains_occupied": 1500}}, "divide them by its floor area"),
    ],
)
def test_a_likely_slip_gets_a_warning(conditions, tables, words):
    (warning,) = conditions(**tables).warnings
    assert words in warning


@pytest.mark.parametrize(
    "tables",
    [
        {},
        tariff({"value": 0.05, "hours": "22-06"}, {"value": 0.3, "hours": "07:00-00:00"}),
        tariff({"value": 0.3, "season": "01-03"}),
        tariff(DAY, PEAK),
        tariff(PEAK, DAY | {"days": "mon-fri"}),
        tariff(PEAK, DAY | {"season": "06-01..09-30"}),
        {"tariff": {"electricity": 35}, "comfort": {"discomfort_price": 15}},
        {"comfort": {"discomfort_price": 1e-4}},
        {"comfort": SIDES | {"occupied": [21, 25]}},
        {"comfort": {"lower": 19, "occupied": [21, 24]}},
    ],
)
def test_sound_settings_get_none(conditions, tables):
    assert conditions(**tables).warnings == ()
