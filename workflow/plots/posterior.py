"""Figures of one posterior."""

from collections.abc import Callable

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analytic.evidence import kinds
from ...analytic.families import family_of
from ...analytic.mixed import suits_fast_paths
from ...analytic.priors import merged
from ...core.arrays import Array, Real, quiet
from ...core.data import LifeData, floor_of, has_intervals, is_totals, limits_of, origin_of
from ...core.distribution import can_be_negative, is_positive, title, unknowns
from ...core.errors import probability
from ...core.problem import LIFE, Part
from ...core.quantities import FailureProbability, Parameter
from ..conflict import prior_cdf
from ..datatree import entry_ages, observed_parts
from ..engines import Fit
from ..nonparametric import kaplan_meier, survival_steps
from .canvas import CLOSE_TO_ONE, DATA, EXACT, FAINT, as_shortfall, caption, label, subplots

REPLICATES = 60
BAND_DRAWS = 40_000
MAX_UNITS = 10**7  # in each simulated data set


def _data(fit: Fit) -> LifeData:
    return fit.problem.parts[LIFE].data


def _first_time(fit: Fit) -> float:
    """Where the time axis starts: at 0, or for a life that can be negative a little before the data."""
    if not can_be_negative(fit.problem.parts[LIFE].life):
        return 0.0
    times = np.append(_data(fit).times, _data(fit).upper)
    first, last = times[times > -np.inf].min(), _last_time(fit)
    return float(first - (0.15 * (last - first) or abs(first) or 1.0))


def _has_curve(data: LifeData) -> bool:
    """Totals and records give no survival curve of their own."""
    are_records = data.entry is not None and data.n_units > 1 and np.array_equal(data.entry[1:], data.upper[:-1])
    return not is_totals(data) and not are_records and limits_of(data) is None


def _last_time(fit: Fit) -> float:
    data = _data(fit)
    return float(max(data.times.max(), data.upper[data.failed].max(initial=-np.inf)))


def _steps(
    axes: Axes, data: LifeData, span: tuple[float, float], level: float = 1.0, shift: float = 0.0, **style: object
) -> None:
    times, survival = survival_steps(data)
    times = times + shift
    levels = np.append(1, survival) - (1 - level)
    axes.step([span[0], *times, times.max(initial=span[1])], [*levels, levels[-1]], where="post", **style)  # type: ignore[arg-type]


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
    part = fit.problem.parts[LIFE]
    if len(part.unknown) > 1 and (fit.problem.whole is not None or not suits_fast_paths(part)):
        rng = np.random.default_rng(0)  # a law at each time would cost the general engine too long
        point = fit.solution.draws((1, BAND_DRAWS), rng)
        return np.array([np.quantile(fit.solution.values(FailureProbability(time), point, rng), levels) for time in t])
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
    start = _first_time(fit)
    t = np.union1d(
        np.linspace(start, end + 0.05 * (end - start), 50), np.quantile(data.times.clip(start), np.linspace(0, 1, 25))
    )
    failed = _failure_curves(fit, t, prob)
    level = 0.0 if failed.max() < CLOSE_TO_ONE else 1.0  # at which R = 1 is drawn
    _band(axes, t, level - failed, prob)
    if data.n_failures and _has_curve(data):
        _steps(axes, data, (start, end), level, color=DATA, lw=1.2, label=_estimator(data))
    if not level:
        as_shortfall(axes.yaxis)
    axes.set(ylabel="reliability", xlim=(start, t[-1]))


def _plotting_positions(data: LifeData) -> tuple[Array, Array]:
    """Times, and the fraction failed. A failure time sits midway up its step; an inspection at its top."""
    times, survival = survival_steps(data) if _has_curve(data) else (np.empty(0), np.empty(0))
    before = np.append(1, survival)[:-1]
    heights = survival if has_intervals(data) else (before + survival) / 2
    least_step = 1e-6 if has_intervals(data) else 0  # Turnbull's estimate is iterated to about that
    shown = (before - survival > least_step) & (times > floor_of(data)) & (heights > 1e-9)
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
    draws, signed = fit.solution.draws((1, 4001), rng), can_be_negative(life)
    typical = family_of(life).at(
        {name: np.median(draws[fit.problem.parts[LIFE].name(name)], axis=(0, 1)) for name in unknowns(life)}
    )

    def paper(failed: Real) -> Array:
        """On this paper, the distribution at the parameters' medians is a straight line."""
        log_survival = np.log1p(-np.clip(failed, 1e-40, 1 - 1e-12))
        return typical.quantile(log_survival) if signed else typical.log_quantile(log_survival)

    times, fractions = _plotting_positions(data)
    if signed:
        start = _first_time(fit)
        t = np.linspace(start, end + 0.1 * (end - start), 50)
    else:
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
    axes.set(ylabel=f"fraction failed ({title(life)} paper)", xlim=(t[0], t[-1]), ylim=(lo, hi))
    if not signed:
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
    if not _has_curve(data):
        raise ValueError("Totals and records have no survival curve to check. Pass each unit's time.")
    if data.n_units > MAX_UNITS:
        raise ValueError(
            f"The predictive figure simulates each of the {data.n_units:,} units, and its limit is {MAX_UNITS:,}. "
            "Use plot('probability'), which works from the counts."
        )


def _from_start(data: LifeData, start: float) -> LifeData:
    rows, floor = data.to_frame(), floor_of(data)
    lower, entry = (np.where(rows[name] > floor, rows[name] - start, 0).clip(0) for name in ("lower", "entry"))
    upper = rows["upper"].to_numpy() - start
    return LifeData.intervals(np.where(rows["lower"] == rows["upper"], upper, lower), upper, data.counts, entry)


def _predictive(axes: Axes, fit: Fit, prob: float, rng: np.random.Generator) -> None:
    data, life, end = _data(fit), fit.problem.parts[LIFE].life, _last_time(fit)
    point = {name: values.ravel() for name, values in fit.solution.draws((1, REPLICATES), rng).items()}
    size = max(map(len, point.values()), default=REPLICATES)
    age, span = entry_ages(data), (_first_time(fit), end)
    shift = span[0] if can_be_negative(life) else 0.0  # the replicates are made on a scale that starts at 0
    shifted = _from_start(data, shift) if shift else data
    for n, i in enumerate(rng.choice(size, min(REPLICATES, size), replace=False)):
        drawn = family_of(life).at({name: point[fit.problem.parts[LIFE].name(name)][i] for name in unknowns(life)})
        again = replicate(shifted, (drawn.draw(data.n_units, rng, age) - shift).clip(1e-300), rng)
        _steps(
            axes,
            again,
            span,
            shift=shift,
            color=EXACT,
            alpha=0.25,
            lw=0.8,
            label=None if n else "simulated from the posterior",
        )
    _steps(
        axes, data, span, color=DATA, lw=2, label=f"observed ({_estimator(data) if data.n_failures else 'no failures'})"
    )
    axes.set(ylabel="fraction surviving", xlim=span)


def _prior(axes: Axes, fit: Fit, part: Part, name: str) -> None:
    prior, law = unknowns(part.life)[name], fit.solution.law(Parameter(part.name(name)))
    logged = is_positive(part.life, name)

    def placed(values: Array) -> Array:
        return np.log(values.clip(1e-300, 1e300)) if logged else values

    def plain(places: Array) -> Array:
        return np.exp(places) if logged else places

    def density(places: Array, levels: Array) -> tuple[Array, Array]:
        return plain((places[1:] + places[:-1]) / 2), np.diff(levels) / np.diff(places)

    inner = placed(law.ppf(np.array([0.0005, 0.9995]))[0])
    reach, margin = (np.log(1e3), 0.1) if logged else np.ptp(inner) * np.array([4, 0.05])
    outer = placed(prior.quantile([0.01, 0.99])).clip(inner[0] - reach, inner[1] + reach) if prior.proper else inner
    edges = np.linspace(min(inner[0], outer[0]) - margin, max(inner[1], outer[1]) + margin, 120)
    close = np.linspace(inner[0], inner[1], 40 if fit.method == "mcmc" else 120)
    x, y = density(close, law.cdf(plain(close))[0])
    axes.fill_between(x, y, color=EXACT, alpha=0.2, lw=0)
    axes.plot(x, y, color=EXACT, label="posterior")
    if (levels := prior_cdf(fit.problem, part, name, plain(edges))) is not None:
        axes.plot(*density(edges, levels), color=DATA, ls="--", label="prior")
    else:
        log_shape = merged(prior, logged).log_density(edges)
        shape = np.exp(log_shape - log_shape.max()) * y.max() / 4
        axes.plot(plain(edges), shape, color=FAINT, ls="--", label="prior (improper)")
    axes.set(xlabel=part.name(name), xlim=plain(edges[[0, -1]]), ylim=(0, None))
    axes.set_ylabel("density of the logarithm" if logged else "density")
    if logged:
        plain_log_axis(axes)


@quiet
def plot(fit: Fit, kind: str, prob: float, seed: int | None) -> Figure:
    observed, rng = observed_parts(fit), np.random.default_rng(seed)
    unknown = list(
        {part.name(name): (part, name) for part in fit.problem.parts.values() for name in unknowns(part.life)}.values()
    )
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
