"""A case on a BOPTEST server as a plant."""

import socket
import tomllib
from contextlib import closing
from itertools import count

import numpy as np
import pytest

import cosim
from cosim.plants.boptest import client, remote
from cosim.scenario.plant import PlantSection
from cosim.wiring.boptest import address_of

pytestmark = pytest.mark.usefixtures("quick")


def options(server, **more):
    settings = {"plant.boptest.url": server.url, "run.step_s": 3600}
    settings |= {"controller.identification.days": 5, "controller.identification.settle_days": 0}
    return {"plant": "boptest:house", "days": 1, "settings": settings} | more


def nth_advance(n, fault):
    counter = count(1)
    return lambda what: fault if what == "advance" and next(counter) == n else None


@pytest.mark.parametrize("controller", ["builtin", "thermostat"])
def test_the_scores_are_the_servers_own(server, controller):
    chosen = options(server, period="cold_day", price="dynamic", days=2)
    result = cosim.run(controller=controller, **chosen)
    theirs = result.kpis["plant_kpis"]
    assert result.kpis["energy_kwh_per_m2"] == pytest.approx(theirs["energy_kwh_per_m2"], rel=1e-4)
    assert result.kpis["cost_per_m2"] == pytest.approx(theirs["cost_per_m2"], rel=0.01)
    assert result.kpis["discomfort_kh"] == pytest.approx(theirs["discomfort_kh"], rel=0.05)
    assert min(theirs["cost_per_m2"], theirs["discomfort_kh"]) > 0.001
    assert (result.info.date_of(result.info.lead_days).day, result.info.floor_area_m2) == (21, 120)
    overridden = [
        body.get("oveValLiv_activate") for what, body in server.calls if what == "advance"
    ]
    acts = int(controller == "thermostat")
    day = 144 if acts else 24  # A thermostat keeps its own pace.
    assert overridden[-14 * day :] == [acts] * 5 * day + [0] * 7 * day + [acts] * 2 * day


def test_limits_are_read_to_the_minute_at_which_they_change(server):
    time, kelvin = remote.fetch(client.Address(server.url, "house", 120.0)).columns[
        "LowerSetp[Liv]"
    ]
    assert time[np.flatnonzero(np.diff(kelvin))[:2] + 1].tolist() == [8 * 3600 + 600, 17 * 3600]


def test_the_draft_finds_area_meters_zones_and_actuators(server, cli):
    assert cli("init", "boptest:house", "--url", server.url)[0] == 0
    with open("house.toml", "rb") as file:  # noqa: PTH123
        plant = tomllib.load(file)["plant"]
    assert (plant["floor_area_m2"], plant["boptest"]) == (120, {"url": server.url})
    assert plant["outputs"] == {
        "reaTRooLiv_y": {"signal": "temperature", "zone": "Liv"},
        "reaTRooBed_y": {"signal": "temperature", "zone": "Bed"},
        "reaPHeaPum_y": "electricity",
        "reaPPum_y": "electricity",
    }
    served = {name: entry["zones"] for name, entry in plant["actuators"].items()}
    assert served == {"oveValLiv_u": ["Liv"], "oveValBed_u": ["Bed"]}
    drafted = cosim.run("house.toml", controller="builtin", **options(server) | {"plant": None})
    assert drafted.kpis["energy_kwh_per_m2"] > 0.01


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("drop", "did not answer 'advance'"),
        ("stall", "raise .plant. timeout_s"),
        ("error", "Failed: Error: it gave up.$"),
    ],
)
def test_an_advance_is_never_repeated(server, fault, message):
    address = client.Address(server.url, "house", 0.5 if fault == "stall" else 60)
    with closing(client.Test(address._replace(timeout_s=60))) as test:
        test.initialize(0)
        test.address, server.fault = address, nth_advance(1, fault)
        with pytest.raises(cosim.RunError, match=message):
            test.advance({}, ["reaPPum_y"], 0, 3600)
    assert [what for what, _ in server.calls].count("advance") == 1


def test_a_lost_answer_is_recovered_from_the_results(server):
    with closing(client.Test(client.Address(server.url, "house", 60))) as test:
        test.initialize(0)
        server.fault = nth_advance(1, "lose")
        assert test.advance({}, ["reaPPum_y"], 0, 3600)[0][-1] == 3600
        assert test.advance({}, ["reaPPum_y"], 3600, 7200)[0][-1] == 7200


@pytest.mark.parametrize("way_out", ["failure", "interrupt"])
def test_the_test_is_stopped_on_every_way_out(server, way_out):
    def progress(name, done, total):
        server.fault = nth_advance(3, "error")
        if way_out == "interrupt" and done:
            raise KeyboardInterrupt
        if way_out == "interrupt":
            server.fault = lambda what: None

    with pytest.raises(KeyboardInterrupt if way_out == "interrupt" else cosim.RunError) as raised:
        cosim.run(controller="builtin", progress=progress, **options(server))
    assert server.tests == {}
    assert way_out == "interrupt" or "01 Jan 02:00" in str(raised.value)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"plant": "boptest:hose"}, "no case 'hose'. Did you mean 'house'"),
        ({"plant": "boptest:../stop"}, "names no case"),
        ({"period": "warm_day"}, "should be one of .'cold_day'"),
        ({"price": "highly_dynamic"}, "no highly_dynamic price"),
        ({"start": "01-05"}, "later --start"),
        ({"weather": "miami"}, "keeps its own weather"),
    ],
)
def test_mistakes_are_named(server, wrong, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(controller="builtin", **options(server, **wrong))


def test_a_server_that_is_not_there(cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # It is ours, and nothing listens on it.
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        status, _, errors = cli("run", "--plant", "boptest:a", "--set", f"plant.boptest.url={url}")
    assert status == 2
    assert f"No BOPTEST server answers at {url}" in errors


@pytest.mark.parametrize("loading", ["never", "slowly"])
@pytest.mark.parametrize("way_out", [cosim.RunError, KeyboardInterrupt])
def test_a_test_that_waits_for_a_worker_is_stopped(server, monkeypatch, loading, way_out):
    def interrupt(_):
        monkeypatch.setattr(client.time, "sleep", sleep)
        raise KeyboardInterrupt

    server.loading, sleep = loading, client.time.sleep
    monkeypatch.setattr(client, "LOADING_S", 0.3)
    if way_out is KeyboardInterrupt:
        monkeypatch.setattr(client.time, "sleep", interrupt)
    else:
        monkeypatch.setattr(client, "LONG", 0)
    with pytest.raises(way_out):
        client.Test(client.Address(server.url, "house", 60))
    assert server.tests == {}
    assert server.loading != "slowly"


def test_the_default_address_is_the_first_at_which_boptest_answers(server, monkeypatch):
    def found(*urls):
        monkeypatch.setattr(client, "LOCAL_URLS", urls)
        return address_of(PlantSection(model="boptest:a")).url

    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))  # It is ours, and nothing listens on it.
        silent, other = f"http://127.0.0.1:{unused.getsockname()[1]}", f"{server.url}/other"
        assert found(silent, server.url) == found(server.url, silent) == server.url
        assert found(other, server.url) == server.url
        with pytest.raises(cosim.InputError, match=f"answers at {silent} or {other}"):
            found(silent, other)


def test_an_address_is_checked():
    for url in ("nowhere", "http://", "http://a:port", "http://me:secret@a"):
        with pytest.raises(ValueError, match="url"):
            PlantSection(model="boptest:a", boptest={"url": url})


def test_gymnasium_accepts_a_case_and_leaves_no_test_running(server):
    checker = pytest.importorskip("gymnasium.utils.env_checker", reason="no 'gym' extra")
    chosen = options(server, start="01-21")
    chosen["settings"]["plant.boptest.warmup_days"] = 0
    with cosim.make_env(**chosen) as env:
        checker.check_env(env)
