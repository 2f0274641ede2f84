"""Figures of one posterior."""

from collections.abc import Callable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analytic.evidence import kinds
from ...analytic.families import family_of
from ...analytic.priors import merged
from ...core.arrays import Array, Real, quiet
from ...core.data import LifeData, has_intervals, is_totals, origin_of
from ...core.distribution import unknowns
from ...core.errors import probability
from ...core.problem import LIFE, Part
from ...core.quantities import FailureProbability, Parameter
from ..conflict import prior_cdf
from ..datatree import observed_parts
from ..engines import Fit
from ..nonparametric import kaplan_meier, survival_steps
from .canvas import CLOSE_TO_ONE, DATA, EXACT, FAINT, as_shortfall, caption, label, subplots

REPLICATES = 60
MAX_UNITS = 10**7  # in each simulated data set


def _data(fit: Fit) -> LifeData:
    return fit.problem.parts[LIFE].data


def _last_time(fit: Fit) -> float:
    data = _data(fit)
    return float(max(data.times.max(), data.upper[data.failed].max(initial=0)))


def _steps(axes: Axes, data: LifeData, end: float, level: float = 1.0, **style: object) -> None:
    times, survival = survival_steps(data)
    levels = np.append(1, survival) - (1 - level)
    axes.step([0, *times, max(end, times.max(initial=0))], [*levels, levels[-1]], where="post", **style)  # type: ignore[arg-type]


def _estimator(data: LifeData) -> str:
    return "Turnbull" if has_intervals(data) else "Kaplan-Meier"


def _band(axes: Axes, t: Array, curves: Array, prob: float) -> None:
    axes.fill_between(
        t, curves[:, 0], curves[:, 2], color=EXACT, alpha=0.2, lw=0, label=f"{100 * prob:g}% credible band"
    )
    axes.plot(t, curves[:, 1], color=EXACT, label="posterior median")


def _failure_curves(fit: Fit, t: Array, prob: float) -> Array:
    """The band and the median of the failure probability, whose digits serve a reliability near 1 as well."""
    levels = np.array([(1 - prob) / 2, 0.5, (1 + prob) / 2])
    return np.vstack([fit.solution.law(FailureProbability(time)).ppf(levels) for time in t])


def plain_log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    lo, hi = axes.get_xlim()
    subs = (1,) if hi / lo > 300 else (1, 2, 5) if hi / lo > 6 else None
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=subs) if subs else ticker.MaxNLocator(6))
    axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())


def _reliability(axes: Axes, fit: Fit, prob: float, rng: np.random.Generator) -> None:
    data, end = _data(fit), _last_time(fit)
    end = 3 * end if is_totals(data) else end
    t = np.union1d(np.linspace(0, 1.05 * end, 50), np.quantile(data.times, np.linspace(0, 1, 25)))
    failed = _failure_curves(fit, t, prob)
    level = 0.0 if failed.max() < CLOSE_TO_ONE else 1.0  # at which R = 1 is drawn
    _band(axes, t, level - failed, prob)
    if data.n_failures and not is_totals(data):
        _steps(axes, data, end, level, color=DATA, lw=1.2, label=_estimator(data))
    if not level:
        as_shortfall(axes.yaxis)
    axes.set(ylabel="reliability", xlim=(0, t[-1]))


def _plotting_positions(data: LifeData) -> tuple[Array, Array]:
    """Times, and the fraction failed. A failure time sits midway up its step; an inspection at its top."""
    times, survival = (np.empty(0), np.empty(0)) if is_totals(data) else survival_steps(data)
    before = np.append(1, survival)[:-1]
    heights = survival if has_intervals(data) else (before + survival) / 2
    least_step = 1e-6 if has_intervals(data) else 0  # Turnbull's estimate is iterated to about that
    shown = (before - survival > least_step) & (times > 0) & (heights > 1e-9)
    return times[shown], 1 - heights[shown]


def _mark_fractions(axes: Axes, paper: Callable[[Real], Array], lo: float, hi: float) -> None:
    """Round fractions, the roundest first, as far as there is room."""
    decades = 10.0 ** np.arange(-1, -41, -1)
    kept: dict[float, float] = {}
    for fraction in (*decades, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.7, *(5 * decades), *(2 * decades), 0.3):
        height = float(paper(fraction))
        if lo < height < hi and all(abs(height - other) > (hi - lo) / 16 for other in kept):
            kept[height] = fraction
    axes.set_yticks(list(kept), [f"{100 * one:g}%" if one > 5e-7 else f"{one:g}" for one in kept.values()])


def _probability(axes: Axes, fit: Fit, prob: float, rng: np.random.Generator) -> None:
    data, life, end = _data(fit), fit.problem.parts[LIFE].life, _last_time(fit)
    family = family_of(life)
    shape = fit.solution.law(Parameter(family.shape_name)).ppf(np.array([0.5])).item() if family.shape_name else 1.0

    def paper(failed: Real) -> Array:
        return family.quantile(np.log1p(-np.clip(failed, 1e-40, 1 - 1e-12)), shape)

    times, fractions = _plotting_positions(data)
    first = times.min() if times.size else end / 10
    margin = np.clip((end / first) ** 0.15, 1.02, 2)
    t = np.geomspace(first / margin, end * margin, 50)
    curves = _failure_curves(fit, t, prob)
    _band(axes, t, paper(curves), prob)
    if times.size:
        axes.plot(times, paper(fractions), "o", color=DATA, ms=4, label=_estimator(data))
    lo, hi = np.sort(paper(np.append(fractions, curves[[0, -1], 1]).clip(None, 1 - 1e-4)))[[0, -1]]
    lo, hi = lo - 0.12 * (hi - lo), hi + 0.08 * (hi - lo)
    _mark_fractions(axes, paper, lo, hi)
    axes.set(ylabel=f"fraction failed ({type(life).__name__} paper)", xlim=(t[0], t[-1]), ylim=(lo, hi))
    plain_log_axis(axes)


def replicate(data: LifeData, lives: Array, rng: np.random.Generator) -> LifeData:
    """What would have been seen of units with these lives, each watched as the real one was."""
    lower, upper = np.repeat(data.times, data.counts), np.repeat(data.upper, data.counts)
    entry = None if data.entry is None else np.repeat(data.entry, data.counts)
    days = np.unique(np.concatenate([[0, np.inf], lower, upper]))
    scheduled = "interval" in kinds(data) and data.entry is None and lower.min(initial=1, where=upper == np.inf) > 0
    if scheduled and (days[np.searchsorted(days, lower) + 1] == upper)[upper < np.inf].all():
        last = np.where(upper < np.inf, days[-2], lower)  # every unit was inspected on every day, until its last
        at, failed = np.searchsorted(days, np.minimum(lives, last)), lives <= last
        return LifeData.intervals(days[at - failed], np.where(failed, days[at], np.inf))
    # A unit that failed would have been censored later, at a time drawn from the survivors' own curve.
    ends, watched = kaplan_meier(LifeData(data.times, ~data.failed, data.counts, data.entry))
    reached = np.append(1, watched)[np.searchsorted(ends, lower)] * rng.random(lower.size)
    stop = np.where(upper == lower, np.append(ends, np.inf)[np.searchsorted(-watched, -reached)], lower).clip(lower)
    inspected = (upper > lower) & ((upper < np.inf) | ("exact" not in kinds(data) and has_intervals(data)))
    low = np.where(lives <= lower, 0, np.where(lives <= upper, lower, upper))
    high = np.where(lives <= lower, lower, np.where(lives <= upper, upper, np.inf))
    low, high = np.where(inspected, [low, high], [np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf)])
    return LifeData.intervals(np.minimum(low, 1e300), high, entry=entry)


def _check_can_simulate(data: LifeData) -> None:
    if is_totals(data):
        raise ValueError("Totals have no survival curve to check. Pass each unit's time.")
    if data.n_units > MAX_UNITS:
        raise ValueError(
            f"The predictive figure simulates each of the {data.n_units:,} units, and its limit is {MAX_UNITS:,}. "
            "Use plot('probability'), which works from the counts."
        )


def _predictive(axes: Axes, fit: Fit, prob: float, rng: np.random.Generator) -> None:
    data, life, end = _data(fit), fit.problem.parts[LIFE].life, _last_time(fit)
    point = {name: values.ravel() for name, values in fit.solution.draws((1, REPLICATES), rng).items()}
    size = max(map(len, point.values()), default=REPLICATES)
    age = 0.0 if data.entry is None else np.repeat(data.entry, data.counts)
    for n, i in enumerate(rng.choice(size, min(REPLICATES, size), replace=False)):
        drawn = family_of(life).at({name: values[i] for name, values in point.items()})
        again = replicate(data, drawn.draw(data.n_units, rng, age), rng)
        _steps(axes, again, end, color=EXACT, alpha=0.25, lw=0.8, label=None if n else "simulated from the posterior")
    _steps(
        axes, data, end, color=DATA, lw=2, label=f"observed ({_estimator(data) if data.n_failures else 'no failures'})"
    )
    axes.set(ylabel="fraction surviving", xlim=(0, end))


def _prior(axes: Axes, fit: Fit, part: Part, name: str) -> None:
    prior, law = unknowns(part.life)[name], fit.solution.law(Parameter(part.name(name)))
    inner = law.ppf(np.array([0.0005, 0.9995]))[0].clip(1e-300, 1e300)
    outer = prior.quantile([0.01, 0.99]).clip(inner[0] / 1e3, inner[1] * 1e3) if prior.proper else inner
    edges = np.geomspace(min(inner[0], outer[0]) / 1.1, max(inner[1], outer[1]) * 1.1, 120)
    close = np.geomspace(inner[0], inner[1], 40 if fit.method == "mcmc" else 120)

    def density(x: Array, levels: Array) -> tuple[Array, Array]:
        return np.sqrt(x[1:]) * np.sqrt(x[:-1]), np.diff(levels) / np.diff(np.log(x))

    x, y = density(close, law.cdf(close)[0])
    axes.fill_between(x, y, color=EXACT, alpha=0.2, lw=0)
    axes.plot(x, y, color=EXACT, label="posterior")
    if (levels := prior_cdf(part, name, edges)) is not None:
        axes.plot(*density(edges, levels), color=DATA, ls="--", label="prior")
    else:
        log_shape = merged(prior).log_density(np.log(edges))
        axes.plot(
            edges, np.exp(log_shape - log_shape.max()) * y.max() / 4, color=FAINT, ls="--", label="prior (improper)"
        )
    axes.set(xlabel=part.name(name), ylabel="density of the logarithm", xlim=edges[[0, -1]], ylim=(0, None))
    plain_log_axis(axes)


@quiet
def plot(fit: Fit, kind: str, prob: float, seed: int | None) -> Figure:
    observed, rng = observed_parts(fit), np.random.default_rng(seed)
    unknown = [(part, name) for part in fit.problem.parts.values() for name in unknowns(part.life)]
    count = len(unknown if kind == "prior" else observed)
    size = (6.4, 4.4) if count == 1 else (min(5.0 * count, 14), 4.3)
    probability("prob", prob)
    if kind == "predictive":
        for part in observed:
            _check_can_simulate(part.data)
    figure, panels = subplots(1, count, size)
    figure.suptitle(caption(fit, size[0]), fontsize=10)
    for i, axes in enumerate(panels[0]):
        if kind == "prior":
            _prior(axes, fit, *unknown[i])
        else:
            draw = {"reliability": _reliability, "probability": _probability, "predictive": _predictive}[kind]
            role = observed[i].role
            draw(axes, fit.side(role), prob, rng)
            times = origin_of(observed[i].data).time_label
            axes.set_xlabel(label(times if role == LIFE else role if times == "time" else f"{role}: {times}"))
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
        axes.spines[["top", "right"]].set_visible(False)
    return figure
