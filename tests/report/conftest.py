import shutil
from dataclasses import replace

import pytest

import cosim

QUICK = {"engine": "numpy", "controller": "thermostat"}
_LEAN = ["--disable-gpu", "--disable-software-rasterizer"]


@pytest.fixture(scope="session")
def simulate():
    """Runs the thermostat on the reference office, unless told otherwise."""
    return lambda **options: cosim.run(**QUICK | options)


@pytest.fixture(scope="session")
def winter(simulate):
    """Two zones for 60 days across the end of January, after two of warm-up."""
    return simulate(days=60, start="01-10", settings={"plant.zones": 2, "run.warmup_days": 2})


@pytest.fixture(scope="session")
def year(simulate):
    return simulate(settings={"plant.zones": 5})


@pytest.fixture(scope="session")
def learned():
    """A predictive controller, its bound and its baseline."""
    return cosim.compare(controllers="lmpc,oracle,thermostat", engine="numpy", days=4)


@pytest.fixture(scope="session")
def altered():
    """Makes a result with other figures, steps or facts."""

    def alter(result, *, steps=None, kpis=None, **info):
        table = result.timeseries if steps is None else steps
        return replace(
            result,
            info=replace(result.info, **info),
            kpis=result.kpis | (kpis or {}),
            _read_timeseries=lambda: table,
        )

    return alter


@pytest.fixture(scope="session")
def sweep_of():
    """Makes a sweep of (weather, controller, figures) cases. Text in place of figures: failed."""

    def case(number, weather, controller, figures):
        record = {
            "case": f"case-{number}",
            "values": {"weather": weather, "controller": controller},
        }
        if isinstance(figures, str):
            return record | {"status": "failed", "error": figures}
        kpis = dict(
            zip(("cost_per_m2", "energy_kwh_per_m2", "discomfort_kh"), figures, strict=True)
        )
        kpis |= {"controller": controller, "sees_future": controller == "oracle", "days": 7}
        kpis["objective_per_m2"] = figures[0] + 0.05 * figures[2]
        return record | {
            "status": "done",
            "kpis": kpis | {"peak_kw_per_m2": 0.02, "fallback_steps": 0},
            "site": weather,
            "versions": {"cosim": cosim.__version__},
        }

    def make(*cases):
        records = [case(number, *values) for number, values in enumerate(cases)]
        return cosim.Sweep(["weather", "controller"], "thermostat", records)

    return make


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium or Chrome is on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=_LEAN)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a page until all is drawn. The test fails if it logs a problem or asks for a file."""
    # Far from UTC and with daylight saving, so that a time read as the reader's own would show.
    context = browser.new_context(timezone_id="Australia/Sydney", offline=True)
    context.set_default_timeout(120_000)
    problems = []

    def open_page(path):
        page = context.new_page()
        page.on("console", lambda m: m.type in ("error", "warning") and problems.append(m.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda r: r.url != path.as_uri() and problems.append(r.url))
        page.goto(path.as_uri())
        assert not problems
        page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    context.close()
    assert not problems
