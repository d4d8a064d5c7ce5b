"""The ``[compare]`` table of a scenario."""

from pydantic import Field, field_validator

from cosim.scenario.controller import ControllerName, refuse_code
from cosim.scenario.section import Section


class CompareSection(Section):
    """``[compare]``."""

    controllers: list[ControllerName] | None = Field(None, min_length=1)
    """What ``cosim compare`` runs when it is given no list."""
    equal_comfort: bool = False
    """Whether the predictive controllers get the baseline's discomfort as their budget."""

    _no_code = field_validator("controllers", mode="before")(refuse_code)
