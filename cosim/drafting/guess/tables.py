"""Guessed values for a scenario's tables."""

from dataclasses import dataclass, field
from typing import Any

from cosim.drafting.guess.names import words
from cosim.plants.boptest.case import Case
from cosim.plants.fmu.description import Description, Variable

PLANT_TABLES = ("", "fmu", "outputs", "actuators", "inputs")
"""The table ``""`` is ``[plant]`` itself."""


@dataclass
class Guess:
    """The value of one key of a scenario."""

    value: Any
    doubt: str = ""
    """What the FMU does not say, and the user must."""
    seen: str = ""
    """What a trial showed of it."""

    def also_doubt(self, doubt: str) -> None:
        self.doubt = "; ".join(filter(None, (self.doubt, doubt)))


@dataclass
class Guesses:
    """Guesses by table and key."""

    description: Description
    case: Case | None = None
    tables: dict[str, dict[str, Guess]] = field(
        default_factory=lambda: {t: {} for t in PLANT_TABLES}
    )
    conditions: dict[str, dict[str, Guess]] = field(
        default_factory=lambda: {"schedule": {}, "comfort": {}}
    )
    gaps: list[str] = field(default_factory=list)
    """What could not be guessed at all."""
    left_out: dict[str, str] = field(default_factory=dict)
    """Variables that might have been wired, and why they are not."""
    untried: str = ""
    """Why the model could not be tried out."""
    zones: list[str] = field(default_factory=list)

    def quantity(self, variable: Variable) -> str | None:
        unit = self.description.unit(variable.unit)
        return unit.quantity if unit else variable.unit

    def usual_temperature_unit(self) -> str:
        return "degC" if self.description.energyplus_model else "K"

    def add(
        self, table: str, variable: Variable, value: dict[str, Any], usual: str | None
    ) -> Guess:
        """``usual`` is the unit to assume if the FMU gives none."""
        guess = self.tables[table][variable.name] = Guess(value)
        if usual == "K":
            usual = self.usual_temperature_unit()
        if usual and not variable.unit:
            value["unit"], guess.doubt = usual, "the FMU gives no unit"
        return guess

    def varying(self, causality: str) -> list[Variable]:
        """Of real variables that are aliases of each other, the one nearest the model's top."""
        found: dict[tuple[int, int], Variable] = {}
        for v in sorted(self.description.having(causality), key=depth):
            if v.is_real and v.variability in ("continuous", "discrete"):
                found.setdefault((v.reference, v.index), v)
        return list(found.values())

    def echo(self, variable: Variable) -> Variable | None:
        """What tells the value of an input that took effect."""
        variables, stem = self.description.variables, variable.name.removesuffix("_u")
        names = []
        if stem != variable.name:
            names = [f"{stem}_y", *(n for n in variables if f".{n}".endswith(f".{stem}.y"))]
        wanted = {*words(stem), "applied"}
        names += [v.name for v in self.description.having("output") if set(words(v.name)) == wanted]
        return next((variables[name] for name in names if name in variables), None)


def depth(variable: Variable) -> int:
    return variable.name.count(".")


def topmost(variables: list[Variable]) -> list[Variable]:
    """``variables`` are sorted by their depth."""
    return [v for v in variables if depth(v) == depth(variables[0])]
