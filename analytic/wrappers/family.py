"""The machinery behind a wrapper's statement."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core import wrappers as stated
from ...core.arrays import Real
from ...core.columns import Conditions
from ...core.distribution import Distribution, is_positive, parameters, support, unknowns
from ...core.priors import Prior
from ...core.problem import Point
from ...core.wrappers import anchored, lives_within, mode_name, own_parameters
from ..evidence import FAILURES, Evidence
from ..life import Family, Life
from ..numerics.series import arrayed
from .accelerated import Accelerated, design
from .limited import Limited
from .modes import Modes
from .shifted import GAP, Shifted
from .wrapped import Wrapped

LIVES: dict[type, type[Wrapped]] = {
    stated.Accelerated: Accelerated,
    stated.Modes: Modes,
    stated.Limited: Limited,
    stated.Shifted: Shifted,
}


class WrapperFamily(Family):
    statement: stated.Wrapper

    def __init__(self, statement: stated.Wrapper, family_of: Callable[[Distribution], Family]) -> None:
        super().__init__(statement)
        self.families = {mode: family_of(life) for mode, life in lives_within(statement).items()}
        self.unknown = [name for name, value in own_parameters(statement).items() if isinstance(value, Prior)]
        self.known = {
            name: np.log(value) if is_positive(statement, name) else np.asarray(value)
            for name, value in own_parameters(statement).items()
            if not isinstance(value, Prior)
        }
        self.places = {
            mode_name(mode, name): (mode, name)
            for mode, life in lives_within(statement).items()
            for name in unknowns(life)
        }

    def _inner_point(self, mode: str | None, point: Point) -> Point:
        ends = ("", GAP) if isinstance(self.families[mode], WrapperFamily) else ("",)
        found = {
            own + end: point.get(name + end) for name, (of, own) in self.places.items() if of == mode for end in ends
        }
        return {name: values for name, values in found.items() if values is not None}

    def at(self, point: Point) -> Life:
        lives = {mode: family.at(self._inner_point(mode, point)) for mode, family in self.families.items()}
        own = {name: arrayed(point[name]) for name in self.unknown}
        if "location" in own:  # which is below the first failure, even where it has been rounded to that
            own["location" + GAP] = point.get("location" + GAP, own["location"] - 37)
        return LIVES[type(self.statement)](self.statement, lives, self.known | own)

    def guess(self, evidence: Evidence) -> dict[str, float]:
        found = {
            mode_name(mode, name): value
            for mode, family in self.families.items()
            for name, value in family.guess(evidence).items()
        }
        if isinstance(self.statement, stated.Limited):
            found["fraction"] = np.log((evidence.data.n_failures + 0.5) / (evidence.data.n_units + 1))
        if isinstance(self.statement, stated.Shifted):
            found["location"] = np.log(abs(min(evidence.first_failure, evidence.typical_time)) / 2)
        return found

    def step(self, name: str, evidence: Evidence) -> float | None:
        if name in self.places:
            mode, own = self.places[name]
            return self.families[mode].step(own, evidence)
        assert isinstance(self.statement, stated.Accelerated)
        return 1 / (np.abs(design(self.statement, evidence.data.covariates).get(name, 0.0)).max() or 1.0)

    def factors(self, evidence: Evidence) -> list[list[str]]:
        """Modes have a factor each, if every failure has a known time and a known mode. A limited population's
        survivors tie all its unknowns together."""
        failures = (term for term in evidence.terms.values() if term.kind in (*FAILURES, "limit"))
        is_labelled = all(term.kind == "exact" and term.mode is not None for term in failures)
        if isinstance(self.statement, stated.Limited) or not is_labelled:
            return super().factors(evidence)
        return [
            [*self.unknown, *(mode_name(mode, name) for name in factor)]
            for mode, family in self.families.items()
            for factor in family.factors(evidence)
        ]

    def thresholds(self) -> dict[str, int]:
        is_threshold = self.unknown == ["location"] and support(self.statement)[0] == "location"
        found = {"location": 1} if is_threshold else {}
        for mode, family in self.families.items():
            found |= {mode_name(mode, name): side for name, side in family.thresholds().items()}
        return found

    def ceiling(self, name: str, point: Point, t: Real, conditions: Conditions, mode: str | None) -> Real:
        own = self.known | {key: point[key] for key in self.unknown if key in point}
        if name not in self.places:
            start = support(self.statement.life)[0]
            least = parameters(self.statement.life)[start] if isinstance(start, str) else start
            return t - (0.0 if isinstance(least, Prior) else least)
        if isinstance(self.statement, stated.Accelerated):
            t = t / np.exp(sum(own[key] * regressor for key, regressor in design(self.statement, conditions).items()))
        if isinstance(self.statement, stated.Shifted):
            t = t - np.exp(own["location"])
        of, inner_name = self.places[name]
        if of not in (None, mode) and self.thresholds()[name] > 0:
            return np.inf
        return self.families[of].ceiling(inner_name, self._inner_point(of, point), t, conditions, mode)

    def must_reach(self, name: str, has_failed: bool, mode: str | None) -> bool:
        of, inner_name = self.places[name]
        if isinstance(self.statement, stated.Limited) and self.statement.fraction != 1 and not has_failed:
            return False
        return self.families[of].must_reach(inner_name, has_failed and of in (None, mode), mode)

    def bounds_life(self, name: str) -> bool:
        if name not in self.places:
            return super().bounds_life(name)
        mode, own = self.places[name]
        return self.families[mode].bounds_life(own)

    def allowed(self, name: str, evidence: Evidence) -> tuple[float, float]:
        for mode, life in anchored(self.statement):
            start, end = (isinstance(one, str) and mode_name(mode, one) == name for one in support(life))
            if start or end:
                ages = (term.times[0].max() for term in evidence.below(partial(self.must_reach, name))) if end else ()
                lowest = float(max(ages, default=-np.inf))
                return lowest, evidence.first_of(mode) if start else np.inf
        return -np.inf, np.inf
