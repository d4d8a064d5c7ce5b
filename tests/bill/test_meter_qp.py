"""The peaks and exports in the QP, and what a plan is told of the month."""

import numpy as np
import pytest
from pytest import approx

from cosim.models.rc import Office, office_model
from cosim.planning.problem import Dynamics, Window, simulate
from cosim.planning.qp import make_qp
from cosim.planning.qp.meter import Meter, Peak, Windows
from cosim.planning.site_load import Load, PeakMemory

T = 48


def flat_load(rows=T, peak=0.0, left=30 * T, base=0.0, inputs=1):
    draw, price = np.full((rows, inputs), 1 / 3), np.full((rows, 1), 0.015)
    return Load(
        draw, draw, *np.full((2, rows), base), np.zeros(rows), price, np.array([peak]), left, left
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_fast_qp_bills_as_its_statement_and_as_plain_sums(seed):
    random, zones = np.random.default_rng(seed), 1 + seed % 3
    model, hour = office_model(Office(), 1800, zones), np.arange(T)[:, None] / 2
    busy, sun = (hour >= 8) & (hour < 18), np.sin((hour - 6) * np.pi / 12).clip(0)
    price = np.where((hour >= 12) & (hour < 19), 0.3, 0.1) / 6000
    window = Window.of(
        model.system, np.hstack([(-5, 33)[seed % 2] + 4 * sun, 200 * sun, 2 + 13 * busy]),
        u_min=model.u_min, u_max=model.u_max, price_up=price, price_down=price,
        lower=np.where(busy, 21, 16), upper=np.where(busy, 25, 30), penalty=0.025,
        u_weight=1e-7 * (seed > 3),
    )  # fmt: skip
    up, down = random.uniform(0.2, 0.5, (2, T, zones))
    rest = random.uniform(0, 2, T) - 8 * sun[:, 0]
    pairs, dear, feeds = np.arange(T).reshape(-1, 2), np.arange(28, 38), np.flatnonzero(rest < 0)
    hourly = Windows(pairs, np.full(pairs.shape, 0.5), rest[pairs].mean(axis=1))
    peaks = (
        Peak(hourly, np.array([1e-4, 3e-4, 2e-3]), np.array([1.0, 2.0, 4.0])),
        Peak(Windows.of(dear, rest[dear] + 9), np.array([5e-4]), np.zeros(1)),
    )
    meter = Meter(up, down, peaks, Windows.of(feeds, rest[feeds]), price[feeds, 0])
    dynamics, x = (
        Dynamics.of(model.system, 0.0),
        np.full(model.system.states, 22.0 + 2 * (seed % 2)),
    )

    def billed(v):
        load = rest + (up * v.clip(0) - down * v.clip(None, 0)).sum(axis=1)
        demand = peaks[0].prices @ (load.reshape(-1, 2).mean(axis=1).max() - [1, 2, 4]).clip(0)
        demand += 5e-4 * (load[dear].max() + 9)
        return simulate(dynamics, window, x, v).cost + demand - price[:, 0] @ load.clip(None, 0)

    fast = make_qp("piqp", dynamics, window, T)
    blind = fast.solve(window, 0, x)
    found = fast.solve(window, 0, x, meter=meter)
    stated = make_qp("cvxpy", dynamics, window, T).solve(window, 0, x, meter=meter)
    assert found.cost == approx(stated.cost, rel=1e-4)
    assert billed(found.v) == approx(stated.cost, rel=1e-3)
    rolled = simulate(dynamics, window, x, found.v).cost
    assert rolled + meter.cost(found.v) == approx(billed(found.v))
    apart = meter.between(0, 30).cost(found.v[:30]) + meter.between(30, T).cost(found.v[30:])
    assert meter.cost(found.v) <= apart <= 2 * meter.cost(found.v)
    assert billed(found.v) < 0.98 * billed(blind.v)
    assert fast.solve(window, 0, x).cost == approx(blind.cost, rel=1e-5)


def price_at(load, level, days=4):
    (peak,) = load.meter(np.arange(days * T + 1)).peaks
    return peak.prices[peak.floors <= level].sum() / 0.015


def test_a_rise_costs_what_no_later_day_would_have_paid_for():
    load = flat_load(4 * T, peak=2.0, left=12 * T)
    assert (price_at(load, 1.9), price_at(load, 2.0)) == approx((0, 4 / 12))
    load.wanted = [np.array([peak]) for peak in (4.0, 6.0, np.nan, 6.0, 8.0)]
    assert [price_at(load, level) for level in (3, 5, 7, 9)] == approx([0, 1 / 16, 9 / 16, 1])
    load.month_end = 4 * T
    assert price_at(load, 3) == approx(1)


def test_a_plan_over_the_end_of_a_month_has_a_peak_for_each():
    load = flat_load(peak=5.0)
    load.month_end = 10
    this, following = load.meter(np.arange(T + 1)).peaks
    assert (this.windows.stages.max(), *this.floors, *this.prices) == (9, 5.0, 0.015)
    assert (following.windows.stages.min(), *following.floors) == (10, 0.0)


def test_no_repair_within_the_caps_raises_the_peak():
    random, load = np.random.default_rng(0), flat_load(peak=9.0, base=1.0, inputs=3)
    v = random.uniform(-5, 5, (T, 3))
    low, high = load.caps(0, v)
    assert (low <= v).all() and (v <= high).all()
    assert load.of(slice(None), np.where(v < 0, low, high)) == approx(9.0)


def test_plans_do_not_follow_a_peak_that_their_own_errors_made():
    memory, peak = PeakMemory(), 4.0
    for hour in range(20):
        load = memory.told(flat_load(peak=peak, left=1000 - hour), 1)
        memory.note(load, 1, 3 * load.peaks)
        peak = max(peak, 1.1 * load.peaks[0])
    assert peak == approx(4.4)
    assert memory.told(flat_load(peak=0.0), 0).peaks == 0
