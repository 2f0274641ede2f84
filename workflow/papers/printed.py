"""The papers' formulas as printed; `relibayes.printed` describes and exports them."""

import math

import numpy as np
from scipy import special as sp

from ...core.arrays import Array, Real
from ...core.data import LifeData

_TERMS = np.arange(16)


def _log_terms(alpha: float, lam: float, ratio: Real) -> Array:
    powers = alpha + _TERMS
    return (
        powers * np.log(ratio) + sp.gammaln(powers / lam) - sp.gammaln(_TERMS + 1) - math.log(lam) - math.lgamma(alpha)
    )


def karam_series(*, alpha: float, beta: float, lam: float, mu: float) -> float:
    """Karam and Khnem (9): 16 terms of a series for R, with strength Gamma(α, β) and stress Weibull(λ, μ).

    >>> round(rb.printed.karam_series(alpha=2, beta=1, lam=2, mu=25), 1)
    1952.6
    """
    return float(1 - (-1) ** _TERMS @ np.exp(_log_terms(alpha, lam, mu ** (1 / lam) / beta)))


def karam_bayes(strength: LifeData, stress: LifeData, *, alpha: float, lam: float, a: float = 0, b: float = 0) -> float:
    """Their estimator B3: that series averaged term by term, for priors ∝ θ^−(b+1)·exp(−a/θ) on both scales.

    a = b = 0 gives B1, and a = 0 with b one less than the paper's gives B2.

    >>> round(rb.printed.karam_bayes(rb.LifeData([1.0] * 30), rb.LifeData([5.0] * 30), alpha=2, lam=2)) > 1
    True
    """
    n, m, powers = alpha * strength.n_units + b, stress.n_units + b, alpha + _TERMS
    ratio = (stress.times**lam @ stress.counts + a) ** (1 / lam) / (strength.times @ strength.counts + a)
    moments = sp.poch(n, powers) * sp.poch(m, -powers / lam)
    return float(1 - (-1) ** _TERMS * moments @ np.exp(_log_terms(alpha, lam, ratio)))


def _patel(data: LifeData, a: float, b: float) -> tuple[float, float, float]:
    return a + data.n_failures, b + float(np.log(data.times) @ data.counts), data.failure_times[-1]


def patel_chi_square_mean(data: LifeData, *, df: float, b: float) -> float:
    """The mean of the shape under Patel's (2.8) times (2.9), with the stray factor exp(−bθ) that (2.9) carries.

    >>> round(rb.printed.patel_chi_square_mean(rb.LifeData([1.0]), df=10, b=2), 1)
    2.0
    """
    c, d, _ = _patel(data, df / 2 - 1, 0.5 + b)
    return float(c / d)


def patel_future_mean(data: LifeData, *, a: float, b: float, up_to: float = 1e6) -> float:
    """Patel (4.2) and (4.3): a survivor's mean life. The integral diverges; a numerical routine stops at some `up_to`.

    >>> data = rb.LifeData.type2([1.01, 1.05], n=20)
    >>> [f"{rb.printed.patel_future_mean(data, a=9, b=2, up_to=end):.2g}" for end in (1e6, 1e30)]
    ['2.5', '9.5e+13']
    """
    from scipy.integrate import quad

    c, d, last = _patel(data, a, b)
    return float(last + quad(lambda y: c / d * math.exp(y) * (1 + y / d) ** -(c + 1), 0, math.log(up_to))[0])


def patel_future_interval(data: LifeData, *, a: float, b: float, error: str, prob: float = 0.95) -> tuple[float, float]:
    """The interval for a unit that has survived the last failure, with one of Patel's two errors in it.

    `error="4.3"` adds the last failure time where it should multiply; `"4.6"` has the exponent c in place of 1/c.

    >>> rb.printed.patel_future_interval(rb.LifeData.type2([1.01, 1.05], n=20), a=9, b=2, error="4.6")
    (1.05..., inf)
    """
    c, d, last = _patel(data, a, b)
    exponents = np.array([1 / c, {"4.3": 1 / c, "4.6": c}[error]])
    with np.errstate(over="ignore", divide="ignore"):
        ends = np.exp(d / (np.array([1 + prob, 1 - prob]) / 2) ** exponents - d)
    lower, upper = last + ends if error == "4.3" else last * ends
    return float(lower), float(upper)


def patel_next_failure_interval(data: LifeData, *, a: float, b: float, prob: float = 0.95) -> tuple[float, float]:
    """Patel (5.7) and (5.8): the interval for the next failure, whose ends come out in the wrong order.

    >>> lower, upper = rb.printed.patel_next_failure_interval(rb.LifeData.type2([1.01, 1.05], n=20), a=9, b=2)
    >>> lower > upper
    True
    """
    _, d, last = _patel(data, a, b)
    return float(last + math.exp(-(1 - prob) / 2 * d)), float(last + math.exp(-(1 + prob) / 2 * d))


def al_obedy_pareto_reliability(data: LifeData, *, t: float, scale: float, a: float, b: float) -> float:
    """Al-Obedy 2019, Table 4, for a double prior that amounts to Gamma(a, b). It exceeds 1 for t below the scale.

    >>> rb.printed.al_obedy_pareto_reliability(rb.LifeData([2.0, 3.0]), t=1.3, scale=1.5, a=4, b=6) > 1
    True
    """
    total = b + np.log(data.times / scale) @ data.counts
    return float((total / (total + math.log(t / scale))) ** (a + data.n_failures))


def al_obedy_weighted_reliability(data: LifeData, *, t: float, a: float, b: float) -> float:
    """Al-Obedy's exponential paper, Table 4, for a prior InverseGamma(a, b). It holds only for t below Σt + b.

    >>> rb.printed.al_obedy_weighted_reliability(rb.LifeData([0.25, 0.25]), t=3.0, a=2, b=0.5)
    16.0
    """
    total = b + data.times @ data.counts
    return float((total / (total - t)) ** -(a + data.n_failures))
