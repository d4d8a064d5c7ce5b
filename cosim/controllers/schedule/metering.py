"""The site's bill on the steps of a trial."""

import numpy as np

from cosim import signals
from cosim.arrays import Array, Index, Mask
from cosim.conditions.conditions import Conditions
from cosim.controllers.schedule.trial import Site
from cosim.planning.site_load import Load
from cosim.units import DAY_S


def whole_site(conditions: Conditions) -> signals.Site | None:
    """For all rows of the conditions at once. A plant's own other load is not known here."""
    if (bill := conditions.bill) is None:
        return None
    rows = len(conditions.lower)
    other = np.zeros(rows) if bill.other_load is None else bill.other_load
    other, export = (values.reshape(rows, -1).mean(axis=1) for values in (other, bill.export_price))
    demand = bill.demand_prices(DAY_S // conditions.step_s)
    return signals.Site(other, other, export, demand, np.zeros(len(bill.charges)), rows, rows)


def site_of(
    conditions: Conditions, load: Load | None, electric: Array, rows: Index, counted: Mask
) -> Site:
    """A month's peak is charged for the days of it that are ``counted`` among ``rows``."""
    if load is None or (bill := conditions.bill) is None:
        none = np.zeros((0, 0))
        return Site(np.zeros((0, 0, 2)), electric, np.zeros(0), np.zeros(0), none, none > 0, none)
    per_day = DAY_S // conditions.step_s
    size = np.array([max(round(c.window_s / conditions.step_s), 1) for c in bill.charges], int)
    prices, due = load.demand[rows] * counted[:, None], np.full((len(rows), len(size)), -1.0)
    for month in bill.months:
        first, end = np.searchsorted(rows, [month.first * per_day, month.end * per_day])
        if first < end:
            share = counted[first:end].sum() / per_day / (month.end - month.first)
            due[end - 1] = share * prices[first:end].max(axis=0)
    return Site(
        np.ascontiguousarray(np.stack([load.up[rows], load.down[rows]], axis=-1)),
        electric,
        load.base[rows],
        load.export_loss[rows] * counted,
        # A run-up is limited like the rest, but too lightly weighed to set a peak.
        (load.demand[rows] > 0) * np.where(counted, 1.0, 1e-9)[:, None] / size,
        (rows[:, None] + 1) % size == 0,
        due,
    )
