from types import SimpleNamespace

import numpy as np
import pytest

from cosim.models.bands import with_bands
from cosim.models.inverter import Use
from cosim.plants.site import SitePlant
from cosim.plants.stores import StoredPlant
from cosim.signals import PlantInfo, Reading, Store, Stored


class WithBattery(SitePlant):
    def __init__(self, tracks):
        battery = Store("battery", 100.0, 20.0, 20.0, own_controls=True, own_tracking=tracks)
        self.info = PlantInfo((), (), 1.0, True, (battery,))

    def step(self, command):
        self.given = command
        stores = Stored(np.array([0.5]), np.zeros(1), np.zeros(1), 0.0)
        return Reading(np.empty(0), np.empty(0), 0.0, 0.0, stores=stores)


@pytest.mark.parametrize(
    ("tracks", "band", "power"),
    [
        (False, [0, 0, 1, 1], -5.0),
        (True, [0, 0, 1, 1], np.nan),
        (True, [0, 1, 1, 1], 0.0),
        (True, [0.6, 0, 1, 1], 10.0),
        (False, [np.nan] * 4, np.nan),
    ],
)
def test_a_models_battery_is_left_to_it_where_that_does_what_the_band_asks(tracks, band, power):
    inner, use = WithBattery(tracks), Use(np.nan, np.zeros(2))
    plant = StoredPlant(inner, with_bands(inner.info), [use], np.full((2, 1), 5.0), 3600)
    plant.start(SimpleNamespace(lead_steps=0))
    for _ in range(2):
        plant.step(np.array([*band, np.nan]))
    np.testing.assert_allclose(inner.given, [power])
