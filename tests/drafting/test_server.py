"""Which outputs a BOPTEST server scores, from their names and its total."""

import numpy as np
import pytest

from cosim.drafting import server
from cosim.plants.boptest.client import Address
from cosim.plants.boptest.remote import Remote, description_of

PLANT = {  # Each meter, its description, and what it is scored as.
    "PFan_y": ("Electrical power of the fan", "ElectricPower"),
    "PChi_y": ("Power consumption of all chillers", "ElectricPower"),
    "PTow_y": ("Cooling tower power", "ElectricPower"),
    "PPumCold_y": ("Power of the chilled water pumps", "ElectricPower"),
    "PPumHot_y": ("Power of the boiler's pump", "ElectricPower"),
    "PBoi_y": ("Boiler power consumption", "GasPower"),
    "QCon_y": ("Heat pump thermal power in the condenser", None),
}


def case_of(monkeypatch, name, outputs, zones):
    listed = {
        n: {"Unit": "K" if n[0] == "T" else "W", "Description": d} for n, d in outputs.items()
    }
    limits = dict.fromkeys(f"LowerSetp[{zone}]" for zone in zones)
    monkeypatch.setattr(server, "fetch", lambda _: Remote(description_of(name, {}, listed), limits))
    return server.server_case(Address("", name, 1))


def test_a_chiller_plant_is_scored_and_is_no_gas(monkeypatch):
    def two_days(_, meters):
        kwh = np.random.default_rng(0).exponential(50, (16, len(meters)))
        scored = [bool(PLANT[meter.name][1]) for meter in meters]
        return kwh, kwh @ scored / 3200, {"pele_tot": 0.02, "pgas_tot": 0.05}

    monkeypatch.setattr(server, "_two_days", two_days)
    case = case_of(monkeypatch, "plant", {name: about for name, (about, _) in PLANT.items()}, [])
    assert {n: o.tag for n, o in case.outputs.items()} == {n: t for n, (_, t) in PLANT.items() if t}
    assert case.area_m2 == pytest.approx(3200)


def test_a_zones_temperature_is_told_from_its_percentiles_and_its_air_handler(monkeypatch):
    kinds = {
        "TZon": "zone operative temperature",
        "TZonHigh": "zone temperature, upper percentile",
        "TExh": "zone exhaust temperature",
        "TRec": "zone AHU temperature behind the heat wheel",
    }
    outputs = {f"{kind}{zone}_y": about for zone in ("Ez", "Wz") for kind, about in kinds.items()}
    found = case_of(monkeypatch, "wings", outputs, ["eZ", "wZ"]).outputs
    assert found == {
        "TZonEz_y": ("OperativeZoneTemperature", "eZ"),
        "TZonWz_y": ("OperativeZoneTemperature", "wZ"),
    }
