"""``[plant.state_space]`` and ``[controller.state_space]``: a linear model of the user's own."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, model_validator

from cosim.errors import InputError
from cosim.models.given import Given
from cosim.scenario.document import as_document
from cosim.scenario.section import Section
from cosim.scenario.validate import validate
from cosim.signals import CHANNELS

MAX_STATES = 300
"""As many as the office of 100 zones has."""


def as_rows(given: Any) -> tuple[tuple[float, ...], ...]:
    """A matrix, in a form that a frozen section can hold and compare."""
    try:
        matrix = np.array(as_document(given), dtype=float)
    except (TypeError, ValueError):
        raise ValueError("must be a matrix: rows of real numbers, all of one length") from None
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(f"must be a matrix, a list of rows, but has the shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError("must hold finite numbers only")
    return tuple(map(tuple, matrix.tolist()))


Matrix = Annotated[Any, BeforeValidator(as_rows)]
Channel = Literal[CHANNELS]  # type: ignore[valid-type]


class StateSpaceSection(Section):
    """What :func:`cosim.state_space` returns. A controller's model needs the first five keys."""

    A: Matrix
    B: Matrix
    C: Matrix
    disturbances: tuple[Channel, ...]
    dt: float | None = Field(None, gt=0)
    u_min: float | tuple[float, ...] = -60.0
    u_max: float | tuple[float, ...] = 60.0
    cop: float = Field(3.0, gt=0)
    start: float | tuple[float, ...] | None = None
    zones: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(self.A) > MAX_STATES:
            raise ValueError(f"A has {len(self.A)} states; the limit is {MAX_STATES}. Reduce it")
        given = self.given()
        try:
            given.check()
        except InputError as error:
            raise ValueError(str(error)) from None
        flows = given.inputs, "heat flow (a column of B before the disturbances)"
        counts = {"u_min": flows, "u_max": flows, "start": (len(self.A), "state")}
        for key, (count, each) in (counts | {"zones": (len(self.C), "row of C")}).items():
            if isinstance(values := getattr(self, key), tuple) and len(values) != count:
                raise ValueError(f"{key} needs {count} values, one per {each}, not {len(values)}")
        for key in ("disturbances", "zones"):
            if len(set(names := getattr(self, key) or ())) < len(names):
                raise ValueError(f"{key} has a name twice. Give each once")
        low, high = np.array(self.u_min), np.array(self.u_max)
        if not np.all((low <= 0) & (high >= 0) & (low < high)):
            raise ValueError("u_min to u_max must be a range that holds 0, which is off")
        return self

    def given(self) -> Given:
        A, B, C = map(np.array, (self.A, self.B, self.C))
        return Given(A, B, C, self.disturbances, self.dt)


def state_space(
    A: Any, B: ArrayLike | None = None, C: ArrayLike | None = None, **keys: Any
) -> StateSpaceSection:
    """Your own linear building, for ``plant=`` or the setting ``controller.model``.

    It is ``x' = A x + B (u, w)`` per second, with the zones' temperatures ``C x`` in °C. ``u`` are
    heat flows in W per m² of floor, and ``disturbances`` names ``w``, as in
    ``["temp_air", "wall", "gains"]``. With ``dt`` in seconds, the model is discrete. In place of
    the three matrices, give a state-space system of python-control or SciPy.
    docs/own-model.md has the other ``keys``.
    """
    table = _table_of(A, keys) if B is None and C is None else {"A": A, "B": B, "C": C} | keys
    return validate(StateSpaceSection, as_document(table), base=Path.cwd(), origin="state_space")


def _table_of(system: Any, keys: dict[str, Any]) -> dict[str, Any]:
    if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
        raise InputError(
            f"state_space takes the matrices A, B and C, or a system that has them, not one "
            f"{type(system).__name__}. control.ss converts a transfer function."
        )
    if np.any(system.D):
        raise InputError("The system's D must be zero: a room does not answer an input at once.")
    if system.dt is True and "dt" not in keys:
        raise InputError("The system is discrete, but has no time step. Give dt in seconds.")
    table = {"A": system.A, "B": system.B, "C": system.C, "dt": system.dt or None}
    labels = list(getattr(system, "input_labels", ()))
    named = keys.get("disturbances", [label for label in labels if label in CHANNELS])
    if len(named) and set(named) <= set(labels):
        order = [label for label in labels if label not in named] + list(named)
        table["B"] = np.asarray(system.B)[:, [labels.index(label) for label in order]]
        if "disturbances" not in keys and len(order) - len(named) > len(system.C):
            raise InputError(
                f"The inputs {', '.join(order[: -len(named)])} would be more heat flows than there "
                f"are zones. If that is meant, give disturbances={list(named)}. If not, label each "
                f"disturbance as one of: {', '.join(CHANNELS)}."
            )
        table["disturbances"] = named
    return table | keys


def with_state_space(table: Any, name: str | None) -> Any:
    """A section's ``table``, with matrices that were given as its ``model`` under their own key."""
    if not isinstance(table, dict):
        return table
    if isinstance(model := table.get("model"), dict):
        return table | {"model": name, "state_space": model}
    if hasattr(model, "dt") or isinstance(model, list):
        raise ValueError("give a linear model as cosim.state_space(...), which names its inputs")
    return table
