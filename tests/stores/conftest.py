import numpy as np
import pandas as pd
import pytest

import cosim


@pytest.fixture
def home(tmp_path):
    """Makes a site whose hourly load has an evening peak, and a sun that differs by the day."""

    def make(days=12, seed=0, run=None, tariff=None, **tables):
        random, hour = np.random.default_rng(seed), np.arange(24)
        sun = np.sin((hour - 6) / 12 * np.pi).clip(0) * random.uniform(0, 3, (days, 1))
        load = (0.4 + 1.2 * (abs(hour - 19) < 3)) * random.uniform(0.5, 1.5, (days, 24)) - sun
        time = pd.date_range("2023-05-01", periods=24 * days, freq="h")
        file = tmp_path / "meter.csv"
        pd.DataFrame({"time": time, "net load (kW)": load.ravel()}).to_csv(file, index=False)
        price = {"value": 0.1, "periods": [{"value": 0.4, "hours": "16:00-22:00"}]}
        return cosim.Scenario(
            plant={"model": "site"},
            run={"step_s": 3600} | (run or {}),
            tariff={"other_load": str(file), "electricity": price, "export": 0.02} | (tariff or {}),
            **{"battery": {"capacity_kwh": 8, "power_kw": 3}} | tables,
        )

    return make
