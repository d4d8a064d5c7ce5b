"""Tariffs of the Utility Rate Database."""

import json
import re

import pytest
from pytest import approx

import cosim
from cosim.assembly import build

pytestmark = pytest.mark.usefixtures("quick")


def read(file, start="05-31", **keys):
    settings = {"tariff.electricity": {"file": file, **keys}}
    options = {"engine": "numpy", "controller": "thermostat", "start": start, "days": 4}
    return build(cosim.Scenario().with_options(settings=settings, **options))


def downloaded(tariff):
    """In the spelling of the database's own download."""
    record = {}
    for key, value in tariff.items():
        if key.endswith("structure"):
            value = [{key.replace("structure", "Tiers"): tiers} for tiers in value]
        record[key.replace("structure", "Strux").replace("schedule", "Sched")] = value
    return [record]


@pytest.mark.parametrize("layout", [lambda t: t, lambda t: {"items": [t]}, downloaded])
def test_rates_follow_the_month_the_weekday_and_the_wall_clock(layout, tariff, saved):
    conditions = read(saved(layout(tariff)), timezone="America/New_York").conditions
    thursday, friday, saturday = conditions.electricity_price.reshape(-1, 24, 6)[:3, :, 0]
    assert thursday == approx([0.06] * 5 + [0.11] * 16 + [0.06] * 3)
    assert friday == approx([0.06] * 5 + [0.11] * 7 + [0.31] * 4 + [0.11] * 5 + [0.06] * 3)
    assert saturday == approx([0.06] * 24)
    flat, winter, summer = (charge.price[:3] for charge in conditions.bill.charges)
    assert flat.min(axis=1).tolist() == [3, 7, 7]
    assert winter[0].tolist() == [0] * 24 + [4] * 8 + [0] * 16
    assert summer[1].tolist() == [0] * 24 + [9.5] * 8 + [0] * 16
    assert not (winter[1:].any() or summer[[0, 2]].any())


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"fixedchargefirstmeter": 35.0}, "the fixed charge (fixedchargefirstmeter = 35)"),
        ({"demandratchetpercentage": [0] * 11 + [0.8]}, "the demand ratchet"),
        ({"coincidentratestructure": [[{"rate": 2}]]}, "the coincident demand charge"),
        ({"flatdemandunit": "hp"}, "flatdemandstructure, which is per hp"),
        ({"demandrateunit": "kVA"}, "a power factor of 1"),
        ({"flatdemandstructure": [[{"rate": 3, "max": 50}, {"rate": 2}]] * 2}, "ends at 50 kW"),
        ({"demandRateUnits": "kW daily"}, "demandratestructure, which is per kW daily"),
        ({"dgRules": "Buy All Sell All"}, "'Buy All Sell All': that all production is sold"),
        ({"dgrules": "Net Billing Hourly"}, "its netting over each hour"),
        ({"dgrules": "Feed-in"}, "dgrules = 'Feed-in'"),
        ({"energyKeyVals": [{"key": "Rider", "val": "0.01"}]}, "(energykeyvals: Rider = 0.01)"),
        ({"demandKeyVals": [{"key": "Standby", "val": "2"}]}, "further terms on demand"),
        ({"fixedKeyVals": [{"key": "Meter", "val": "9"}]}, "further fixed charges"),
        ({"stormCharge": 4.0}, "a term that is not known (stormcharge = 4)"),
        ({"energyratestructure": [[{"rate": 0}], [], [{"rate": 1}]]}, "period 1 of energyrate"),
        ({"flatdemandstructure": [{}, [{"rate": 2}], []]}, "has no rate"),
        ({"demandratestructure": [[{"rate": 0}], [{"adj": 1}], [{"max": 5}]]}, "period 2 of dem"),
        ({}, "set timezone"),
    ],
)
def test_what_is_not_billed_is_named(change, said, tariff, saved):
    warnings = read(saved(tariff | change)).info.warnings
    assert [said in warning for warning in warnings].count(True) == 1
    assert change or not any("left out" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"energyweekdayschedule": [[0] * 23] * 12}, "a list of 24 numbers for each"),
        ({"demandweekendschedule": [[3] * 24] * 12}, "names period 3"),
        ({"energyratestructure": [[{"rate": "dear"}]] * 3}, "is not a number"),
        ({"energyratestructure": {"rate": 0.1}}, "a list of periods"),
    ],
)
def test_a_broken_tariff_is_refused(change, said, tariff, saved):
    with pytest.raises(cosim.InputError, match=said):
        read(saved(tariff | change))


def test_one_of_several_tariffs_must_be_chosen(tariff, saved):
    flat = {"name": "Flat", "energyratestructure": [[{"rate": 0.2}]]}
    file = saved({"items": [tariff, flat]})
    with pytest.raises(cosim.InputError, match="'General service'; 'Flat'"):
        read(file)
    conditions = read(file, part="flat").conditions
    assert set(conditions.electricity_price) == {0.2} and conditions.bill is None


def test_the_command_shows_a_tariff(cli, tariff, saved):
    status, shown, _ = cli("prices", saved(tariff))
    shown = re.sub(r"\s+", " ", shown)
    assert status == 0 and "Jun-Sep, Mon-Fri: 9.5 at 13-17" in shown
    assert "Jan-May, Oct-Dec, every day: 3" in shown
    facts = json.loads(cli("prices", saved(tariff), "--json")[1])
    dearer = 0.05 * 16 / 24 + 0.2 * 4 / 24 * 122 / 365
    assert facts["mean_per_kwh"] == approx(0.06 + dearer * 5 / 7)
