import numpy as np
import pytest

from cosim.identification.bypass import bypass_share
from cosim.identification.log import Input, Log
from cosim.signals import CHANNELS


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("airing", [0.0, 2.0])
def test_the_outdoor_airs_share_of_the_cost_is_found(way, airing):
    """The room takes 3 W/m²K through its meter, and the coil also treats the outdoor air."""
    random, hours = np.random.default_rng(0), 14 * 24
    room, outdoors, gains = random.normal((22, 22 - 10 * way, 0), (1, 2, 2), (hours, 3)).T
    heat = 3 * (room - outdoors) + gains
    bought = way * (heat + airing * (room - outdoors)) / 3 + random.normal(0, 0.1, hours)
    disturbance = np.zeros((hours, len(CHANNELS)))
    disturbance[:, CHANNELS.index("temp_air")] = outdoors
    disturbance[:, CHANNELS.index("occupied")] = np.arange(hours) % 24 > 8
    meters = np.column_stack([bought, 0 * bought])
    log = Log(3600, 0, np.roll(room, 1)[:, None], heat[:, None], disturbance, meters)
    share = bypass_share(log, [Input("room", (0,), -99, 99)], [0])
    assert share == pytest.approx(airing / (3 + airing), abs=0.03)
