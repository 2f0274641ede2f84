"""Each family's density and survival function in PyTensor, for W = log T − log scale and a shape k.

They are written in log space, because `pm.Censored` gives −inf a few dozen scales into a tail. Both branches of a
switch get arguments that keep them finite, or the branch not taken would poison the gradient.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt

from ..core import families
from ..core.distribution import Distribution
from .operations import Tensor, differenced, held


def _log1mexp(x: Tensor) -> Tensor:
    return pt.log1mexp(pt.minimum(x, -1e-300))


class Density(ABC):
    def __init__(self, exp: Callable[[Tensor], Tensor] = pt.exp) -> None:
        self.exp = exp  # for the exponential that is taken once for each observation

    @abstractmethod
    def log_pdf(self, w: Tensor, k: Tensor) -> Tensor: ...

    @abstractmethod
    def log_sf(self, w: Tensor, k: Tensor) -> Tensor: ...

    @abstractmethod
    def quantile(self, log_sf: Tensor, k: Tensor) -> Tensor: ...

    @abstractmethod
    def log_mean(self, k: Tensor) -> Tensor: ...

    def log_cdf(self, w: Tensor, k: Tensor) -> Tensor:
        return _log1mexp(self.log_sf(w, k))

    def log_density(self, log_t: Tensor, v: Tensor, k: Tensor) -> Tensor:
        return self.log_pdf(log_t - v, k) - log_t

    def frame(self, k: Any, xp: Any = pt) -> tuple[Any, Any]:
        """A rough centre and spread of W, in NumPy or PyTensor. They shape the sampler's coordinates only."""
        return 0 * k, 1 / k

    def line(self, life: Distribution, name: str, k: Tensor, log_survival: Tensor) -> tuple[Tensor, Tensor]:
        """(a, b) such that the log of parameter `name` is a + b·v. A B-life is where log R is `log_survival`."""
        if name == "b_life":
            return self.quantile(log_survival, k), 1.0
        power = k if isinstance(life, families.Weibull) and name != "scale" else 1.0
        return 0.0, -power if name == "rate" else power

    def log_term(self, kind: str, log_times: list[Tensor], v: Tensor, k: Tensor) -> Tensor:
        """What each observation of one kind adds to the log-likelihood."""
        if kind == "exact":
            return self.log_density(log_times[0], v, k)
        if kind == "left":
            return self.log_cdf(log_times[0] - v, k)
        survived = self.log_sf(log_times[0] - v, k)
        if kind != "interval":
            return -survived if kind == "entry" else survived
        before, after = (self.log_cdf(log_t - v, k) for log_t in log_times)
        late = survived + _log1mexp(self.log_sf(log_times[1] - v, k) - survived)
        return pt.switch(survived > -1e-3, after + _log1mexp(before - after), late)


class Weibull(Density):
    def log_pdf(self, w: Tensor, k: Tensor) -> Tensor:
        return pt.log(k) + k * w - self.exp(k * w)

    def log_sf(self, w: Tensor, k: Tensor) -> Tensor:
        return -self.exp(k * w)

    def log_cdf(self, w: Tensor, k: Tensor) -> Tensor:
        return pt.switch(k * w < -36, k * w, pt.log1mexp(-pt.exp(pt.clip(k * w, -36, 6))))

    def quantile(self, log_sf: Tensor, k: Tensor) -> Tensor:
        return pt.log(-log_sf) / k

    def log_mean(self, k: Tensor) -> Tensor:
        return pt.gammaln(1 + 1 / k)


class Exponential(Weibull):
    def log_density(self, log_t: Tensor, v: Tensor, k: Tensor) -> Tensor:
        return -v - self.exp(log_t - v)  # finite at t = 0


class Pareto(Density):
    def log_pdf(self, w: Tensor, k: Tensor) -> Tensor:
        return pt.switch(w > -1e-12, pt.log(k) - k * w, -math.inf)

    def log_sf(self, w: Tensor, k: Tensor) -> Tensor:
        return -k * pt.maximum(w, 0)

    def quantile(self, log_sf: Tensor, k: Tensor) -> Tensor:
        return -log_sf / k

    def log_mean(self, k: Tensor) -> Tensor:
        return pt.switch(k > 1, pt.log(k / pt.abs(k - 1)), math.inf)


class LogNormal(Density):
    def log_pdf(self, w: Tensor, k: Tensor) -> Tensor:
        return -((w / k) ** 2) / 2 - pt.log(k) - math.log(2 * math.pi) / 2

    def log_sf(self, w: Tensor, k: Tensor) -> Tensor:
        near, far = pt.minimum(w / k, 25), pt.maximum(w / k, 25)
        mills = -(far**2) / 2 - pt.log(math.sqrt(2 * math.pi) * (far + 1 / (far + 2 / (far + 3 / (far + 4 / far)))))
        return pt.switch(w / k < 25, pt.log(pt.erfc(near / math.sqrt(2)) / 2), mills)

    def log_cdf(self, w: Tensor, k: Tensor) -> Tensor:
        return self.log_sf(-w, k)

    def quantile(self, log_sf: Tensor, k: Tensor) -> Tensor:
        return k * math.sqrt(2) * pt.erfinv(1 - 2 * pt.exp(log_sf))

    def log_mean(self, k: Tensor) -> Tensor:
        return k**2 / 2

    def frame(self, k: Any, xp: Any = pt) -> tuple[Any, Any]:
        return 0 * k, k


class Gamma(Density):
    def log_pdf(self, w: Tensor, k: Tensor) -> Tensor:
        return k * w - self.exp(w) - pt.gammaln(k)

    def log_sf(self, w: Tensor, k: Tensor) -> Tensor:
        edge = held(pt.log(k + 20 * pt.sqrt(k) + 200))
        x, far = pt.exp(pt.clip(w, -600, edge)), pt.maximum(w, edge)
        gap = pt.exp(far) - k
        tail = self.log_pdf(far, k) - pt.log(gap + 1 + (k - 1) / (gap + 3 + 2 * (k - 2) / (gap + 5)))
        return pt.switch(w < edge, differenced(lambda k: pt.log(pt.gammaincc(k, x)), k), tail)

    def log_cdf(self, w: Tensor, k: Tensor) -> Tensor:
        low = pt.minimum(w, pt.log(k))
        series = self.log_pdf(low, k) - pt.log(k) - pt.log1p(-pt.exp(low) / (k + 1))
        deep = (series < -500) | (w < -600)
        x = pt.exp(pt.switch(deep, pt.log(k), pt.minimum(w, 600)))
        return pt.switch(deep, series, differenced(lambda k: pt.log(pt.gammainc(k, x)), k))

    def quantile(self, log_sf: Tensor, k: Tensor) -> Tensor:
        return differenced(lambda k: pt.log(pt.gammainccinv(k, pt.exp(log_sf))), k)

    def log_mean(self, k: Tensor) -> Tensor:
        return pt.log(k)

    def frame(self, k: Any, xp: Any = pt) -> tuple[Any, Any]:
        return xp.log(k), xp.sqrt(k + 1) / k


DENSITIES: dict[type[Distribution], Density] = {
    families.Exponential: Exponential(),
    families.Weibull: Weibull(),
    families.Pareto: Pareto(),
    families.LogNormal: LogNormal(),
    families.Gamma: Gamma(),
}
