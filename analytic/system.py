"""The exact posterior of a stress-strength reliability, from the posteriors of its two sides.

Against a known side, R is one more function of the other's one unknown. With both shapes known, it rises with the
difference of the log scales. Every other case goes to the general engine.
"""

from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.problem import Point, prefixed
from ..core.stress_strength import ROLES
from .families.scaled import Scaled
from .general.cubature import Function as OfUnknowns
from .general.density import Density, Unknown
from .general.ladder import Ladder
from .general.law import GeneralLaw
from .general.survey import presumed
from .general.whole import Whole
from .life_posterior import LifePosterior
from .numerics.accuracy import Estimate
from .numerics.laws import difference
from .numerics.panels import Function
from .overlap import Overlap
from .quantity_law import ExactLaw
from .scale.solutions import Known, OneUnknown, ScalePosterior, TwoUnknowns
from .scale.targets import Target
from .transforms import Map, Monotone


def system_law(overlap: Overlap, strength: LifePosterior, stress: LifePosterior) -> ExactLaw:
    assert isinstance(strength, ScalePosterior) and isinstance(stress, ScalePosterior)  # as `Overlap` needs
    if isinstance(strength, TwoUnknowns) or isinstance(stress, TwoUnknowns):
        return Pair(overlap, strength, stress).law()
    if isinstance(stress, Known):
        return strength.law_of(Target(lambda life: overlap.log_chance(life, stress.centre), overlap.sign, True))
    if isinstance(strength, Known):
        return stress.law_of(Target(lambda life: overlap.log_chance(strength.centre, life), -overlap.sign, True))
    if not strength.family.shape_unknown and not stress.family.shape_unknown:
        assert isinstance(strength, OneUnknown) and isinstance(stress, OneUnknown)
        return Monotone(difference(strength.unknown, stress.unknown), Map(overlap.at_margin, overlap.sign, True))
    return Pair(overlap, strength, stress).law()


class Pair:
    """Both sides as one problem for the general engine.

    In the sides' own normal scores the density is a standard normal, and costs no pass over the data. Those scores
    end where the sides' quadrature does, so a moment whose mass lies further out is integrated in the parameters.
    """

    def __init__(self, overlap: Overlap, *sides: ScalePosterior) -> None:
        self.overlap, self.sides = overlap, dict(zip(ROLES, sides, strict=True))

    def _own(self, role: str, point: Point) -> Point:
        return {name: point[prefixed(role, name)] for name in self.sides[role].priors}

    def law(self) -> GeneralLaw:
        def log_value(scores: Point) -> Array:
            lives = (side.at_scores(np.array([*self._own(role, scores).values()])) for role, side in self.sides.items())
            return self.overlap.log_chance(*lives)

        names = [prefixed(role, name) for role, side in self.sides.items() for name in side.priors]
        normal = Density(dict.fromkeys(names, Unknown()), lambda scores: -np.sum(np.square([*scores.values()]), 0) / 2)
        ladder = Ladder.from_start(normal)
        return GeneralLaw(ladder, OfUnknowns(log_value, True), "the stress-strength reliability", self._far_moment)

    @cached_property
    def _in_parameters(self) -> Ladder:
        priors = {prefixed(role, name): one for role, side in self.sides.items() for name, one in side.priors.items()}
        return Ladder.from_start(Whole(side.likelihood for side in self.sides.values()).density(priors))

    def _far_moment(self, log_h: Function, bounded: bool) -> Estimate:
        def lives(point: Point) -> list[Scaled]:
            return [side.family.at(self._own(role, point)) for role, side in self.sides.items()]

        def of_point(point: Point) -> Array:
            return log_h(self.overlap.log_chance(*lives(point)))

        if not bounded and not presumed(self._in_parameters.survey.has_mean(of_point)):
            return Estimate(np.asarray(np.inf), 0.0)
        return self._in_parameters.log_mean(of_point, is_costly=False)
