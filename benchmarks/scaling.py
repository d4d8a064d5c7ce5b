"""How time and memory grow with the years and with the zones.

python benchmarks/scaling.py [--years N] [--zone-days N]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from timing import time_run

import cosim

STARTS = ("01-08", "04-09", "07-02", "10-08")


def saved_megabytes(state: object) -> float:
    if isinstance(state, dict):
        return sum(map(saved_megabytes, state.values()))
    return np.asarray(state).nbytes / 1e6


def years(count: int) -> None:
    import psutil

    from cosim.assembly import build
    from cosim.runs.execute import execute

    print(f"{'years':>6}{'seconds':>9}{'peak MB':>9}")
    taken = []
    for length in (1, count):
        _, seconds, peak = time_run("--days", str(365 * length))
        taken.append(seconds)
        print(f"{length:6}{seconds:9.1f}{peak:9.0f}", flush=True)
    print(f"{count} years take {taken[1] / taken[0]:.1f} times one year.")

    setup = build(cosim.Scenario().with_options(days=365 * count))

    def at_year_end(_: str, day: int, days: int) -> None:
        if day in (365, days - 1):
            state, process = saved_megabytes(setup.controller.save()), psutil.Process()
            rss = process.memory_info().rss / 1e6
            print(f"day {day}: controller {state:.2f} MB, whole process {rss:.0f} MB", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        execute(setup, Path(folder) / "run", progress=at_year_end)


def zones(days: int = 7) -> dict[int, float]:
    """The controller's milliseconds per step, by the number of zones."""
    print(
        f"{days} days from each of {', '.join(STARTS)}\n{'zones':>6}{'ms/step':>9}{'× 1 zone':>10}"
    )
    times = {}
    for count in (1, 5, 20, 50):
        settings = {"plant.zones": count}
        runs = [cosim.run(start=start, days=days, settings=settings).kpis for start in STARTS]
        times[count] = ms = np.mean([run["step_ms_mean"] for run in runs])
        print(f"{count:6}{ms:9.2f}{ms / times[1]:10.1f}", flush=True)
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--zone-days", type=int, default=7)
    options = parser.parse_args()
    cosim.run(days=3)  # Compiled code is loaded before any clock runs.
    if options.zone_days:
        zones(options.zone_days)
    if options.years:
        years(options.years)
