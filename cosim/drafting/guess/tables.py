"""Guessed values for a scenario's tables."""

from dataclasses import dataclass, field
from typing import Any

from cosim.plants.fmu.description import Description, Variable


@dataclass
class Guess:
    """The value of one key of a scenario."""

    value: Any
    doubt: str = ""
    """What the FMU does not say, and the user must."""


@dataclass
class Guesses:
    """Guesses by table and key. The table ``""`` is ``[plant]`` itself."""

    description: Description
    tables: dict[str, dict[str, Guess]] = field(
        default_factory=lambda: {t: {} for t in ("", "fmu", "outputs", "actuators", "inputs")}
    )
    gaps: list[str] = field(default_factory=list)
    """What could not be guessed at all."""
    zones: list[str] = field(default_factory=list)

    def quantity(self, variable: Variable) -> str | None:
        unit = self.description.unit(variable.unit)
        return unit.quantity if unit else variable.unit

    def add(
        self, table: str, variable: Variable, value: dict[str, Any], usual: str | None
    ) -> Guess:
        """``usual`` is the unit to assume if the FMU gives none."""
        guess = self.tables[table][variable.name] = Guess(value)
        if usual == "K" and self.description.energyplus_model:
            usual = "degC"
        if usual and not variable.unit:
            value["unit"], guess.doubt = usual, "the FMU gives no unit"
        return guess
