"""The ``[compare]`` table of a scenario."""

from pydantic import Field

from cosim.scenario.controller import ControllerName
from cosim.scenario.section import Section


class CompareSection(Section):
    """``[compare]``."""

    controllers: list[ControllerName] | None = Field(None, min_length=1)
    """What ``cosim compare`` runs when it is given no list."""
    equal_comfort: bool = False
    """Whether the predictive controllers get the baseline's discomfort as their budget."""
