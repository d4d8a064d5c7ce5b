import pytest

from cosim.signals import Actuator, PlantInfo


@pytest.fixture(scope="session")
def office_info():
    """One room of 100 m² that 6 kW heat or cool."""
    return PlantInfo(("room",), (Actuator("hvac", "heat_flow", "both", (0,), -60, 60),), 100.0)
