"""What every prior can do, and the three ways to combine priors: product, truncation and mixture."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special as sp

from .errors import number, positive, probability
from .numerics.laws import Law, LogGammaLaw, NormalLaw, NumericLaw
from .numerics.roots import solve
from .numerics.search import Domain
from .numerics.special import Array, log_sum, quiet


class Kernel(NamedTuple):
    """The density θ^(a−1)·exp(−bθ − c/θ − d·log²θ). Kernels multiply by adding."""

    a: float
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0

    def log_density(self, y: Array) -> Array:
        """The log density of y = log θ."""
        out = y * (self.a - self.d * y)
        if self.b:
            out = out - np.exp(y + math.log(self.b))
        if self.c:
            out = out - np.exp(math.log(self.c) - y)
        return out


def show(value: object) -> str:
    """An argument as one would type it, with no digit lost."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else repr(value)


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """A density on a positive parameter. Priors multiply, and any of them can be truncated.

    >>> prior = priors.Jeffreys() * priors.Gamma(shape=10, rate=2)
    >>> prior.proper, round(prior.quantile(0.5), 3), round(prior.cdf(5.0), 3)
    (True, 4.334, 0.667)
    """

    @property
    def _kernel(self) -> Kernel | None:
        return None

    @property
    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @abstractmethod
    def _log_density(self, y: Array) -> Array:
        """The log density of y = log θ up to a constant. The caller keeps y inside `_support`."""

    @property
    def _components(self) -> list[tuple[float, Prior]]:
        """This prior as a sum of mixture-free priors, each with the log of its multiplier."""
        return [(0.0, self)]

    @property
    def _log_support(self) -> tuple[float, float]:
        lower, upper = self._support
        return math.log(lower) if lower else -math.inf, math.log(upper)

    @cached_property
    def _law(self) -> Law:
        """The law of log θ, for a mixture-free prior."""
        a, b, c, d = self._kernel or Kernel(0.0)
        if d and not (b or c):
            return NormalLaw(a / (2 * d), (2 * d) ** -0.5, a**2 / (4 * d) + math.log(math.pi / d) / 2)
        if not d and not (b and c) and a * (b - c) > 0:
            sign, log_rate = math.copysign(1, a), math.log(b + c)
            return LogGammaLaw(abs(a), -sign * log_rate, sign, math.lgamma(abs(a)) - abs(a) * log_rate)
        with np.errstate(all="ignore"):
            return NumericLaw(self._log_density, Domain(0.0, 1.0, 1e7, *self._log_support))

    @cached_property
    def _log_masses(self) -> Array:
        return np.array([weight + part._law.log_norm[0] for weight, part in self._components])

    @property
    def _log_norm(self) -> float:
        return float(log_sum(self._log_masses))

    @property
    def proper(self) -> bool:
        """Whether the density has a finite integral."""
        kernel = self._kernel
        if kernel is None:
            return self._log_norm < math.inf
        return bool(kernel.d or ((kernel.b or kernel.a < 0) and (kernel.c or kernel.a > 0)))

    def _shares(self) -> list[tuple[float, Law]]:
        if not self.proper:
            raise ValueError(f"{self!r} is improper, so it has no probabilities. Truncate it, or use a proper prior.")
        shares = np.exp(self._log_masses - self._log_norm)
        return [(share, part._law) for share, (_, part) in zip(shares, self._components, strict=True)]

    def _cdf_of_log(self, y: Array) -> Array:
        return sum(share * law.cdf(y.reshape(1, -1)) for share, law in self._shares())

    @quiet
    def _log_quantile(self, p: Array) -> Array:
        p = np.reshape(p, (1, -1))
        each = np.array([law.ppf(p) for _, law in self._shares()])
        lo, hi = each.min(axis=0), each.max(axis=0)
        return (lo if len(each) == 1 else solve(lambda y: self._cdf_of_log(y) - p, lo, hi - lo + 1e-9, lo, hi))[0]

    @quiet
    def cdf(self, x: ArrayLike) -> Any:
        """The prior probability of a value at or below `x`."""
        values = self._cdf_of_log(np.log(np.maximum(x, 0.0)))
        return values.reshape(np.shape(x)) if np.ndim(x) else values.item()

    def quantile(self, p: ArrayLike) -> Any:
        """The value below which the prior puts probability `p`."""
        levels = np.array([probability("p", level) for level in np.ravel(p)])
        values = np.exp(self._log_quantile(levels))
        return values.reshape(np.shape(p)) if np.ndim(p) else float(values[0])

    def truncated(self, *, lower: float = 0.0, upper: float = math.inf) -> Prior:
        """This prior, confined to [lower, upper].

        >>> round(priors.Jeffreys().truncated(lower=1, upper=100).quantile(0.5), 6)
        10.0
        """
        return Truncated(self, lower, upper)

    def __mul__(self, other: Any) -> Prior:
        from .prior_families import as_prior

        sides = (self, as_prior(other))
        return Product(tuple(f for side in sides for f in (side.factors if isinstance(side, Product) else (side,))))

    __rmul__ = __mul__

    def __repr__(self) -> str:
        arguments = ", ".join(f"{field.name}={show(getattr(self, field.name))}" for field in fields(self))
        return f"{type(self).__name__}({arguments})"


def _overlap(*supports: tuple[float, float]) -> tuple[float, float] | None:
    lower, upper = max(s[0] for s in supports), min(s[1] for s in supports)
    return (lower, upper) if lower < upper else None


def check_bounds(lower: float, upper: float) -> tuple[float, float]:
    lower = number("lower", lower, at_least=0)
    if upper != math.inf and number("upper", upper) <= lower:
        raise ValueError(f"upper is {upper}, which is not above lower={lower:g}. Swap or widen the bounds.")
    return lower, float(upper)


@dataclass(frozen=True, repr=False)
class Product(Prior):
    factors: tuple[Prior, ...]

    def __post_init__(self) -> None:
        if not self._components:
            raise ValueError(f"The factors of {self!r} have no value in common. Widen their bounds.")

    @property
    def _kernel(self) -> Kernel | None:
        kernels = [kernel for factor in self.factors if (kernel := factor._kernel) is not None]
        if len(kernels) < len(self.factors):
            return None
        a, b, c, d = map(sum, zip(*kernels, strict=True))
        return Kernel(a - len(kernels) + 1, b, c, d)

    @property
    def _support(self) -> tuple[float, float]:
        return max(f._support[0] for f in self.factors), min(f._support[1] for f in self.factors)

    def _log_density(self, y: Array) -> Array:
        if (kernel := self._kernel) is not None:
            return kernel.log_density(y)
        return sum(factor._log_density(y) for factor in self.factors) - (len(self.factors) - 1) * y

    @cached_property
    def _components(self) -> list[tuple[float, Prior]]:
        found: list[tuple[float, Prior]] = []
        for choice in itertools.product(*(factor._components for factor in self.factors)):
            weights, parts = zip(*choice, strict=True)
            if _overlap(*(part._support for part in parts)):
                found.append((sum(weights), self if parts == self.factors else Product(parts)))
        return found

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.factors))


@dataclass(frozen=True, repr=False)
class Truncated(Prior):
    prior: Prior
    lower: float
    upper: float

    def __post_init__(self) -> None:
        vars(self)["lower"], vars(self)["upper"] = check_bounds(self.lower, self.upper)
        if not self._components:
            raise ValueError(f"{self.prior!r} has no mass in [{self.lower:g}, {self.upper:g}]. Widen the bounds.")

    @property
    def _support(self) -> tuple[float, float]:
        return max(self.prior._support[0], self.lower), min(self.prior._support[1], self.upper)

    def _log_density(self, y: Array) -> Array:
        return self.prior._log_density(y)

    @cached_property
    def _components(self) -> list[tuple[float, Prior]]:
        return [
            (weight, self if part is self.prior else Truncated(part, self.lower, self.upper))
            for weight, part in self.prior._components
            if _overlap(part._support, (self.lower, self.upper))
        ]

    def __repr__(self) -> str:
        inner = f"({self.prior!r})" if isinstance(self.prior, Product) else repr(self.prior)
        return f"{inner}.truncated(lower={show(self.lower)}, upper={show(self.upper)})"


@dataclass(frozen=True, repr=False, init=False)
class Mixture(Prior):
    """One of several proper priors, with these probabilities. An expert's prior beside a vague one is robust.

    >>> expert, vague = priors.LogNormal(median=600, sigma=0.2), priors.LogNormal(median=600, sigma=2)
    >>> round(priors.Mixture([expert, vague], weights=[0.9, 0.1]).quantile(0.5))
    600
    """

    components: tuple[Prior, ...]
    weights: tuple[float, ...]

    def __init__(self, components: Sequence[Any], *, weights: Sequence[float]) -> None:
        from .prior_families import as_prior

        vars(self).update(
            components=tuple(map(as_prior, components)), weights=tuple(positive("weight", w) for w in weights)
        )
        if len(self.weights) != len(self.components) or abs(sum(self.weights) - 1) > 1e-9:
            raise ValueError(f"weights is {list(weights)}. Pass one weight a component, and make them add up to 1.")
        for component in self.components:
            if not component.proper:
                raise ValueError(f"{component!r} is improper, so its weight has no meaning. Truncate or replace it.")

    @property
    def _support(self) -> tuple[float, float]:
        return min(c._support[0] for c in self.components), max(c._support[1] for c in self.components)

    @cached_property
    def _components(self) -> list[tuple[float, Prior]]:
        return [
            (math.log(share) - component._log_norm + weight, part)
            for share, component in zip(self.weights, self.components, strict=True)
            for weight, part in component._components
        ]

    def _log_density(self, y: Array) -> Array:
        terms = [
            np.where((y >= part._log_support[0]) & (y <= part._log_support[1]), weight + part._log_density(y), -np.inf)
            for weight, part in self._components
        ]
        return sp.logsumexp(terms, axis=0)
