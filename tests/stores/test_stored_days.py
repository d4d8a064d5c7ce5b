import numpy as np
import pytest

from cosim.estimation.stored_days import StoredDays
from cosim.signals import CHANNELS, Outlook


def lived(load, **told):
    """The days ahead after the hours of ``load``, and their weights."""
    disturbance = np.zeros((len(load) + 48, len(CHANNELS)))
    for name, values in told.items():
        disturbance[:, CHANNELS.index(name)] = values
    days, none = StoredDays(1, 60, 24), np.empty(0)
    for k in range(len(load) + 1):
        outlook = Outlook(k, disturbance[k : k + 48], none, none, none, none)
        days.add(k, [load[k - 1]] if k else None, outlook)
    return days.ahead(k, outlook, [0])


def test_each_day_goes_on_from_this_time_of_day_and_the_latest_repeats_itself():
    load = np.arange(24 * 2 + 5.0)
    days, weights = lived(load)
    np.testing.assert_array_equal(days[:, 0], np.append(load[29:], load[29:41]))
    np.testing.assert_array_equal(days[:, 1], load[5:41])
    assert weights[0] > weights[1] and weights.sum() == pytest.approx(1)


def test_days_are_shifted_to_the_forecast_sun():
    sun = np.random.default_rng(0).uniform(0, 800, 32).repeat(24)
    sun[-48:] = 700
    days, weights = lived(-0.01 * sun[:-48], ghi=sun)
    np.testing.assert_allclose(days[:24], -7, atol=0.01)
    past = sun[:-48:24][::-1]
    assert weights[past > 400].mean() > 1.3 * weights[past < 400].mean()


def test_a_useless_forecast_shifts_little():
    random = np.random.default_rng(0)
    load = random.normal(size=24 * 30)
    days, _ = lived(load, ghi=random.uniform(0, 800, 24 * 32))
    assert np.abs(days[:24] - load.reshape(30, 24)[::-1].T).mean() < 0.03


def test_days_of_the_same_kind_weigh_more():
    occupied = (np.arange(30) % 7 < 5).repeat(24)
    weights = lived(np.zeros(24 * 26), occupied=occupied[: 24 * 28])[1]
    assert weights[5] > weights[4]  # Today and the day six before are off, and five before is not.
