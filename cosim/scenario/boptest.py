"""The ``[plant.boptest]`` table."""

from typing import Literal

from pydantic import Field

from cosim.scenario.section import Section

Price = Literal["constant", "dynamic", "highly_dynamic"]


class BoptestSection(Section):
    """BOPTEST's scenario. With this table, the case fills in what the scenario leaves out."""

    period: str | None = Field(default=None, min_length=1)
    """One of the case's own, such as ``peak_heat_day``."""
    price: Price = "constant"
    warmup_days: int = Field(default=7, ge=0, le=366)
    """Days under the plant's own controls, just before a period's scored days."""
