"""Parts of earlier states that the stored samples do not hold."""

import numpy as np
import pytest
from pytest import approx

from cosim.actuation.zone_loops import OCCUPIED, ZoneLoops
from cosim.controllers.budget import Budgeted
from cosim.controllers.thermostat import Builtin
from cosim.results.migrations import upgraded

BAND = np.array([[21.0], [-25.0]])
OCCUPIED_DROOP = np.array([[0.4], [0.1]])


@pytest.mark.parametrize(
    "droop",
    [
        {"distance": np.array([0 * BAND, OCCUPIED_DROOP]), "occupied": True},
        {"distance": np.array([0 * BAND, 0 * BAND, OCCUPIED_DROOP]), "regime": 2},
    ],
    ids=["format 1", "format 2"],
)
def test_a_learned_droop_and_lead_are_kept(droop):
    state = {"learner": {}, "droop": droop | {"lead_h": np.ones((2, 1))}, "charge": np.zeros(0)}
    loops = ZoneLoops(1, 600)
    loops.load(upgraded(state)["set_points"]["zones"], resume=False)
    assert loops.distance(BAND, OCCUPIED) == approx(OCCUPIED_DROOP)
    assert loops.lead_h == approx(1)


def test_a_budgets_balance_is_kept():
    steadied = {"now": np.array([21.0]), "day": np.full((144, 1), 21.0), "noise_k": 0.1}
    old = {"account": [3.0, 0.5, 1.0, 0.2], "before": None, "steadied": steadied, "spare": 2.0}
    control = Budgeted(Builtin(), 1.0, 600, first=0)
    control.load(upgraded({"budget": old}), resume=True)
    saved = control.save()
    assert [saved["whole"][key] for key in ("balance", "reserve", "spare")] == [3.0, 1.0, 2.0]
    assert saved["steadied"]["noise_k"] == 0.1
