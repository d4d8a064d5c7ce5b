"""cosim beside do-mpc and cvxpy, on one building, forecast and objective.

    pip install ".[benchmarks]"
    python benchmarks/peers.py [--days N]

Each peer is a 24 h MPC. It gets cosim's state estimate, θ and margins for free: only its own call
is timed, whereas cosim's time is that of its whole step.
"""

import argparse
import sys
import warnings
from importlib.util import find_spec
from time import perf_counter

import cvxpy as cp
import numpy as np
from timing import time_run

from cosim import Scenario
from cosim.assembly import build
from cosim.planning.mpc import Mpc
from cosim.planning.problem import Dynamics, Window
from cosim.runs.execute import execute

STARTS = ("01-08", "07-02")
"""A Monday in winter and one in summer."""
SCALE = 1e4
"""Brings a step's cost to about 1, which every solver's default tolerances assume."""


class Cvxpy:
    """A parametrised (DPP) problem that is compiled once and warm-started."""

    def __init__(self, dynamics: Dynamics, steps: int, penalty: float, solver: str) -> None:
        A, B, H = dynamics.A[0], dynamics.B[0], dynamics.H
        self.solver, n = solver, len(A)
        self.x, self.data = cp.Parameter(n), cp.Parameter((steps, n + 5))
        c, (lower, upper, u_min, u_max, price) = (
            self.data[:, :n],
            (self.data[:, [n + j]] for j in range(5)),
        )
        z = cp.Variable((steps + 1, n))
        self.up, self.down, miss = (cp.Variable((steps, 1), nonneg=True) for _ in range(3))
        y = z[1:] @ H.T
        cost = cp.sum(cp.multiply(price, self.up + self.down)) + penalty * cp.sum(miss)
        constraints = [
            z[0] == self.x,
            z[1:] == z[:-1] @ A.T + (self.up - self.down) @ B.T + c,
            y + miss >= lower,
            y - miss <= upper,
            self.up <= u_max,
            self.down <= -u_min,
        ]
        self.problem = cp.Problem(cp.Minimize(SCALE * cost), constraints)

    def __call__(self, x: np.ndarray, data: np.ndarray) -> float | None:
        self.x.value, self.data.value = x, data
        self.problem.solve(solver=self.solver, warm_start=True)
        return None if self.up.value is None else self.up.value[0, 0] - self.down.value[0, 0]


class DoMpc:
    """A discrete model with time-varying parameters and soft constraints, solved by IPOPT."""

    def __init__(self, dynamics: Dynamics, steps: int, penalty: float) -> None:
        import do_mpc
        from casadi import DM

        A, B, H = (DM(matrix) for matrix in (dynamics.A[0], dynamics.B[0], dynamics.H))
        n = A.shape[0]
        model = do_mpc.model.Model("discrete")
        model.set_variable("_x", "z", (n, 1))
        model.set_variable("_u", "up"), model.set_variable("_u", "down")
        model.set_variable("_tvp", "row", (n + 5, 1))

        def following():
            return A @ model.x["z"] + B * (model.u["up"] - model.u["down"]) + model.tvp["row"][:n]

        model.set_rhs("z", following())
        model.setup()
        up, down, y = model.u["up"], model.u["down"], H @ following()
        lower, upper, u_min, u_max, price = (model.tvp["row"][n + j] for j in range(5))

        mpc = self.mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = steps, 600
        mpc.settings.store_full_solution = False
        mpc.settings.supress_ipopt_output()
        mpc.set_objective(mterm=DM(0), lterm=SCALE * price * (up + down))
        mpc.set_rterm(up=0, down=0)
        mpc.bounds["lower", "_u", "up"] = mpc.bounds["lower", "_u", "down"] = 0
        mpc.set_nl_cons("most", up - u_max, ub=0)
        mpc.set_nl_cons("least", down + u_min, ub=0)
        for name, excess in (("cold", lower - y), ("warm", y - upper)):
            mpc.set_nl_cons(
                name, excess, 0, soft_constraint=True, penalty_term_cons=SCALE * penalty
            )
        self.rows = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self.rows)
        mpc.setup()
        self.started = False

    def __call__(self, x: np.ndarray, data: np.ndarray) -> float | None:
        # All rows at once: filling the template row by row would cost do-mpc milliseconds.
        self.rows.master = type(self.rows.master)(np.vstack([data, data[-1]]).ravel())
        if not self.started:
            self.mpc.x0, self.started = x, True
            self.mpc.set_initial_guess()
        up, down = self.mpc.make_step(x[:, None])[:, 0]
        return up - down if self.mpc.solver_stats["success"] else None


PEERS = {
    "do-mpc": DoMpc,
    "cvxpy, OSQP": lambda *problem: Cvxpy(*problem, cp.OSQP),
    "cvxpy, Clarabel": lambda *problem: Cvxpy(*problem, cp.CLARABEL),
}


class PeerMpc(Mpc):
    """Stands where cosim's own MPC would, and keeps the time of each call but the first."""

    def __init__(self, own: Mpc, make) -> None:
        vars(self).update(vars(own))
        self.make, self.peer, self.seconds = make, None, []

    def step(self, window: Window, i: int, x: np.ndarray) -> np.ndarray:
        columns = window.c, window.lower, window.upper, window.u_min, window.u_max, window.price_up
        data = np.hstack([column[i : i + self.period] for column in columns])
        if self.peer is None:
            self.peer = self.make(self.dynamics, self.period, window.penalty[0])
            self.peer(x, data)
        began = perf_counter()
        u = self.peer(x, data)
        self.seconds.append(perf_counter() - began)
        self.status = "failed" if u is None else "solved"
        return np.array([u or 0.0])


def closed_loop(name: str, start: str, days: int) -> dict:
    controller = "mpc" if name in PEERS else name
    scenario = Scenario().with_options(controller=controller, start=start, days=days)
    setup = build(scenario)
    if name not in PEERS:
        return execute(setup).kpis
    core = setup.controller.core
    peer = PeerMpc(core.nominal, PEERS[name])
    core.nominal.step = peer.step
    return execute(setup).kpis | {"step_ms_mean": 1e3 * np.mean(peer.seconds)}


def compare(days: int = 2) -> float:
    """Print every peer's figures. Return do-mpc's time per step over a whole default run's."""
    if find_spec("do_mpc") is None:
        sys.exit('do-mpc is not installed. Run: pip install ".[benchmarks]"')
    warnings.simplefilter("ignore")
    closed_loop("lmpc", STARTS[0], 3)  # Compiled code is loaded before any clock runs.
    print(f"office, Greensboro, noisy forecasts, {days} days from each of {', '.join(STARTS)}")
    print(f"{'':16}{'ms/step':>9}{'× lmpc':>8}{'cost':>9}{'K·h':>7}{'failed':>8}")
    times = {}
    for name in ("lmpc", "mpc", *PEERS):
        runs = [closed_loop(name, start, days) for start in STARTS]
        ms, cost, discomfort, failed = (
            sum(run[key] for run in runs)
            for key in ("step_ms_mean", "cost_per_m2", "discomfort_kh", "fallback_steps")
        )
        times[name] = ms = ms / len(runs)
        ratio = ms / times["lmpc"]
        print(f"{name:16}{ms:9.2f}{ratio:8.0f}{cost:9.4f}{discomfort:7.2f}{failed:8}", flush=True)
    kpis, seconds, _ = time_run()
    ms = 1e3 * seconds / kpis["steps"]
    print(
        f"A whole default run, with start-up, the FMU, files and the report: {seconds:.1f} s, "
        f"{ms:.3f} ms per step, 1/{times['do-mpc'] / ms:.0f} of do-mpc's."
    )
    return times["do-mpc"] / ms


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=2)
    compare(parser.parse_args().days)
