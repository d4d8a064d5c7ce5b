"""One test on a BOPTEST server, over its REST interface."""

import logging
import time
import weakref
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from difflib import get_close_matches
from typing import Any, NamedTuple

import httpx
import numpy as np

from cosim.arrays import Array
from cosim.errors import CosimError, InputError, RunError
from cosim.plants.boptest.case import PREFIX

CONNECT_TIMEOUT_S = 5.0
STOP_TIMEOUT_S = 10.0
LOADING_S = 20.0
"""How long a worker is given to finish loading a case whose test was stopped meanwhile."""
POLL_S = 0.2
LOCAL_URLS = ("http://127.0.0.1:8000", "http://127.0.0.1")
"""Where a server on this machine listens: after release 0.9, and from 0.7 to 0.9."""
LONG = 5
"""Loading a case, or simulating days at once, may take this many time-outs."""
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_SCENARIO_KEYS = ("temperature_uncertainty", "solar_uncertainty", "seed")


class Address(NamedTuple):
    url: str
    case: str
    timeout_s: float

    @property
    def name(self) -> str:
        return PREFIX + self.case


class NoAnswerError(RunError):
    """The request may or may not have been carried out."""


class RefusedError(RunError):
    """The server understood the request, and found fault with it."""


def local_url() -> str:
    """The first of :data:`LOCAL_URLS` at which BOPTEST tells its version."""
    for url in LOCAL_URLS:
        with suppress(httpx.HTTPError, ValueError, KeyError, TypeError):
            answer = httpx.get(f"{url}/version", timeout=CONNECT_TIMEOUT_S, trust_env=False)
            if answer.json()["payload"]["version"]:
                return url
    raise _no_server(" or ".join(LOCAL_URLS))


class Test:
    """Holds one of the server's workers until it is closed, collected, or Python exits."""

    def __init__(self, address: Address) -> None:
        self.address = address
        self._http = httpx.Client(
            base_url=address.url,
            # A proxy cannot reach this machine's loopback.
            trust_env=httpx.URL(address.url).host not in _LOOPBACK,
            # A connection that the server drops while it is idle would make an advance fail.
            limits=httpx.Limits(keepalive_expiry=1.0),
        )
        try:
            self._id = self._select()
        except BaseException:
            self._http.close()
            raise
        self.close = weakref.finalize(self, _stop, self._http, self._id)
        try:
            self._wait_for_worker()
        except BaseException:
            with closing(self), suppress(httpx.HTTPError):
                self._withdraw()
            raise

    def get(self, what: str) -> Any:
        return self._call("GET", what, None)

    def put(self, what: str, body: Mapping[str, Any], *, long: bool = False) -> Any:
        return self._call("PUT", what, body, LONG if long else 1)

    def initialize(self, start_s: float, warmup_s: float = 0.0) -> dict[str, float]:
        """Start afresh, and return the measurements."""
        return self.put("initialize", {"start_time": start_s, "warmup_period": warmup_s}, long=True)

    def set_scenario(self, price: str | None, period: str | None = None) -> dict[str, float]:
        """With a period this starts afresh too, and returns the measurements."""
        body = {"electricity_price": price, "time_period": period, **dict.fromkeys(_SCENARIO_KEYS)}
        try:
            return self.put("scenario", body, long=True).get("time_period") or {}
        except RefusedError as error:
            raise InputError(f"{error} Check --period and --price.") from None

    def advance(
        self, inputs: Mapping[str, float], points: Sequence[str], start_s: float, end_s: float
    ) -> tuple[Array, Array]:
        """Take a step, and return its :meth:`results`.

        It is asked for once. If the answer is lost, the results tell whether it was taken.
        """
        lost = None
        try:
            if not self._call("POST", "advance", inputs, LONG if end_s - start_s > 3600 else 1):
                raise RunError(f"{self.address.name}: the server says that its scenario has ended.")
        except NoAnswerError as error:
            lost = error
        with suppress(*([CosimError] if lost else [])):
            time_s, values = self.results(points, start_s, end_s + 1)
            if len(time_s) > 1 and abs(time_s[0] - start_s) + abs(time_s[-1] - end_s) < 0.01:
                return time_s, values
        raise lost or RunError(
            f"{self.address.name}: the server did not go from {start_s:.0f} s to {end_s:.0f} s. "
            "Is another program using the same test?"
        )

    def results(self, points: Sequence[str], start_s: float, end_s: float) -> tuple[Array, Array]:
        """The stored times, and a column for each point."""
        body = {"point_names": list(points), "start_time": start_s, "final_time": end_s}
        return self.table(self.put("results", body), points)

    def table(self, payload: Any, points: Sequence[str]) -> tuple[Array, Array]:
        try:
            table = np.array([payload[point] for point in ("time", *points)], dtype=float).T
            return table[:, 0], table[:, 1:]
        except (KeyError, TypeError, ValueError, IndexError):
            raise self._strange("a table without the points that were asked for") from None

    def _select(self) -> str:
        """A plain ``select`` tells the id only once a worker is free, too late to stop the test."""
        try:
            response = self._send("POST", f"testcases/{self.address.case}/select-async", None, 1)
        except NoAnswerError as error:
            if isinstance(error.__cause__, httpx.ConnectError | httpx.ConnectTimeout):
                raise _no_server(self.address.url) from None
            raise
        if response.status_code == 404:
            raise self._unknown_case()
        with suppress(ValueError, KeyError, TypeError):
            if (test_id := str(response.json()["testid"])).replace("-", "").isalnum():
                return test_id
        raise self._strange(f"status {response.status_code} and no test id")

    def _unknown_case(self) -> CosimError:
        url, case = self.address.url, self.address.case
        try:
            listed = self._send("GET", "testcases", None, 1).json()
            cases = sorted(str(entry["testcaseid"]) for entry in listed)
        except (ValueError, KeyError, TypeError):
            return self._strange("no list of test cases")
        close = get_close_matches(case, cases, 1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        return InputError(
            f"The server at {url} has no case {case!r}. {hint}It has: {', '.join(cases) or 'none'}."
        )

    def _wait_for_worker(self) -> None:
        deadline = time.monotonic() + LONG * self.address.timeout_s
        while "Queued" in self._send("GET", f"status/{self._id}", None, 1).text:
            if time.monotonic() > deadline:
                raise RunError(
                    f"No worker of the server at {self.address.url} came free. Stop its other "
                    "tests, or raise [plant] timeout_s."
                )
            time.sleep(POLL_S)

    def _withdraw(self) -> None:
        """Stop a test that is queued. A worker that is loading it revives it, so wait for that."""
        self._http.put(f"stop/{self._id}", timeout=STOP_TIMEOUT_S)
        logging.getLogger("cosim").info("Making sure that no worker of the server keeps the test.")
        deadline = time.monotonic() + LOADING_S
        while time.monotonic() < deadline:
            if "Running" in self._http.get(f"status/{self._id}", timeout=STOP_TIMEOUT_S).text:
                return
            time.sleep(POLL_S)

    def _call(
        self, method: str, what: str, body: Mapping[str, Any] | None, timeouts: int = 1
    ) -> Any:
        response = self._send(method, f"{what}/{self._id}", body, timeouts)
        if response.status_code in (502, 503, 504):
            raise NoAnswerError(f"The server at {self.address.url} did not answer '{what}'.")
        try:
            answer = response.json()
            if response.is_success:
                return answer["payload"]
            message = str(answer["message"])
        except (ValueError, KeyError, TypeError):
            if response.is_success:
                raise self._strange(f"no payload for '{what}'") from None
            message = f"{response.text[:200]} A test that is idle for 15 minutes is stopped."
        error = RefusedError if response.status_code == 400 else RunError
        raise error(f"{self.address.name}: the server refused '{what}': {_one_line(message)}.")

    def _send(
        self, method: str, path: str, body: Mapping[str, Any] | None, timeouts: int
    ) -> httpx.Response:
        """All but a POST can be repeated without harm, and are once if the connection breaks."""
        seconds = timeouts * self.address.timeout_s
        timeout = httpx.Timeout(seconds, connect=min(seconds, CONNECT_TIMEOUT_S))
        try:
            if method != "POST":
                with suppress(httpx.NetworkError, httpx.RemoteProtocolError):
                    return self._http.request(method, path, json=body, timeout=timeout)
            return self._http.request(method, path, json=body, timeout=timeout)
        except httpx.HTTPError as error:
            cause = f": {str(error).rstrip('.')}."
            if isinstance(error, httpx.TimeoutException):
                cause = f" in {seconds:g} s. If it is only slow, raise [plant] timeout_s."
            what = "select" if path.endswith("/select-async") else path.partition("/")[0]
            message = f"The server at {self.address.url} did not answer '{what}'{cause}"
            raise NoAnswerError(message) from error

    def _strange(self, what: str) -> CosimError:
        return InputError(
            f"{self.address.url} answers unlike a BOPTEST server of release 0.7 or later: it gave "
            f"{what}. Check [plant.boptest] url."
        )


def _no_server(where: str) -> InputError:
    return InputError(
        f"No BOPTEST server answers at {where}. Start one, or give its address as "
        "[plant.boptest] url."
    )


def _one_line(message: str) -> str:
    """A server that fails sends its traceback, whose last line names the cause."""
    before, _, traceback = message.partition("Traceback (most recent call last)")
    message = before + traceback.strip().rpartition("\n")[2]
    return "".join(c if c.isprintable() else " " for c in message[-600:]).rstrip(". ")


def _stop(http: httpx.Client, test_id: str) -> None:
    with closing(http), suppress(httpx.HTTPError):
        http.put(f"stop/{test_id}", timeout=STOP_TIMEOUT_S)
