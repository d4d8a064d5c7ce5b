"""All that builds a controller again on another machine, without its plant or its scenario."""

import tempfile
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from cosim.arrays import State
from cosim.assembly import build
from cosim.controllers.base import Controller
from cosim.controllers.store_guard import StoreGuard
from cosim.controllers.thermostat import Builtin
from cosim.drafting.complete import completed
from cosim.errors import InputError
from cosim.files.text import read_text
from cosim.models.bands import without_stores
from cosim.models.linear import LinearModel
from cosim.models.ports import Ports
from cosim.models.system import PeriodicSystem
from cosim.results import folder as layout
from cosim.results import learned
from cosim.results.state import load_state, state_bytes
from cosim.scenario.baselines import RuleSection
from cosim.scenario.controller import ControllerSection
from cosim.scenario.schema import Scenario
from cosim.signals import Actuator, Efficiency, PlantInfo, Store
from cosim.wiring.controller import budgeted, build_controller
from cosim.wiring.plants import known_equations
from cosim.wiring.stores import storing
from cosim.wiring.supervisor import supervised

KIND = "standalone controller"

_NOT_STANDALONE = {
    "oracle": "needs the whole true weather in advance",
    "builtin": "is the building's own",
}


@dataclass(frozen=True, eq=False)
class Recipe:
    """docs/controller-fmu.md describes its file."""

    section: ControllerSection
    plant: PlantInfo
    step_s: int
    discomfort_price: float
    lead_days: int
    seed: int
    model: LinearModel | None = None
    """The plant's equations, where they are known."""
    identified: str | None = None
    """The text of the model file that ``[controller] model`` named."""
    learned: State | None = None
    budget_kh_per_day: float | None = None
    demand_charges: int | None = None
    """How many the tariff has; ``None`` if the rest of the site does not enter the bill."""
    budget_occupied_kh_per_day: float | None = None
    progress: State | None = None
    """Of a plugin that was saved under way: its clock, and the steps since ``learned``."""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """The controller with which a run of ``scenario`` would start."""

        section, run = scenario.controller, scenario.run
        if section.name in _NOT_STANDALONE:
            raise InputError(
                f"Controller '{section.name}' {_NOT_STANDALONE[section.name]}, so it cannot work "
                "in another master. Choose another --controller."
            )
        if scenario.plant.kind == "linear" and any(
            change.told for change in scenario.plant.changes
        ):
            raise InputError(
                "[[plant.changes]] follow cosim's calendar, which another master does not share. "
                "Remove them, or write told = false: the controller then notices them by itself."
            )
        # Nothing is scored in another master, so there is nothing to settle for.
        setup = build(scenario.with_options(settings={"controller.identification.settle_days": 0}))
        plant = setup.plant.info
        setup.plant.close()
        if not plant.actuators:
            raise InputError("This site has nothing to control. Give it a [battery] or a [tank].")
        if settled := setup.controller.settled():
            # Another master has no weather to tune on.
            section = section.model_copy(update={"schedule": RuleSection(**settled)})
        state, known = None, known_equations(scenario.plant, setup.info.step_s)
        if run.learned is not None:
            path = run.learned / layout.CONTROLLER if run.learned.is_dir() else run.learned
            state = load_state(path, learned.KIND)["learned"]
            if section.name in ("thermostat", "schedule"):
                state.pop("monitor", None)  # It has learned with weather that these are not given.
        bill = setup.conditions.bill
        return cls(
            section.model_copy(update={"model": None}),
            plant,
            setup.info.step_s,
            setup.conditions.discomfort_price,
            setup.info.lead_days - completed(scenario)[0].plant.own_days,
            run.seed,
            known.model if known else None,
            read_text(section.model) if section.model else None,
            state,
            scenario.comfort.budget_kh_per_day,
            demand_charges=len(bill.charges) if bill else None,
            budget_occupied_kh_per_day=scenario.comfort.budget_occupied_kh_per_day,
        )

    def build(self, source: Path, measured: tuple[str, ...], *, resume: bool) -> Controller:
        """A new controller, which is given the channels ``measured``. Errors name ``source``."""
        controller = self._of_rooms(measured) if self.plant.zones else Builtin()
        if self.plant.stores:
            controller = storing(controller, self.section, self.plant, self.step_s)
            controller = StoreGuard(controller, self.plant, self.step_s)
        if self.learned is not None:
            learned.restore(controller, deepcopy(self.learned), source, resume=resume)
        return controller

    def _of_rooms(self, measured: tuple[str, ...]) -> Controller:
        rooms = without_stores(self.plant)
        with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
            section = self.section
            if self.identified is not None:
                path = Path(folder) / "model.json"
                path.write_text(self.identified, encoding="utf-8")
                section = section.model_copy(update={"model": path})
            controller = build_controller(
                section,
                info=rooms,
                step_s=self.step_s,
                discomfort_price=self.discomfort_price,
                model=self.model,
                first_fit_day=self.lead_days,
                seed=self.seed,
            )
        budget, part = self.budget_kh_per_day, self.budget_occupied_kh_per_day
        controller = budgeted(controller, section.name, budget, self.step_s, self.lead_days, part)
        return supervised(controller, section, rooms, self.step_s, "bridge", self.model, measured)

    def to_bytes(self) -> bytes:
        state = vars(self) | {
            "section": self.section.model_dump(mode="json", exclude_none=True),
            "plant": asdict(self.plant),
            "model": self.model and asdict(self.model),
        }
        return state_bytes(state, KIND)

    @classmethod
    def read(cls, path: Path) -> Self:
        state = load_state(path, KIND)
        try:
            parts: dict[str, Any] = {
                "section": ControllerSection.model_validate(state["section"]),
                "plant": _plant(state["plant"]),
                "model": state["model"] and _model(state["model"]),
            }
            return cls(**(state | parts))
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"{path} is damaged, or comes from a later release ({error}). Write it again."
            ) from None


def _tuples(record: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(v) if isinstance(v, list) else v for key, v in record.items()}


def _plant(record: dict[str, Any]) -> PlantInfo:
    def actuator(fields: dict[str, Any]) -> Actuator:
        curves: dict[str, Any] = {
            k: Efficiency(**_tuples(v)) for k, v in fields.items() if isinstance(v, dict)
        }
        return Actuator(**(_tuples(fields) | curves))

    actuators = tuple(actuator(fields) for fields in record["actuators"])
    stores = tuple(Store(**fields) for fields in record.get("stores", ()))
    return replace(PlantInfo(**_tuples(record)), actuators=actuators, stores=stores)


def _model(record: dict[str, Any]) -> LinearModel:
    fields = _tuples(record)
    if fields.get("named"):
        fields["named"] = Ports.from_record(fields["named"])
    return LinearModel(PeriodicSystem(**fields.pop("system")), **fields)
