"""Sweeps and trade-offs on one machine."""

import sys
from concurrent.futures import BrokenExecutor

import pytest

import cosim
from cosim.sweep import local

pytestmark = pytest.mark.usefixtures("quick")
SHORT = {"engine": "numpy", "days": 2, "start": "01-08"}


def test_a_case_that_kills_its_worker_stops_no_other_and_none_needs_dask(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    run = local._run

    def breaking(index, job):
        """What the pool raises for a dead worker. Starting real ones takes too long."""
        if job.document["run"]["seed"] == 1:
            raise BrokenExecutor
        return run(index, job)

    monkeypatch.setattr(local, "_run", breaking)
    plan = {"settings": SHORT | {"controller": "thermostat"}, "vary": {"seed": [0, 1, 2]}}
    table = cosim.run_sweep(plan, workers=1, out=tmp_path / "o").table
    assert table["status"].tolist() == ["done", "failed", "done"] and "died" in table["error"][1]


def test_a_trade_off_has_a_row_per_run_and_a_panel_per_climate():
    asked = {"controllers": "oracle,thermostat", "weather": ["greensboro", "sand-point"]}
    frame = cosim.trade_off(discomfort_prices=[1e-4, 0.05], workers=1, **asked, **SHORT)
    assert frame.groupby(["weather", "controller"]).size().tolist() == [2, 3, 2, 3]
    for _, curve in frame.groupby(["weather", "controller"]):
        assert curve["cost_per_m2"].is_monotonic_increasing
        assert curve["discomfort_kh"].iloc[0] > curve["discomfort_kh"].iloc[-1]
    alone = cosim.run(controller="thermostat", weather="sand-point", **SHORT).kpis
    assert frame["cost_per_m2"].iloc[-1] == alone["cost_per_m2"]
    figure = cosim.report.plot_trade_off(frame)
    assert [note.text for note in figure.layout.annotations] == frame["site"].unique().tolist()


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"weather": "nowhere.epw"}, r"thermostat, nowhere.epw, 0 K.*does not exist"),
        ({"weather": []}, "weather must be a list"),
        ({"margins_k": [-1]}, "margin_k"),
    ],
)
def test_a_trade_off_names_what_is_wrong(wrong, said):
    with pytest.raises(cosim.InputError, match=said):
        cosim.trade_off(controllers="thermostat", workers=1, **wrong, **SHORT)
