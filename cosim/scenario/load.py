"""From what a user names to a :class:`Scenario`."""

from typing import Unpack

from cosim.scenario.schema import Options, PathLike, Scenario

ScenarioLike = Scenario | PathLike | None


def load_scenario(source: ScenarioLike = None, **options: Unpack[Options]) -> Scenario:
    """A scenario, a scenario file or the defaults, with ``options`` laid over it."""
    if not isinstance(source, Scenario):
        source = Scenario() if source is None else Scenario.load(source)
    return source.with_options(**options)
