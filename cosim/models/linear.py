"""A linear model with everything that a controller needs to use it."""

from dataclasses import dataclass

from cosim.arrays import Array
from cosim.models.ports import Input, Ports, Variable
from cosim.models.system import PeriodicSystem


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A system, its input limits, the names of its disturbances and its noise levels.

    Steady offsets are removed by one unmeasured disturbance per column of ``offset``: it adds
    ``offset @ d`` to every state update, and follows ``d[k+1] = offset_decay d[k] + noise``.
    """

    system: PeriodicSystem
    channels: tuple[str, ...]
    """The name of each column of ``C``."""
    u_min: Array
    u_max: Array
    process_sd: Array
    """Standard deviation of each state's unexplained change in one step, shape (n,)."""
    measurement_sd: float = 0.02
    offset: Array | None = None
    """Shape (n, q)."""
    offset_sd: float = 0.0
    offset_decay: float = 1.0
    rates: tuple[Array, Array] | None = None
    """``A`` and ``B`` of ``x' = A x + B (u, w)``, where the model comes from such equations."""
    named: Ports | None = None

    @property
    def ports(self) -> Ports:
        """As named. Otherwise they are numbered: temperatures, and inputs bought as they are."""
        system = self.system
        return self.named or Ports(
            tuple(Variable(f"x{i + 1}") for i in range(system.states)),
            tuple(Input(f"u{i + 1}") for i in range(system.inputs)),
            tuple(Variable(f"y{i + 1}") for i in range(system.outputs)),
        )
