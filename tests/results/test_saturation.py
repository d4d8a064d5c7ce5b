import pytest

import cosim
from cosim.results.findings import Findings

pytestmark = pytest.mark.usefixtures("quick")


def alerts(start, settings):
    result = cosim.run(
        controller="thermostat", engine="numpy", start=start, days=3, settings=settings
    )
    assert result.kpis["discomfort_kh"] > 3
    return Findings({"thermostat": result}).alerts()


@pytest.mark.parametrize(("start", "mode"), [("01-08", "heating"), ("07-09", "cooling")])
def test_equipment_that_is_far_too_small_is_named(start, mode):
    (text,) = alerts(start, {"plant.parameters.u_max": 2, "plant.zones": 2})
    assert "at its limit" in text and f"of full {mode}." in text


def test_a_controller_that_leaves_power_unused_gets_no_excuse():
    assert not alerts("01-08", {"controller.thermostat.band_k": 30})


def test_the_terminal_says_it(cli):
    small = ("--set", "plant.parameters.u_max=2", "--engine", "numpy", "--days", 2)
    status, _, errors = cli("run", "--controller", "thermostat", *small)
    assert status == 0 and "The equipment is at its limit" in errors
