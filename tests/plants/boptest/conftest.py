"""A server that speaks BOPTEST's REST interface, around cosim's own house."""

import json
import threading
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import cosim
from cosim.plants.base import Boundary
from cosim.plants.boptest import client
from cosim.scenario.plant import PlantSection
from cosim.signals import WEATHER_CHANNELS
from cosim.wiring.plants import build_plant

DAY, STEP, AREA, KELVIN = 86_400, 600, 120.0, 273.15
PERIODS = {"cold_day": 27}
INPUTS = {
    "oveValLiv": ("1", 0, 1, "Radiator valve of zone Liv"),
    "oveValBed": ("1", 0, 1, "Radiator valve of zone Bed"),
    "oveTSetHea": ("K", 278.15, 308.15, "Zone temperature setpoint for heating"),
}
MEASUREMENTS = {
    "reaTRooLiv_y": ("K", "Air temperature of zone Liv"),
    "reaTRooBed_y": ("K", "Air temperature of zone Bed"),
    "reaPHeaPum_y": ("W", "Heat pump power"),
    "reaPPum_y": ("W", "Pump electrical power"),
    "reaPLig_y": ("W", "Lighting power submeter"),
    "reaQ_y": ("W", "Heat released to the rooms"),
}
FAILURE = 'Failed: Traceback (most recent call last):\n  File "a.py"\nError: it gave up\n'
STORED = ["time", *MEASUREMENTS, *(f"{name}_u" for name in INPUTS)]


@cache
def weather():
    return cosim.load_weather("greensboro", step_s=STEP)


def forecast(point, time):
    hour, row = time % DAY / 3600, (time // STEP).astype(int) % weather().steps
    home = (time % DAY < 8 * 3600 + 600) | (hour >= 17)
    match point.partition("[")[0]:
        case "TDryBul":
            return weather().columns["temp_air"][row] + KELVIN
        case "LowerSetp":
            return np.where(home, 20 if "Liv" in point else 18, 15) + KELVIN
        case "UpperSetp":
            return 0 * hour + 26 + KELVIN
        case "Occupancy":
            return 2.0 * home
        case "PriceElectricPowerDynamic":
            return np.where(hour >= 16, 0.4, 0.1)
    return 0 * hour + 0.25


POINTS = ["TDryBul", "PriceElectricPowerConstant", "PriceElectricPowerDynamic"]
POINTS += ["EmissionsElectricPower", "Occupancy[Liv]"]
POINTS += [f"{side}Setp[{zone}]" for side in ("Lower", "Upper") for zone in ("Liv", "Bed")]


class House:
    """One test."""

    def __init__(self):
        self.plant = build_plant(PlantSection(model="house"), STEP)
        self.step, self.price = 3600, "constant"

    def initialize(self, start, warmup):
        first = int(max(start - warmup, 0) // STEP)
        channels = weather().take(WEATHER_CHANNELS, first, 40 * DAY // STEP)
        table = np.column_stack([channels, np.full((len(channels), 2), [4, 1])])
        room = self.plant.start(Boundary(weather(), first, len(table), table)).temperature
        self.rows = [[first * STEP, *room + KELVIN, 0, 0, 0, 0, 0, 0, KELVIN + 20]]
        self.start = start
        return self.run({}, start)

    def run(self, u, end):
        def take(name, own):
            return u[f"{name}_u"] if u.get(f"{name}_activate") else own

        while (now := self.rows[-1][0]) < end:
            goal = take("oveTSetHea", forecast("LowerSetp[Liv]", np.array(now)) + 0.5)
            own = np.clip((goal - np.array(self.rows[-1][1:3])) / 2, 0, 1)
            valves = np.array([take("oveValLiv", own[0]), take("oveValBed", own[1])], float)
            fine, share = self.plant.step(valves).samples, valves.mean()
            self.rows += [
                [now + t, *room + KELVIN, AREA * power, 30 * share, 80, 5e3 * share, *valves, goal]
                for t, room, power in zip(*fine[:3], strict=True)
            ][1::2]
        return dict(zip(STORED, map(float, self.rows[-1]), strict=True))

    def results(self, points, start, end):
        table = np.array([row for row in self.rows if start <= row[0] <= end], float)
        return {point: table[:, STORED.index(point)].tolist() for point in ("time", *points)}

    def kpis(self):
        stored = {k: np.array(v) for k, v in self.results(STORED, self.start, np.inf).items()}
        time, watts = stored["time"], stored["reaPHeaPum_y"] + stored["reaPPum_y"]
        price = forecast(f"PriceElectricPower{self.price.title()}", time)
        missed = 0
        for zone in ("Liv", "Bed"):
            lower, upper = (forecast(f"{side}Setp[{zone}]", time) for side in ("Lower", "Upper"))
            room = stored[f"reaTRoo{zone}_y"]
            missed += np.maximum(lower - room, 0) + np.maximum(room - upper, 0)
        return {
            "tdis_tot": np.trapezoid(missed, time) / 2 / 3600,
            "ener_tot": np.trapezoid(watts, time) / 3.6e6 / AREA,
            "cost_tot": np.trapezoid(watts * price, time) / 3.6e6 / AREA,
            "idis_tot": 0.0,
            "pgas_tot": None,
        }

    def answer(self, what, body):
        match what:
            case "inputs":
                keys = ("Unit", "Minimum", "Maximum", "Description")
                values = {f"{n}_u": dict(zip(keys, v, strict=True)) for n, v in INPUTS.items()}
                return values | {f"{name}_activate": dict.fromkeys(keys) for name in INPUTS}
            case "measurements":
                return {n: {"Unit": u, "Description": d} for n, (u, d) in MEASUREMENTS.items()}
            case "forecast_points":
                return {point: {} for point in POINTS}
            case "forecast":
                time = self.rows[-1][0] + np.arange(0, body["horizon"] + 1, body["interval"])
                values = {point: forecast(point, time).tolist() for point in body["point_names"]}
                return values | {"time": time.tolist()}
            case "step":
                self.step = body["step"]
                return body
            case "initialize":
                return self.initialize(body["start_time"], body["warmup_period"])
            case "scenario":
                self.price = body["electricity_price"] or self.price
                if not (period := body["time_period"]):
                    return body
                if period not in PERIODS:
                    raise LookupError(f"time_period should be one of {list(PERIODS)}")
                return body | {"time_period": self.initialize((PERIODS[period] - 7) * DAY, 7 * DAY)}
            case "advance":
                return self.run(body, self.rows[-1][0] + self.step)
            case "results":
                return self.results(body["point_names"], body["start_time"], body["final_time"])
        return self.kpis()


class Handler(BaseHTTPRequestHandler):
    protocol_version, wbufsize, disable_nagle_algorithm = "HTTP/1.1", -1, True

    def do_GET(self):
        server, (what, *rest) = self.server, self.path.strip("/").split("/")
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        server.calls.append((what, body))
        fault = server.fault(what)
        if fault == "error":
            return self.reply(500, {"status": 500, "message": FAILURE, "payload": ""})
        if fault == "stall":
            server.released.wait(30)
        answer = None if fault in ("drop", "stall") else self.route(what, rest, body)
        if fault:
            self.close_connection = True
            return None
        return self.reply(*answer)

    do_PUT = do_POST = do_GET

    def route(self, what, rest, body):
        tests = self.server.tests
        if what == "testcases" and not rest:
            return 200, [{"testcaseid": "house"}]
        if what == "testcases":
            if rest[0] != "house":
                return 404, "Not Found"
            assert rest[1] == "select-async", "a plain select waits for a worker"
            test_id = f"test-{len(self.server.calls)}"
            tests[test_id] = None if self.server.loading else House()
            return 200, {"testid": test_id}
        if what == "version":
            return 200, {"status": 200, "message": "", "payload": {"version": "0.9.0"}}
        if what == "status" and rest[0] not in tests and self.server.loading == "slowly":
            tests[rest[0]], self.server.loading = House(), None  # The worker has not noticed.
        if rest[0] not in tests:
            return 400, {"errors": [{"msg": "Invalid testid"}]}
        if what == "status":
            return 200, "Running" if tests[rest[0]] else "Queued"
        if what == "stop":
            if test := tests.pop(rest[0]):
                test.plant.close()
            return 200, "OK"
        try:
            return 200, {"status": 200, "message": "", "payload": tests[rest[0]].answer(what, body)}
        except LookupError as error:
            return 400, {"status": 400, "message": str(error), "payload": None}

    def reply(self, status, content):
        data = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def running():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.tests = f"http://127.0.0.1:{server.server_port}", {}
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def server(running):
    """``fault(what)`` may say "error", "stall", "drop" (the request) or "lose" (the answer).

    While ``loading`` is "never" a test stays queued. If "slowly", it starts after it was stopped.
    """
    running.calls, running.fault, running.released = [], lambda what: None, threading.Event()
    running.loading = None
    yield running
    running.released.set()
    assert running.tests == {}, "a test was left running"


@pytest.fixture(autouse=True)
def no_local_server(monkeypatch):
    """A real server on this machine is never asked."""
    monkeypatch.setattr(client, "LOCAL_URLS", ())
