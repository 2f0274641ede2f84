"""A life distribution's posterior by the general engine, which asks nothing of the family but its `Life`."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Array
from ...core.distribution import unknowns
from ...core.problem import Point
from ...core.quantities import (
    MeanLife,
    Quantity,
    Share,
    Situation,
    is_probability,
    situation_of,
)
from ...core.wrappers import may_never_fail, one_mode
from ..functionals import is_signed, log_value, signed_value
from ..life import Life
from ..life_posterior import LifePosterior, OfLife, Rule
from ..quantity_law import ExactLaw
from ..transforms import Constant
from .cubature import Nodes
from .density import OfPoint
from .over import Over
from .whole import Whole


class GeneralPosterior(LifePosterior):
    """The distribution that has this `role` in the whole."""

    def __init__(self, whole: Whole, role: str, over: Over, situation: Situation = Situation()) -> None:
        self.whole, self.role, self.over, self.situation = whole, role, over, situation
        self.log_norm, self.error, self.warn_above = over.log_norm, over.error, over.warn_above

    def seen(self, situation: Situation) -> "GeneralPosterior":
        return GeneralPosterior(self.whole, self.role, self.over, situation)

    def _of_point(self, of_life: OfLife) -> OfPoint:
        def of_point(point: Point) -> Array:
            size = np.shape(next(iter(point.values()), [[0]]))
            life = (
                self.whole.life(self.role, point).seen(self.situation).map(lambda values: np.broadcast_to(values, size))
            )
            return of_life(life) + np.zeros(size)

        return of_point

    @property
    def centre(self) -> Life:
        point = {name: values[0, 0] for name, values in self.over.cloud().items()}
        return self.whole.life(self.role, point).seen(self.situation)

    def outskirts(self) -> Life:
        return self.whole.life(self.role, self.over.outskirts()).seen(self.situation)

    def rules(self) -> Iterator[Rule]:
        return (self._rule(nodes, error) for nodes, error in self.over.node_sets())

    def _rule(self, nodes: Nodes, unseen_error: float) -> Rule:
        life = self.whole.life(self.role, nodes.point).seen(self.situation)
        flat = life.map(lambda values: np.broadcast_to(values, nodes.shares.size))
        return Rule(flat, nodes.shares, lambda values: nodes.mean(values).error + unseen_error)

    def expect(self, g: OfLife) -> Array:
        return self.over.expect(self._of_point(g))

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.over.log_expect(self._of_point(log_h), bounded)

    def functional(self, quantity: Quantity) -> ExactLaw:
        statement = one_mode(self.whole.likelihoods[self.role].part.life, situation_of(quantity).mode)
        if isinstance(quantity, MeanLife) and may_never_fail(statement):
            return Constant(np.inf)
        is_costly = isinstance(quantity, MeanLife | Share) and self.centre.costly_quantiles
        if is_signed(quantity, self.whole.likelihoods[self.role].part.life):
            return self.over.signed_law(
                self._of_point(lambda life: signed_value(quantity, life)), quantity.label, is_costly
            )
        of_point = self._of_point(lambda life: log_value(quantity, life))
        return self.over.law(of_point, is_probability(quantity), quantity.label, is_costly)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        point = self.whole.own(self.role, self.over.draws(size, rng))
        return {name: point[name] for name in unknowns(self.whole.likelihoods[self.role].part.life)}
