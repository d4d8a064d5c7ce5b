"""The ``[world]`` table of a scenario."""

from cosim.conditions.world import World
from cosim.scenario.section import Section


class WorldSection(Section, World):
    """``[world]``."""
