"""A life distribution's posterior by the general engine, which asks nothing of the family but its `Life`."""

from collections.abc import Callable

import numpy as np

from ...core.arrays import Array
from ...core.problem import Point
from ...core.quantities import Quantity, is_probability
from ..evidence import Evidence
from ..functionals import log_value
from ..life import Family, Life
from ..life_posterior import LifePosterior, OfLife
from ..priors import Component
from .density import Density, OfPoint, Unknown
from .integral import WARN_ABOVE, Integral
from .law import GeneralLaw


def posterior_density(
    family: Family, evidence: Evidence, priors: dict[str, Component], log_likelihood: Callable[..., Array]
) -> Density:
    """Likelihood times prior, over the logs of the unknowns. `log_likelihood` gets a `Life` of columns."""
    guess = family.guess(evidence)
    unknowns = {
        name: Unknown(guess[name], 1.0, prior.lower, min(prior.upper, family.ceiling(name, evidence)))
        for name, prior in priors.items()
    }

    def log_density(point: Point) -> Array:
        log_data = log_likelihood(family.at({name: values[:, None] for name, values in point.items()}))[:, 0]
        return sum((prior.log_density(point[name]) for name, prior in priors.items()), log_data)

    return Density(unknowns, log_density)


class GeneralPosterior(LifePosterior):
    warn_above = WARN_ABOVE

    def __init__(self, family: Family, density: Density) -> None:
        self.family, self.integral = family, Integral(density)
        self.log_norm, self.error = np.array([self.integral.log_norm]), self.integral.error

    def _of_point(self, of_life: OfLife) -> OfPoint:
        return lambda point: of_life(self.family.at({name: x[None] for name, x in point.items()}))[..., 0, :]

    @property
    def centre(self) -> Life:
        bulk = self.integral.bulk
        return self.family.at({name: values[bulk.weights.argmax()] for name, values in bulk.sample.point.items()})

    def expect(self, g: OfLife) -> Array:
        return self.integral.expect(self._of_point(g))[..., None]

    def log_expect(self, log_h: OfLife, bounded: bool = False) -> Array:
        return np.array([self.integral.log_expect(self._of_point(log_h), bounded)])

    def functional(self, quantity: Quantity) -> GeneralLaw:
        of_point = self._of_point(lambda life: log_value(quantity, life) + np.zeros(life.size))
        return GeneralLaw(self.integral, of_point, is_probability(quantity), quantity.label)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return self.integral.draws(size, rng)
