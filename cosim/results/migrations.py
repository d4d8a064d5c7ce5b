"""From the controller states of earlier formats to today's.

A state nests its parts, and which part a dict is shows in its keys. Keys that were only added need
nothing here: see :class:`cosim.memory.Remembers`.
"""

from collections.abc import Callable

import numpy as np

from cosim.arrays import State


def _planner(state: State) -> State:
    """Format 2 kept the day's measurements and the last input beside their owners."""
    day, frame = {"y": state["measured"]}, {"last_input": state["command"]}
    return state | {"day": state["day"] | day, "frame": state["frame"] | frame}


def _budget(state: State) -> State:
    """Formats 1 and 2 had one account, with four of its figures in a list."""
    own = state["budget"]
    if "account" not in own:
        return state
    listed = dict(zip(("balance", "today", "reserve", "widening"), own["account"], strict=True))
    whole = listed | own
    return state | {"whole": whole, "last_step": own["before"], "steadied": own.get("steadied")}


def _ramps(state: State) -> State:
    """Format 1 kept a thermostat's paces alone."""
    return state | {"ramps": {"pace": np.array([state["heating_ramp"], state["cooling_ramp"]])}}


def _demand_limit(state: State) -> State:
    """Format 2 kept the fixed rule's limit and its month in a list."""
    held, month_left = state["limit"]
    return state | {"held": np.array([held]), "month_left": month_left}


def _two_regimes(state: State) -> State:
    """Format 1 knew a loop's droop in empty and in occupied hours, but not in the warm-up."""
    return state | {"distance": state["distance"][[0, 0, 1]], "regime": 2 * state["occupied"]}


def _actuation(state: State) -> State:
    """Formats 1 and 2 kept the parts of the actuation side by side."""
    own, pulsing = state["droop"], {"charge": state["charge"], "pulses": state.get("pulsing")}
    if own:
        own = own | {"droops": {str(r): {"margin": m} for r, m in enumerate(own["distance"])}}
    return state | {"set_points": own and own | {"zones": own}, "pulsing": pulsing}


_BY_KEYS: dict[tuple[str, ...], Callable[[State], State]] = {
    ("nominal", "measured"): _planner,
    ("heating_ramp",): _ramps,
    ("numbers", "limit"): _demand_limit,
    ("budget",): _budget,
    ("distance", "occupied"): _two_regimes,
    ("learner", "droop"): _actuation,
}


def upgraded(state: State) -> State:
    """``state``, which is of format 1 or 2, as one of format 3."""
    state = {key: upgraded(part) if isinstance(part, dict) else part for key, part in state.items()}
    for keys, upgrade in _BY_KEYS.items():
        if state.keys() >= set(keys):
            state = upgrade(state)
    return state
