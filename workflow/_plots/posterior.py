"""Figures of one posterior."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._conflict import prior_cdf
from .._posterior import Posterior
from ..core.data import NO_DATA, LifeData
from ..core.errors import probability
from ..core.nonparametric import kaplan_meier, survival_steps
from ..core.numerics.special import Array, quiet
from ..core.problem import prefixed
from . import DATA, EXACT, FAINT

KINDS = ("reliability", "probability", "predictive", "prior")
REPLICATES = 60


def _data(post: Posterior) -> LifeData:
    return post._problem.parts[""].data


def _last_time(post: Posterior) -> float:
    data = _data(post)
    return max(data.times.max(), data.upper[data.failed].max(initial=0))


def _steps(axes: Axes, data: LifeData, end: float, **style: object) -> None:
    times, survival = survival_steps(data)
    levels = np.append(1, survival)
    axes.step([0, *times, max(end, times.max(initial=0))], [*levels, levels[-1]], where="post", **style)  # type: ignore[arg-type]


def _estimator(data: LifeData) -> str:
    return "Kaplan-Meier" if data._upper is None else "Turnbull"


def _band(axes: Axes, t: Array, curves: Array, prob: float) -> None:
    axes.fill_between(
        t, curves[:, 0], curves[:, 2], color=EXACT, alpha=0.2, lw=0, label=f"{100 * prob:g}% credible band"
    )
    axes.plot(t, curves[:, 1], color=EXACT, label="posterior median")


def _curves(post: Posterior, t: Array, prob: float) -> Array:
    return post.reliability(t).quantile([(1 - prob) / 2, 0.5, (1 + prob) / 2]).values


def plain_log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    lo, hi = axes.get_xlim()
    subs = (1,) if hi / lo > 300 else (1, 2, 5) if hi / lo > 6 else None
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=subs) if subs else ticker.MaxNLocator(6))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _reliability(axes: Axes, post: Posterior, prob: float, rng: np.random.Generator) -> None:
    data, end = _data(post), _last_time(post)
    end = 3 * end if data._totals else end
    t = np.union1d(np.linspace(0, 1.05 * end, 50), np.quantile(data.times, np.linspace(0, 1, 25)))
    _band(axes, t, _curves(post, t, prob), prob)
    if not data._totals:
        _steps(axes, data, end, color=DATA, lw=1.2, label=_estimator(data))
    axes.set(ylabel="reliability", xlim=(0, t[-1]))


def _probability(axes: Axes, post: Posterior, prob: float, rng: np.random.Generator) -> None:
    data, life, end = _data(post), post._problem.parts[""].life, _last_time(post)
    k = post.parameter(life._shape_name).median() if life._shape_name else 1.0

    def paper(survival: Array) -> Array:
        return life._quantile(np.log(np.clip(survival, 1e-12, 1 - 1e-12)), k)

    times, survival = (np.empty(0), np.empty(0)) if data._totals else survival_steps(data)
    before = np.append(1, survival)[:-1]
    shown = (before - survival > 1e-6) & (times > 0)
    # A failure time sits midway down its step; an inspection shows the fraction failed by then.
    times, heights = times[shown], ((before + survival) / 2 if data._upper is None else survival)[shown]
    times, heights = times[heights > 1e-9], heights[heights > 1e-9]
    first = times.min() if times.size else end / 10
    margin = np.clip((end / first) ** 0.15, 1.02, 2)
    t = np.geomspace(first / margin, end * margin, 50)
    curves = _curves(post, t, prob)
    _band(axes, t, paper(curves), prob)
    axes.plot(times, paper(heights), "o", color=DATA, ms=4, label=_estimator(data))
    lo, hi = np.sort(paper(np.append(heights, curves[[0, -1], 1]).clip(1e-4, None)))[[0, -1]]
    lo, hi = lo - 0.12 * (hi - lo), hi + 0.08 * (hi - lo)
    fractions, kept = np.outer(10.0 ** np.arange(-9, 0), [1, 2, 5]).ravel(), [0.0]
    for fraction in (*fractions, 0.7, 0.9, 0.99, 0.999, 0.9999):
        if lo < paper(1 - fraction) < hi and (
            len(kept) == 1 or paper(1 - fraction) - paper(1 - kept[-1]) > (hi - lo) / 16
        ):
            kept.append(fraction)
    axes.set_yticks(paper(1 - np.array(kept[1:])), [f"{100 * fraction:g}%" for fraction in kept[1:]])
    axes.set(ylabel=f"fraction failed ({type(life).__name__} paper)", xlim=(t[0], t[-1]), ylim=(lo, hi))
    plain_log_axis(axes)


def replicate(data: LifeData, lives: Array, rng: np.random.Generator) -> LifeData:
    """What would have been seen of units with these lives, each watched as the real one was."""
    lower, upper = np.repeat(data.times, data.counts), np.repeat(data.upper, data.counts)
    entry = None if data.entry is None else np.repeat(data.entry, data.counts)
    days = np.unique(np.concatenate([[0, np.inf], lower, upper]))
    scheduled = "interval" in data._terms and data.entry is None and lower.min(initial=1, where=upper == np.inf) > 0
    if scheduled and (days[np.searchsorted(days, lower) + 1] == upper)[upper < np.inf].all():
        last = np.where(upper < np.inf, days[-2], lower)  # every unit was inspected on every day, until its last
        at, failed = np.searchsorted(days, np.minimum(lives, last)), lives <= last
        return LifeData.intervals(days[at - failed], np.where(failed, days[at], np.inf))
    # A unit that failed would have been censored later, at a time drawn from the survivors' own curve.
    ends, watched = kaplan_meier(LifeData(data.times, ~data.failed, data.counts, data.entry))
    reached = np.append(1, watched)[np.searchsorted(ends, lower)] * rng.random(lower.size)
    stop = np.where(upper == lower, np.append(ends, np.inf)[np.searchsorted(-watched, -reached)], lower).clip(lower)
    inspected = (upper > lower) & ((upper < np.inf) | ("exact" not in data._terms and data._upper is not None))
    low = np.where(lives <= lower, 0, np.where(lives <= upper, lower, upper))
    high = np.where(lives <= lower, lower, np.where(lives <= upper, upper, np.inf))
    low, high = np.where(inspected, [low, high], [np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf)])
    return LifeData.intervals(np.minimum(low, 1e300), high, entry=entry)


def _predictive(axes: Axes, post: Posterior, prob: float, rng: np.random.Generator) -> None:
    data, life, end = _data(post), post._problem.parts[""].life, _last_time(post)
    if data._totals:
        raise ValueError("Totals have no survival curve to check. Pass each unit's time.")
    v, k = (values.ravel() for values in post._solution.draws((1, REPLICATES), rng)[""])
    age = 0.0 if data.entry is None else np.repeat(data.entry, data.counts)
    for n, i in enumerate(rng.choice(v.size, min(REPLICATES, v.size), replace=False)):
        again = replicate(data, life._lives(data.n_units, v[i], k[i], rng, age), rng)
        _steps(axes, again, end, color=EXACT, alpha=0.25, lw=0.8, label=None if n else "simulated from the posterior")
    _steps(axes, data, end, color=DATA, lw=2, label=f"observed ({_estimator(data)})")
    axes.set(ylabel="fraction surviving", xlim=(0, end))


def _prior(axes: Axes, post: Posterior, role: str, name: str) -> None:
    part, marginal = post._problem.parts[role], post.parameter(prefixed(role, name))
    prior, inner = part.life._unknown[name], marginal.quantile([0.0005, 0.9995]).values.clip(1e-300, 1e300)
    outer = prior.quantile([0.01, 0.99]).clip(inner[0] / 1e3, inner[1] * 1e3) if prior.proper else inner
    edges = np.geomspace(min(inner[0], outer[0]) / 1.1, max(inner[1], outer[1]) * 1.1, 120)
    close = np.geomspace(inner[0], inner[1], 40 if post.method == "mcmc" else 120)

    def density(x: Array, levels: Array) -> tuple[Array, Array]:
        return np.sqrt(x[1:]) * np.sqrt(x[:-1]), np.diff(levels) / np.diff(np.log(x))

    x, y = density(close, marginal.cdf(close).values)
    axes.fill_between(x, y, color=EXACT, alpha=0.2, lw=0)
    axes.plot(x, y, color=EXACT, label="posterior")
    if (levels := prior_cdf(part, name, edges)) is not None:
        axes.plot(*density(edges, levels), color=DATA, ls="--", label="prior")
    else:
        log_shape = prior._log_density(np.log(edges))
        axes.plot(
            edges, np.exp(log_shape - log_shape.max()) * y.max() / 4, color=FAINT, ls="--", label="prior (improper)"
        )
    axes.set(xlabel=prefixed(role, name), ylabel="density of the logarithm", xlim=edges[[0, -1]], ylim=(0, None))
    plain_log_axis(axes)


@quiet
def plot(post: Posterior, kind: str, prob: float, seed: int | None) -> Figure:
    parts, rng = post._problem.parts, np.random.default_rng(seed)
    unknown = [(role, name) for role, part in parts.items() for name in part.life._unknown]
    observed = [role for role, part in parts.items() if part.data is not NO_DATA]
    count = len(unknown if kind == "prior" else observed)
    size = (6.4, 4.0) if count == 1 else (min(5.0 * count, 14), 3.8)
    probability("prob", prob)
    figure, panels = plt.subplots(1, count, figsize=size, layout="constrained", squeeze=False)
    for i, axes in enumerate(panels[0]):
        if kind == "prior":
            _prior(axes, post, *unknown[i])
        else:
            draw = {"reliability": _reliability, "probability": _probability, "predictive": _predictive}[kind]
            draw(axes, post._side(role) if (role := observed[i]) else post, prob, rng)
            axes.set_xlabel(role or "time")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure
