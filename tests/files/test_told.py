"""A run says in a line how each of the user's files was read."""

import cosim
from cosim.bundled import bundled


def test_a_run_tells_how_it_read_each_file(cli, tmp_path):
    rows = "".join(f"2021-{month:02}-01T00:00Z,{month}0\n" for month in range(1, 13))
    (tmp_path / "p.csv").write_text("time,Price (EUR/MWh)\n" + rows)
    (tmp_path / "s.toml").write_text('[tariff]\nelectricity = "p.csv"\n')
    options = ["--controller", "thermostat", "--engine", "numpy", "--days", "1", "--out", "out"]
    status, _, told = cli(
        "run", "s.toml", "--weather", str(bundled("weather") / "example.csv"), *options
    )
    assert status == 0
    weather, prices = cosim.load_results(tmp_path / "out").info.files
    assert weather.startswith("example.csv: temp_air from ")
    assert prices == (
        "p.csv: electricity from column 'Price (EUR/MWh)' (by its header, times 0.001); a plain "
        "table, UTC; a stamp starts its interval."
    )
    assert f"Read {weather}\nRead {prices}\n" in told
