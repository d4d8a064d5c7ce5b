import pytest

import cosim
from cosim import Simulation
from cosim.assembly import build

UNKNOWN = {"controller.identification.always": True, "controller.identification.settle_days": 0}


@pytest.fixture(scope="session")
def office():
    """The reference office, whose equations are kept from the controller."""
    return cosim.Scenario().with_options(engine="numpy", start="03-12", days=2, settings=UNKNOWN)


@pytest.fixture(scope="session")
def excited(office):
    """The office after its 14 days of excitation, and the days themselves."""
    setup = build(office)
    simulation = Simulation.of(setup)
    return setup, [simulation.run_day() for _ in range(setup.info.lead_days)]
