"""The objective of a run, step by step."""

from cosim.simulation.simulation import Simulation


class StepScores:
    """Each step's cost and discomfort, from the true temperatures and the meters at its ends.

    A day's last step also gets what only the day's score shows: demand charges, a load that no
    store sees, and what happened within the steps. So a day's steps add up to its figures exactly.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._per_day = simulation, simulation.info.steps_per_day
        self._hours = simulation.info.step_s / 3600
        self._before = simulation.reading.temperature.tolist()
        truth = simulation.setup.conditions
        self._export = truth.electricity_price
        if truth.bill:
            self._export = truth.bill.export_price.reshape(
                len(truth.bill.export_price) * self._per_day, -1
            ).mean(axis=1)
        self._begin_day()

    def _begin_day(self) -> None:
        first, truth = self._simulation.shown.k, self._simulation.setup.conditions
        columns = truth.electricity_price, truth.fuel_price, self._export, truth.lower, truth.upper
        self._steps = [
            *zip(*(c[first : first + self._per_day].tolist() for c in columns), strict=True)
        ]
        self._steps.reverse()
        self._cost = self._discomfort = 0.0

    def take(self) -> tuple[float, float]:
        """Of the step just taken: the cost per m², and the discomfort in K·h."""
        reading = self._simulation.reading
        electricity, fuel, export, lower, upper = self._steps.pop()
        before, after = self._before, reading.temperature.tolist()
        self._before = after
        if not self._steps:
            day = self._simulation.log.days[-1]
            rest = day["cost_per_m2"] - self._cost, day["discomfort_kh"] - self._discomfort
            self._begin_day()
            return rest
        power = reading.electricity
        if reading.stores:
            power = reading.stores.load + sum(reading.stores.power.tolist())
            electricity = electricity if power > 0 else export
        cost = (electricity * power + fuel * reading.fuel) * self._hours / 1e3
        missed = 0.0
        for low, high, first, last in zip(lower, upper, before, after, strict=True):
            if not (low <= first <= high and low <= last <= high):
                missed += max(low - first, first - high, 0) + max(low - last, last - high, 0)
        discomfort = missed and missed / 2 / len(after) * self._hours
        self._cost, self._discomfort = self._cost + cost, self._discomfort + discomfort
        return cost, discomfort
