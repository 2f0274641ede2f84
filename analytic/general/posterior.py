"""A life distribution's posterior by the general engine, which asks nothing of the family but its `Life`."""

import numpy as np

from ...core.arrays import Array
from ...core.problem import Point
from ...core.quantities import Quantity, is_probability
from ..functionals import is_signed, log_value, signed_value
from ..life import Life
from ..life_posterior import LifePosterior, OfLife
from ..quantity_law import ExactLaw
from .density import OfPoint
from .over import Over
from .whole import Whole


class GeneralPosterior(LifePosterior):
    """The distribution that has this `role` in the whole."""

    def __init__(self, whole: Whole, role: str, over: Over) -> None:
        self.whole, self.role, self.over = whole, role, over
        self.log_norm, self.error, self.warn_above = over.log_norm, over.error, over.warn_above

    def _of_point(self, of_life: OfLife) -> OfPoint:
        def of_point(point: Point) -> Array:
            size = np.shape(next(iter(point.values()), [[0]]))
            life = self.whole.life(self.role, point).map(lambda values: np.broadcast_to(values, size))
            return of_life(life) + np.zeros(size)

        return of_point

    @property
    def centre(self) -> Life:
        return self.whole.life(self.role, {name: values[0, 0] for name, values in self.over.cloud().items()})

    def expect(self, g: OfLife) -> Array:
        return self.over.expect(self._of_point(g))

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.over.log_expect(self._of_point(log_h), bounded)

    def functional(self, quantity: Quantity) -> ExactLaw:
        if is_signed(quantity, self.whole.likelihoods[self.role].part.life):
            return self.over.signed_law(self._of_point(lambda life: signed_value(quantity, life)), quantity.label)
        of_point = self._of_point(lambda life: log_value(quantity, life))
        return self.over.law(of_point, is_probability(quantity), quantity.label)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.whole.own(self.role, self.over.draws(size, rng))
