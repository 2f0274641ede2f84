"""A life distribution's parameters as PyTensor graphs over unconstrained coordinates."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ..core.priors import Prior
from ..core.problem import Part, prefixed
from . import priors
from .densities import DENSITIES
from .operations import Tensor
from .pilot import Coordinates, coordinates


@dataclass(frozen=True)
class Chart:
    """An unknown's map from the real line: centre + width·x in the bulk, bending smoothly to meet each bound."""

    centre: Tensor
    width: Tensor
    lo: Tensor | None
    hi: Tensor | None

    def _ends(self) -> list[Tensor | None]:
        return [None if end is None else (end - self.centre) / self.width for end in (self.lo, self.hi)]

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """The value, and the log Jacobian."""
        a, b = self._ends()
        push, pull = (0 if a is None else pt.softplus(a - x)), (0 if b is None else pt.softplus(x - b))
        narrow = 0 if a is None or b is None else pt.log1mexp(a - b)
        return self.centre + self.width * (x + push - pull), pt.log(self.width) - push - pull + narrow

    def backward(self, value: Tensor) -> Tensor:
        (a, b), z = self._ends(), (value - self.centre) / self.width
        return z + (0 if a is None else pt.log1mexp(a - z)) - (0 if b is None else pt.log1mexp(z - b))


@dataclass(frozen=True)
class Unknown:
    """One unknown at a given shape: its chart for u or v, and (a, b) such that its own log is a + b times that."""

    prior: Prior
    numbers: list[Tensor]
    chart: Chart
    line: tuple[Tensor, Tensor] = (0.0, 1.0)

    def log_density(self, x: Tensor) -> Tensor:
        (value, log_jacobian), (a, b) = self.chart.forward(x), self.line
        y = a + b * value
        return priors.log_density(self.prior, y, iter(self.numbers), pt) + y + pt.log(pt.abs(b)) + log_jacobian


# Makes the free variable for a parameter, from its name, its Unknown as a function of the shape, and the shape.
Declare = Callable[[str, Callable[[Tensor], Unknown], Tensor], Tensor]


def constants(part: Part) -> dict[str, Any]:
    """Every number that the parameters' graphs need, in groups whose sizes depend on `structure` alone."""
    life = part.life
    groups = {"coordinates": list(coordinates(part))}
    for key, value in (("shape", life._shape), ("scale", life._scale)):
        groups[key] = [*value._log_support, *priors.numbers(value)] if isinstance(value, Prior) else [value]
    if life._least > -math.inf and isinstance(life._scale, Prior):  # a threshold lies below the first failure
        groups["scale"][1] = min(groups["scale"][1], math.log(part.earliest_failure))
    groups["survival"] = [math.log1p(-(vars(life).get("p") or 0.5))]
    return groups


def structure(part: Part, groups: dict[str, Any]) -> Hashable:
    """What a compiled model is specific to."""
    stated = (("shape", part.life._shape), ("scale", part.life._scale))
    return (
        type(part.life),
        tuple(part.life._names),
        tuple(part.evidence._terms),
        *((priors.structure(p), *np.isfinite(groups[key][:2])) if isinstance(p, Prior) else None for key, p in stated),
    )


def build(
    role: str,
    part: Part,
    groups: dict[str, Any],
    as_tensor: Callable[[float], Tensor],
    declare: Declare,
    given: dict[str, Tensor],
) -> tuple[Tensor, Tensor]:
    """The log scale and the shape. `given` replaces parameters by a caller's own variables."""
    life, density = part.life, DENSITIES[type(part.life)]
    tensors = {key: list(map(as_tensor, group)) for key, group in groups.items()}
    at, name = Coordinates(*tensors["coordinates"]), life._names[-1]

    def bounds(key: str) -> list[Tensor | None]:
        return [
            end if math.isfinite(number) else None for number, end in zip(groups[key][:2], tensors[key], strict=False)
        ]

    def line(k: Tensor) -> tuple[Tensor, Tensor]:
        return density.line(life, name, k, tensors["survival"][0])

    def shape(_: Tensor) -> Unknown:
        assert isinstance(life._shape, Prior)
        return Unknown(life._shape, tensors["shape"][2:], Chart(at.shape_centre, at.shape_width, *bounds("shape")))

    def scale(k: Tensor) -> Unknown:
        assert isinstance(life._scale, Prior)
        (a, b), centre, width = line(k), at.level, at.width
        if isinstance(life._shape, Prior):
            c, s = density.frame(k)
            centre, width = centre + at.along_centre * c + at.along_spread * s, width * s**at.power
        ends = [None if end is None else (end - a) / b for end in bounds("scale")][:: -1 if name == "rate" else 1]
        return Unknown(life._scale, tensors["scale"][2:], Chart(centre, width, *ends), (a, b))

    one = pt.constant(np.float64(1))
    if life._shape_name in given:
        k = given[life._shape_name]
    elif isinstance(life._shape, Prior):
        k = pt.exp(shape(one).chart.forward(declare(prefixed(role, life._names[0]), shape, one))[0])
    else:
        k = tensors["shape"][0] if life._shape_name else one
    if name not in given and isinstance(life._scale, Prior):
        return scale(k).chart.forward(declare(prefixed(role, name), scale, k))[0], k
    a, b = line(k)
    return (pt.log(given.get(name, tensors["scale"][0])) - a) / b, k
