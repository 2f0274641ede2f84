"""A life distribution's posterior by the general engine, which asks nothing of the family but its `Life`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.distribution import can_be_negative, unknowns
from ...core.problem import Point
from ...core.quantities import (
    BLife,
    FailureProbability,
    MeanLife,
    Quantity,
    Share,
    Situation,
    is_probability,
    situated,
    situation_of,
)
from ...core.wrappers import may_never_fail, one_mode
from ..functionals import is_signed, log_value, signed_value
from ..life import Life
from ..life_posterior import LifePosterior, OfLife
from ..numerics.panels import Function
from ..quantity_law import ExactLaw
from ..signed import Coding
from ..transforms import Constant
from ..unreached import LAST, SignedUnreached, Unreached
from .density import OfPoint
from .law import GeneralLaw
from .over import Over, of_vectors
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

    def rules(self) -> Iterator[tuple[Life, Array]]:
        if (nodes := self.over.nodes()) is not None:
            weights, point = nodes
            life = self.whole.life(self.role, point).seen(self.situation)
            yield life.map(lambda values: np.broadcast_to(values, weights.size)), weights

    def expect(self, g: OfLife) -> Array:
        return self.over.expect(self._of_point(g))

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return self.over.log_expect(self._of_point(log_h), bounded)

    def functional(self, quantity: Quantity) -> ExactLaw:
        statement = one_mode(self.whole.likelihoods[self.role].part.life, situation_of(quantity).mode)
        if isinstance(quantity, MeanLife) and may_never_fail(statement):
            return Constant(np.inf)
        if isinstance(quantity, BLife) and may_never_fail(statement):
            return self._endless(quantity, can_be_negative(statement))
        return self._law(quantity)

    def _endless(self, quantity: BLife, signed: bool) -> ExactLaw:
        last: list[GeneralLaw] = []
        value, cloud = partial(signed_value, quantity), self.over.cloud()
        coding = Coding.around(self._of_point(value)(cloud), quantity.label) if signed else None

        def log_of(life: Life) -> Array:
            return coding.encode(value(life)) if coding else log_value(quantity, life)

        def failed_by(x: float) -> ExactLaw:
            t = float(np.clip(coding.decode(np.log(x)), -LAST, LAST)) if coding else x
            failed = situated(FailureProbability(t), situation_of(quantity))
            function = self._of_point(lambda life: log_value(failed, life))
            reused = last[0].of_another(of_vectors(function), quantity.p) if last else None
            law = reused or self.over.law(function, True, quantity.label)
            last[:] = [law] if isinstance(law, GeneralLaw) else []
            return law

        def log_expect(log_h: Function, bounded: bool) -> Array:
            return self.log_expect(lambda life: log_h(log_of(life)), bounded)

        law = Unreached(quantity.p, failed_by, lambda: self._law(quantity), log_expect, self._of_point(log_of)(cloud))
        if law.finite > 1 - 1e-7:
            return law.plain()
        return SignedUnreached(law, coding, quantity.label) if coding else law

    def _law(self, quantity: Quantity) -> ExactLaw:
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
