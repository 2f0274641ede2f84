"""The quantities that the parameters fix."""

import math
from collections.abc import Mapping

import numpy as np

from ..core import quantities as q
from ..core.arrays import Array
from ..core.distribution import Distribution, can_be_negative, is_positive
from ..core.expression import names_in, parse
from ..core.problem import LIFE, Model, lives
from ..core.stress_strength import StressStrength, side_of
from ..core.wrappers import one_mode
from .interference import log_chance
from .life import Life
from .numerics.numbers import Exp, Number, Plain


def is_signed(quantity: q.Quantity, life: Distribution) -> bool:
    """Whether a quantity of this distribution can be negative, so that it has no `log_value`."""
    life = one_mode(life, q.situation_of(quantity).mode)
    if isinstance(quantity, q.Parameter):
        return not is_positive(life, quantity.name)
    return isinstance(quantity, q.BLife | q.MeanLife | q.PredictNew | q.PredictFailure) and can_be_negative(life)


def log_value(quantity: q.Quantity, life: Life) -> Array:
    life = life.seen(q.situation_of(quantity))
    match quantity:
        case q.Parameter(name):
            return life.parameter(name).log
        case q.Reliability(float(t)):
            return life.log_survival(t)
        case q.FailureProbability(float(t)):
            return life.log_failed(t)
        case q.Hazard(t):
            return life.log_hazard(t)
        case q.BLife(p):
            return life.log_quantile(math.log1p(-p))
        case q.MeanLife():
            return life.log_moment(1.0)
        case q.AccelerationFactor():
            return -life.log_factor() + np.zeros(life.size)
        case q.Share(mode, t):
            return np.minimum(life.log_cause(mode, -np.inf, t) - life.log_failed(t), 0)
    raise TypeError(f"{quantity!r} is not fixed by the parameters. Pass one such as Reliability(t) or BLife(p).")


def signed_value(quantity: q.Quantity, life: Life) -> Array:
    life = life.seen(q.situation_of(quantity))
    match quantity:
        case q.Parameter(name):
            return life.parameter(name).value
        case q.BLife(p):
            return life.quantile(math.log1p(-p))
    return life.mean()


def _parameter(quantity: q.Quantity, life: Life) -> Number:
    assert isinstance(quantity, q.Parameter)
    return life.seen(q.situation_of(quantity)).parameter(quantity.name)


class OfModel:
    """A quantity as a function of all the model's distributions, which go by their roles."""

    def __init__(self, model: Model, quantity: q.Quantity) -> None:
        self.model, self.quantity, self.signed = model, quantity, False
        role, self.own = self._place(quantity)
        self.role = None if isinstance(quantity, q.Formula) else role
        if isinstance(quantity, q.Formula):
            from .formulas.quantities import expression_of

            self.places = {
                name: self._place(q.situated(q.Parameter(name), q.situation_of(quantity)))
                for name in names_in(parse(quantity.text))
            }
            positive = {name: not is_signed(own, lives(model)[str(role)]) for name, (role, own) in self.places.items()}
            self.expression = expression_of(quantity, positive)
            self.signed = not self.expression.is_positive
        elif role is not None:
            self.signed = is_signed(self.own, lives(model)[role])

    def _place(self, quantity: q.Quantity) -> tuple[str | None, q.Quantity]:
        return side_of(self.model, quantity) if isinstance(self.model, StressStrength) else (LIFE, quantity)

    def __call__(self, given: Mapping[str, Life]) -> Number:
        if isinstance(self.quantity, q.Formula):
            from .formulas.quantities import value_of

            values = {name: _parameter(own, given[str(role)]) for name, (role, own) in self.places.items()}
            return value_of(self.expression, values)
        if self.role is None:
            assert isinstance(self.model, StressStrength)
            return Exp(Plain(log_chance(self.model, self.quantity, *given.values())))
        life = given[self.role]
        found = signed_value(self.own, life) if self.signed else log_value(self.own, life)
        return Plain(found + np.zeros(life.size)) if self.signed else Exp(Plain(found + np.zeros(life.size)))
