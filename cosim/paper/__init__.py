"""The method of Shi, Lian and Jones (arXiv 2011.13781) on its own examples, or on yours.

docs/paper.md maps each equation to its function.
"""

from cosim.disturbance.bases import Custom, Fourier, Haar, Square, Triangular
from cosim.errors import InfeasibleError
from cosim.models.system import PeriodicSystem
from cosim.paper.assumption import first_day
from cosim.paper.examples import building, spring_mass
from cosim.paper.experiment import run
from cosim.paper.page import write
from cosim.paper.plots import figures
from cosim.paper.robust import RobustProblem
from cosim.paper.study import Iteration, Study
from cosim.paper.task import Labels, Task
from cosim.planning.shifting.mismatch import Mismatch

__all__ = [
    "Custom",
    "Fourier",
    "Haar",
    "InfeasibleError",
    "Iteration",
    "Labels",
    "Mismatch",
    "PeriodicSystem",
    "RobustProblem",
    "Square",
    "Study",
    "Task",
    "Triangular",
    "building",
    "figures",
    "first_day",
    "run",
    "spring_mass",
    "write",
]
