"""Posteriors by brute force on a grid, from scipy.stats alone. It shares no formula with the package."""

import numpy as np
from scipy import stats
from scipy.integrate import cumulative_simpson, simpson
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

# scipy's distribution at (scale, shape), for each family
FAMILIES = {
    "Exponential": lambda scale, shape: stats.expon(scale=scale),
    "Weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "Gamma": lambda scale, shape: stats.gamma(shape, scale=scale),
    "LogNormal": lambda scale, shape: stats.lognorm(shape, scale=scale),
    "Pareto": lambda scale, shape: stats.pareto(shape, scale=scale),
}


def log_likelihood(law, data):
    total = 0.0
    with np.errstate(all="ignore"):
        for lower, upper, count, entry in data.to_frame().itertuples(index=False):
            if lower == upper:
                term = law.logpdf(lower)
            elif upper == np.inf:
                term = law.logsf(lower)
            else:
                term = np.log(np.maximum(law.sf(lower) - law.sf(upper), law.cdf(upper) - law.cdf(lower)))
            total = total + count * (term - law.logsf(entry))
    return np.where(np.isnan(total) | (total == np.inf), -np.inf, total)


class Quiet:
    """A SciPy distribution that may overflow in silence at the edges of a box."""

    def __init__(self, law):
        self.law = law

    def __getattr__(self, name):
        return np.errstate(all="ignore")(getattr(self.law, name))

    @np.errstate(all="ignore")
    def hazard(self, t):
        return np.exp(self.law.logpdf(t) - self.law.logsf(t))


class Grid:
    """`law(x, y)` is the life distribution and `log_prior(x, y)` the prior, on a box; `y` is None for one unknown."""

    def __init__(self, law, log_prior, data, x, y=None, size=None):
        size = size or (20001 if y is None else 401)
        self.u = np.linspace(*np.log(x), size)
        self.w = None if y is None else np.linspace(*np.log(y), size)
        self.x, self.y = np.exp(self.u)[None, :].clip(*x), 1.0 if y is None else np.exp(self.w)[:, None].clip(*y)
        self.law = Quiet(law(self.x, self.y))
        with np.errstate(all="ignore"):
            log_f = log_likelihood(self.law, data) + log_prior(self.x, self.y) + np.log(self.x * self.y)
        self.f = np.exp(log_f - log_f.max())
        total = self.integral(self.f)
        self.f, self.log_evidence = self.f / total, np.log(total) + log_f.max()

    def _outer(self, values):
        return values[0] if self.w is None else simpson(values, x=self.w)

    def integral(self, values):
        return self._outer(simpson(values, x=self.u))

    def mean(self, values):
        with np.errstate(all="ignore"):
            return self.integral(np.where(self.f > 0, self.f * values, 0))

    def cdf(self, values, at):
        """For values that are monotone in x."""
        values, below = np.broadcast_to(values, self.f.shape), cumulative_simpson(self.f, x=self.u, initial=0)
        rows = []
        for row, mass in zip(values, below, strict=True):
            under = row <= at
            if under.all() or not under.any():
                rows.append(mass[-1] * under.all())
                continue
            i = np.flatnonzero(np.diff(under))[0]
            near = slice(max(i - 2, 0), i + 4)
            root = brentq(CubicSpline(self.u[near], row[near] - at), self.u[i], self.u[i + 1], xtol=1e-14)
            part = CubicSpline(self.u[near], mass[near])(root)
            rows.append(part if under[0] else mass[-1] - part)
        return self._outer(np.array(rows))


def check_marginal(marginal, grid, values, tolerance=1e-6, moments=True):
    """The product's quantiles have the right probabilities under the grid, and its moments are the grid's."""
    for p in (0.025, 0.5, 0.975):
        assert abs(grid.cdf(values, x := marginal.quantile(p)) - p) < tolerance
        assert abs(marginal.cdf(x) - p) < 1e-8
    if moments:
        mean = grid.mean(values)
        assert abs(marginal.mean() / mean - 1) < tolerance
        assert abs(marginal.sd() / np.sqrt(grid.mean((values - mean) ** 2)) - 1) < 10 * tolerance
