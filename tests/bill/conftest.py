import json

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def tariff():
    """Made-up rates in the layout of the Utility Rate Database. Summer is June to September."""
    hours, summer = np.arange(24), np.isin(np.arange(1, 13), (6, 7, 8, 9))[:, None]
    day, afternoon = (hours >= 6) & (hours < 22), (hours >= 13) & (hours < 17)
    return {
        "name": "General service",
        "energyratestructure": [
            [{"rate": rate, "adj": 0.01, "sell": 0.03, "unit": "kWh"}] for rate in (0.05, 0.1, 0.3)
        ],
        "energyweekdayschedule": (1 * day + (summer & afternoon)).tolist(),
        "energyweekendschedule": np.zeros((12, 24), int).tolist(),
        "demandratestructure": [[{"rate": 0}], [{"rate": 4}], [{"rate": 9, "adj": 0.5}]],
        "demandweekdayschedule": (afternoon * (1 + summer)).tolist(),
        "demandweekendschedule": np.zeros((12, 24), int).tolist(),
        "flatdemandstructure": [[{"rate": 3}], [{"rate": 7}]],
        "flatdemandmonths": (1 * summer[:, 0]).tolist(),
        "demandwindow": 30,
        "dgrules": "Net Billing Instantaneous",
    }


@pytest.fixture
def saved(tmp_path):
    def save(document):
        (tmp_path / "tariff.json").write_text(json.dumps(document))
        return str(tmp_path / "tariff.json")

    return save


@pytest.fixture
def load_file(tmp_path):
    """A year of a site with PV, every five minutes: the setting that reads it, and its W/m²."""
    time = pd.date_range("2001-01-01", periods=365 * 288, freq="5min")
    hour = (time.hour + time.minute / 60).to_numpy()
    busy = (time.day_of_week < 5) & (hour >= 8) & (hour < 18)
    sun = np.maximum(np.cos((hour - 12) * np.pi / 12), 0) ** 2
    kw = 0.3 + 0.9 * busy - 1.6 * sun + np.random.default_rng(1).normal(0, 0.1, len(time))
    load = pd.Series(kw.round(3), time, name="Load (kW)")

    def write(first, last):
        load[first:last].to_csv(tmp_path / "load.csv", index_label="time")
        return {"file": str(tmp_path / "load.csv"), "timezone": "UTC-05:00"}, 10 * load

    return write
