"""What must be said about runs that stand side by side, on the terminal and in the report."""

import json
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from cosim.actuators import has_rules
from cosim.results import against, seeds
from cosim.results.info import SIMPLE
from cosim.results.result import Result
from cosim.results.saturation import saturation
from cosim.results.sweep import Sweep

AS_GOOD = 0.01
"""An objective within this share of another is as good."""

_OCCUPIED = "discomfort_occupied_kh"
MOST_CHANGES = 3
"""Of a run's model, that each get a sentence."""

_RUNGS = {
    "builtin": "The building's own controls",
    "thermostat": "The same band",
    "schedule": "A fixed rule",
    "rules": "Rules without a plan",
}


def prominence(controller: str, future: bool) -> tuple[int, ...]:
    """The smallest is the one that a comparison is about: predictive, and possible in practice."""
    simple = len(_RUNGS) - [*_RUNGS].index(controller) if controller in _RUNGS else 0
    return controller == "oracle", simple, controller == "own", future, controller != "lmpc"


def simpler_than(controller: str) -> Sequence[str]:
    """The controllers that do with less: without learning, a forecast, or the tariff."""
    unplanned = [*_RUNGS]
    if controller in unplanned:
        return unplanned[: unplanned.index(controller)]
    if controller in ("oracle", "own"):
        return ()
    return (*unplanned, "mpc") if controller.startswith("lmpc") else unplanned


def as_good(objective: float, than: float) -> bool:
    return objective <= than + AS_GOOD * abs(than)


def model_changes(result: Result) -> dict[Any, str]:
    """The days on which the controller adopted a new model, with the change in words."""
    return dict(result.days["model_change"].dropna()) if "model_change" in result.days else {}


def sweep_alerts(sweep: Sweep) -> list[str]:
    """As :meth:`Findings.alerts`, for the cases of a sweep."""
    done = [case["kpis"] for case in sweep.cases if case["status"] == "done"]
    idle = Counter(kpis["controller"] for kpis in done if kpis.get("baseline_days"))
    return [
        f"{name} did not act on some scored days in {cases} of its "
        f"{sum(kpis['controller'] == name for kpis in done)} cases: it had no model that passed "
        "its check. See baseline_days in sweep.csv."
        for name, cases in idle.items()
    ]


def allows_discomfort(baseline_kh: float) -> float:
    """The most discomfort that counts as equal to ``baseline_kh``."""
    return 1.1 * baseline_kh + 1


@dataclass(frozen=True)
class Rung:
    """One step from the simplest control to the best possible."""

    title: str
    label: str
    cost: float
    discomfort_kh: float
    saving: float | None
    """Against the rung before, as a share of the first one's cost, if that is telling."""
    saved: float | None
    """The same in money per m²."""

    @property
    def change(self) -> str:
        return "" if self.saved is None else against.change_text(self.saving, self.saved)


@dataclass(frozen=True, eq=False)
class Findings:
    """``runs`` are by their labels. ``baseline`` is one of those, or ``None``."""

    runs: Mapping[str, Result]
    baseline: str | None = None

    @property
    def subject(self) -> str:
        ranks = {
            name: prominence(run.info.controller, run.sees_future)
            for name, run in self.runs.items()
        }
        return min(ranks, key=lambda name: (name == self.baseline, ranks[name]))

    def alerts(self) -> list[str]:
        """Figures that are not those of the controller whose name they bear. These come first."""
        found = []
        for name, result in self.runs.items():
            days = result.days[result.days["scored"] == 1]
            failed = int((days["fallback_steps"] >= result.info.steps_per_day).sum())
            causes = {
                "it had no model that passed its check, and left them to the baseline control": (
                    result.kpis.get("baseline_days")
                ),
                "every solve failed, and its fallback acted": failed,
            }
            found += [
                f"{name} did not act on {idle} of {len(days)} scored days: {cause}."
                for cause, idle in causes.items()
                if idle
            ]
        return [*found, *saturation(self.subject, self.runs[self.subject])]

    def ladder(self) -> list[Rung]:
        """Where the saving comes from. Empty unless two rungs scored the same days."""
        # Of several settings of one controller, the baseline stands for it.
        peers = dict(sorted(self._peers().items(), key=lambda item: item[0] != self.baseline))
        titles: dict[str, str] = {}
        for controller, title in _RUNGS.items():
            if name := next(
                (n for n, result in peers.items() if result.info.controller == controller), None
            ):
                titles[name] = title if titles or controller != "thermostat" else "A thermostat"
                if not peers[name].info.zones and controller != "schedule":
                    titles[name] = "Self-consumption"
        # The cheaper of the two rules comes last, so prediction gets only what it adds to the best.
        ruled = [name for name in titles if peers[name].info.controller in ("schedule", "rules")]
        for name in sorted(ruled, key=lambda name: -peers[name].kpis["cost_per_m2"]):
            titles[name] = titles.pop(name)
        if self._predicts(self.subject) and self.subject in peers.keys() - titles:
            apart = any(result.info.controller == "rules" for result in peers.values())
            mixed = has_rules(a["kind"] for a in peers[self.subject].info.actuators) and not apart
            titles[self.subject] = "Rules and prediction" if mixed else "Prediction"
        if bound := next(
            (name for name, result in peers.items() if result.info.controller == "oracle"), None
        ):
            titles[bound] = "What is left"
        costs = [peers[name].kpis["cost_per_m2"] for name in titles]
        if len(costs) < 2 or min(costs) < 0 or costs[0] == 0:
            return []
        first = peers[next(iter(titles))].kpis
        telling = against.saving(first, first) is not None
        saved = [a - b for a, b in pairwise(costs)]
        savings = [(None, None), *((step / costs[0] if telling else None, step) for step in saved)]
        return [
            Rung(title, name, cost, peers[name].kpis["discomfort_kh"], *saving)
            for (name, title), cost, saving in zip(titles.items(), costs, savings, strict=True)
        ]

    def verdicts(self) -> list[str]:
        """What qualifies the subject's saving, and all that any controller makes worse."""
        peers = self._peers()
        if len(peers) < 2:
            return []
        found = [*self._contests(peers), *self._rivals(peers)] if self.subject in peers else []
        if self.baseline:
            base = peers[self.baseline].kpis
            if self.subject in peers and self.subject != self.baseline:
                found += self._comfort(peers[self.subject].kpis, base)
            for name in sorted(peers, key=lambda name: name != self.subject):
                found.append(against.worse_sentence(name, peers[name].kpis, self.baseline, base))
        return [sentence for sentence in found if sentence]

    def tunings(self) -> dict[str, list[str]]:
        """The numbers that a run found by itself, as lines of TOML."""
        return {
            name: [f"{key} = {_typed(value)}" for key, value in result.info.tuned.items()]
            for name, result in self.runs.items()
            if result.info.tuned
        }

    def notes(self) -> list[str]:
        """How the figures came about."""
        found = [
            f"{name} tuned itself on this scenario's weather, which favours it."
            for name in self.tunings()
        ]
        found += filter(None, [seeds.remark(list(self.runs.values()))])
        for name, result in self.runs.items():
            changes = list(model_changes(result).items())
            found += [
                f"On {day.day} {day:%B}, {name} changed its model: {words}."
                for day, words in changes[:MOST_CHANGES]
            ]
            if later := len(changes[MOST_CHANGES:]):
                found.append(f"{name} changed it {later} more time(s): see days.csv.")
        old = [name for name, run in self.runs.items() if run.kpis["format_version"] < 2]
        if old and len(old) < len(self.runs):
            found.append(
                f"The figures of {', '.join(old)} are from an earlier release, which took "
                "discomfort from the start of each step. Run again to compare like with like."
            )
        return found

    def _peers(self) -> dict[str, Result]:
        """The runs that scored the same days as the baseline, or else as the subject."""

        def scored(result: Result) -> Any:
            return result.days.index[result.days["scored"] == 1]

        days = scored(self.runs[self.baseline or self.subject])
        return {n: run for n, run in self.runs.items() if len(days) and scored(run).equals(days)}

    def _predicts(self, name: str) -> bool:
        return self.runs[name].info.controller not in (*SIMPLE, "oracle", "own")

    def _contests(self, peers: Mapping[str, Result]) -> Iterator[str]:
        """How an own controller, or one with a label of its own, fares against the subject."""
        subject, key = peers[self.subject], "objective_per_m2"
        for name, result in peers.items():
            rival = result.info.controller in simpler_than(subject.info.controller)
            if name == self.subject or rival or not (result.info.label or subject.info.label):
                continue
            theirs, own = result.kpis[key], subject.kpis[key]
            verb = "beats" if theirs < own else "loses to"
            verb = "ties with" if theirs == own or _tie(result, subject, key) else verb
            found, digits = seeds.paired(result, subject, key), 3 if abs(own) >= 0.1 else 5
            yield (
                f"{name} {verb} {self.subject} in cost and priced discomfort: {theirs:,.{digits}f} "
                f"against {own:,.{digits}f} per m²{f', {found.text()}' if found else ''}."
            )

    def _rivals(self, peers: Mapping[str, Result]) -> Iterator[str]:
        subject = peers[self.subject]
        price, measure = subject.info.discomfort_price, "cost and priced discomfort"
        budget: Mapping[str, Any] = {}
        if self.baseline and _at_equal_comfort(subject):  # The budget is there to be spent.
            price, measure = 0.0, "cost within the budget"
            budget = peers[self.baseline].kpis

        def objective(result: Result) -> float:
            return float(result.kpis["cost_per_m2"] + price * result.kpis["discomfort_kh"])

        own = objective(subject)
        for name, result in peers.items():
            rival = result.info.controller in simpler_than(subject.info.controller)
            theirs = objective(result)
            tie = _tie(result, subject, "objective_per_m2" if price else "cost_per_m2")
            if rival and _keeps_to(budget, result.kpis) and (tie or as_good(theirs, own)):
                better = "as good as" if tie or as_good(own, theirs) else "better than"
                digits = 3 if abs(own) >= 0.1 else 5  # A hundredth of it must show.
                unit = f"per m², in {measure}" if subject.info.zones else "in all"
                yield (
                    f"{name} is simpler, and {better} {self.subject} here: {theirs:,.{digits}f} "
                    f"against {own:,.{digits}f} {unit}."
                )

    def _comfort(self, own: Mapping[str, Any], base: Mapping[str, Any]) -> Iterator[str]:
        if not self._predicts(self.subject):
            return
        mine, theirs = own["discomfort_kh"], base["discomfort_kh"]
        if _at_equal_comfort(self.runs[self.subject]):
            verb, part = "kept to" if _keeps_to(base, own) else "exceeded", ""
            if _OCCUPIED in own and _OCCUPIED in base:
                part = f"; while occupied, {own[_OCCUPIED]:,.1f} against {base[_OCCUPIED]:,.1f}"
            yield (
                f"Equal comfort: {self.subject} had the {theirs:,.1f} K·h of {self.baseline} as "
                f"its budget, and {verb} it with {mine:,.1f}{part}."
            )
        elif (mine > allows_discomfort(theirs) and own["cost_per_m2"] < base["cost_per_m2"]) or (
            theirs > allows_discomfort(mine) and own["cost_per_m2"] > base["cost_per_m2"]
        ):
            trade = "costs less but is less" if mine > theirs else "costs more but is more"
            yield (
                f"{self.subject} {trade} comfortable than {self.baseline}. To compare their cost "
                "at the same comfort, use cosim compare --equal-comfort."
            )


def _tie(one: Result, other: Result, key: str) -> bool:
    found = seeds.paired(one, other, key)
    return found is not None and found.tie


def _keeps_to(budget: Mapping[str, Any], kpis: Mapping[str, Any]) -> bool:
    keys = {"discomfort_kh", _OCCUPIED} & budget.keys() & kpis.keys()
    return all(kpis[key] <= allows_discomfort(budget[key]) for key in keys)


def _at_equal_comfort(result: Result) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        scenario = tomllib.loads(result.scenario_toml)
        asked = scenario.get("compare", {}).get("equal_comfort")
        return bool(asked) and "budget_kh_per_day" in scenario.get("comfort", {})
    return False


def _typed(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else json.dumps(value)
