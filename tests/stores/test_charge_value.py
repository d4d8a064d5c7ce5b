import numpy as np
import pytest
from scipy.optimize import linprog

from cosim.models.inverter import Cell
from cosim.planning.charge_value import Days, Tariff, best_bands, tried
from cosim.signals import Store

STEPS = 24


def tariff_of(buy, sell, limit=np.inf):
    return Tariff(
        np.asarray(buy, float),
        sell + np.zeros(len(buy)),
        np.full(len(buy), limit),
        np.full(len(buy), 50.0),
        1.0,
    )


def least_cost(cell, tariff, load, start):
    """By a linear program in charge, discharge, import, export, curtailment and excess."""
    eye, zero = np.eye(STEPS), np.zeros((STEPS, STEPS))
    lag = np.arange(STEPS)[:, None] - np.arange(STEPS)
    kept = np.tril(cell.kept_per_h ** np.abs(lag))
    charge = np.hstack([kept * cell.efficiency_in, -kept / cell.efficiency_out, *[zero] * 4])
    left = start * cell.kept_per_h ** np.arange(1, STEPS + 1)
    prices = [0, cell.wear, tariff.buy, -tariff.sell, 0, tariff.buy + tariff.excess]
    tops = [cell.charge, cell.discharge, cell.import_limit, cell.export_limit, np.inf, np.inf]
    return linprog(
        np.concatenate([price + np.zeros(STEPS) for price in prices]),
        np.vstack([charge, -charge]),
        np.append(cell.capacity - left, left),
        np.hstack([-eye, eye, eye, -eye, -eye, eye]),
        load,
        [(0, top) for top in np.repeat(tops, STEPS)],
    ).fun


@pytest.mark.parametrize("seed", range(12))
def test_on_a_known_day_the_band_is_optimal(seed):
    random = np.random.default_rng(seed)
    losses = (*random.uniform(0.85, 1, 2), 0.1 * (seed % 2), 20.0 * (seed % 3))
    limits = (2.5, 1.0) if seed % 4 > 1 else (None, None)
    cell = Cell.of(Store("battery", 8.0, *random.uniform(1, 4, 2), *losses), *limits)
    buy = random.choice([0.1, 0.2, 0.5], STEPS)
    tariff = tariff_of(buy, buy * random.uniform(0, 1), cell.import_limit)
    load = random.normal(0.5, 1.5, (STEPS, 1))
    days = Days(load, 0 * load, np.ones(1))
    paid, grid = tried(cell, tariff, days, best_bands(cell, tariff, days, STEPS), 0.5)
    cost = (paid + tariff.overrun(grid))[0]
    assert cost == pytest.approx(least_cost(cell, tariff, load[:, 0], 4.0), abs=0.03)


@pytest.mark.parametrize(("dear", "bought"), [(0.15, 3.5), (0.3, 6.5), (1.2, 9.5)])
def test_over_several_days_it_buys_the_newsvendors_quantile(dear, bought):
    cell = Cell.of(Store("battery", 10.0, 99.0, 99.0), None, None)
    load = np.array([np.zeros(10), np.arange(10) + 0.5])
    days, tariff = Days(load, 0 * load, np.full(10, 0.1)), tariff_of([0.1, dear], 0.0)
    assert 10 * best_bands(cell, tariff, days, 1)[0, 0] == pytest.approx(bought)
    assert 10 * best_bands(cell, tariff, days.mean(), 1)[0, 0] == pytest.approx(5.0)


def test_a_tank_heats_for_the_dear_hours_and_keeps_its_reserve():
    cell = Cell.of(Store("tank", 10.0, 9.0), None, None)
    draw = np.array([[0.0], [0.0], [3.0]])
    days = Days(0 * draw, draw, np.ones(1))
    bands = best_bands(cell, tariff_of([0.1, 0.1, 0.3], 0.0), days, 3, reserve=0.2)
    np.testing.assert_allclose(bands[:, :2], [[0.2, 0.2], [0.5, 0.2], [0.2, 0.2]])
