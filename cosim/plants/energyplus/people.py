"""Who is in, and what air they get."""

from cosim.plants.energyplus.engine import Engine, Variable
from cosim.plants.energyplus.idf import Model
from cosim.plants.energyplus.options import Options
from cosim.plants.energyplus.spaces import read_loads
from cosim.plants.energyplus.zones import Zone

TALLIES = ("unventilated_h", "unventilated_person_h", "humid_h")
NO_AIR_KG_S = 1e-6


class People:
    """The model's own ``People``, in every zone that has some, controlled or not.

    For its systems, a zone is occupied while it has more than ``vacant_share`` of those that it is
    designed for. The tallies count everybody, so that they show what that setting gives up.
    """

    def __init__(
        self, model: Model, zones: list[Zone], ventilated: set[str], options: Options
    ) -> None:
        copies = {zone.name.upper(): zone.multiplier for zone in zones}
        groups = [
            (key, item[2].upper(), level * copies[key])
            for item, key, level in read_loads(model)
            if item.kind == "people" and level > 0
        ]
        self.zones = list(dict.fromkeys(key for key, _, _ in groups))
        schedules = list(dict.fromkeys(schedule for _, schedule, _ in groups))
        self._groups = [
            (self.zones.index(key), schedules.index(schedule), level)
            for key, schedule, level in groups
        ]
        self._vacant = self._counts([options.vacant_share + 1e-9] * len(schedules))
        self._ventilated = [i for i, zone in enumerate(self.zones) if zone in ventilated]
        self._limit = options.humidity_limit
        self._wanted = (
            [("Schedule Value", schedule) for schedule in schedules],
            [("Zone Air Relative Humidity", zone) for zone in self.zones],
            [
                ("Zone Mechanical Ventilation Mass Flow Rate", self.zones[i])
                for i in self._ventilated
            ],
        )

    def variables(self) -> list[Variable]:
        return [variable for group in self._wanted for variable in group]

    def connect(self, engine: Engine) -> None:
        self._engine = engine
        self._schedules, self._humidities, self._flows = map(engine.sensors, self._wanted)

    def occupied(self) -> list[bool]:
        """Of each of :attr:`zones`, in the engine's current time step."""
        return [n > vacant for n, vacant in zip(self._present(), self._vacant, strict=True)]

    def damp(self, margin: float = 0.0) -> list[bool]:
        return [value > self._limit - margin for value in self._engine.read(self._humidities)]

    def tally(self) -> tuple[float, float, float]:
        """What an hour like the last time step adds to each of ``TALLIES``."""
        present = self._present()
        if not any(present):
            return 0.0, 0.0, 0.0
        flows = zip(self._ventilated, self._engine.read(self._flows), strict=True)
        unserved = [present[i] for i, flow in flows if flow < NO_AIR_KG_S and present[i] > 0]
        humid = sum(n > 0 and damp for n, damp in zip(present, self.damp(), strict=True))
        return len(unserved) / max(len(self._flows), 1), sum(unserved), humid / len(present)

    def _present(self) -> list[float]:
        return self._counts(self._engine.read(self._schedules))

    def _counts(self, shares: list[float]) -> list[float]:
        """The people in each zone, with each schedule at its share."""
        counts = [0.0] * len(self.zones)
        for zone, schedule, level in self._groups:
            counts[zone] += level * shares[schedule]
        return counts
