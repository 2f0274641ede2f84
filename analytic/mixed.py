"""One distribution's exact posterior, by a fast path or by the general engine."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Array
from ..core.data import limits_of
from ..core.distribution import unknowns
from ..core.errors import ImproperPosteriorError, warn, withholding_warnings
from ..core.families import Exponential, Weibull
from ..core.formula_family import Formulated
from ..core.problem import Part, Point
from ..core.quantities import Prediction, Quantity
from ..core.text import describe
from ..core.wrappers import Wrapper, layers, may_never_fail, one_mode
from . import priors
from .conjugate import RateLikelihood
from .counts import CountBlend, FutureCount
from .forecasts import OrderStatistic, forecast_of
from .functionals import is_signed
from .general.conjugacy import find_rate
from .general.identification import warn_if_unidentified
from .general.over import extremes
from .general.peaks import climb
from .general.pieces import Piece, solve_whole
from .general.plateau import check_not_cut_off
from .general.posterior import GeneralPosterior
from .general.search import LostError
from .general.thresholds import charted, check_ties
from .general.whole import Whole
from .life_posterior import LifePosterior
from .likelihood import SampleLikelihood
from .numerics.accuracy import check_accuracy
from .numerics.special import log_sum
from .predictive import future_time
from .quantity_law import ExactLaw
from .scale.conditional import Likelihood
from .scale.solutions import solve_scale
from .transforms import blended


@dataclass(frozen=True)
class Mixed:
    """A posterior for each choice of the priors' components and for each peak, with log weights (choices, rows)."""

    likelihood: SampleLikelihood
    posteriors: list[LifePosterior]
    log_weights: Array
    log_norm: Array

    @property
    def error(self) -> float:
        errors = (
            np.exp(log_weight) * one.error for log_weight, one in zip(self.log_weights, self.posteriors, strict=True)
        )
        return float(np.max(sum(errors)))

    def law(self, quantity: Quantity) -> ExactLaw:
        if not isinstance(quantity, Prediction):
            return blended(self.log_weights, [one.functional(quantity) for one in self.posteriors])
        part = self.likelihood.part
        forecast, situation = forecast_of(quantity, part.life, part.data)
        posteriors = [one.seen(situation) for one in self.posteriors]
        if isinstance(forecast, OrderStatistic):
            what = quantity.label if is_signed(quantity, part.life) else None
            is_endless = may_never_fail(one_mode(part.life, situation.mode))
            return blended(self.log_weights, [future_time(one, forecast, what, is_endless) for one in posteriors])
        counts = [FutureCount(one, forecast.condensed_for(one.outskirts())) for one in posteriors]
        return counts[0] if len(counts) == 1 else CountBlend(self.log_weights, counts)

    def draws(self, size: tuple[int, int], rng: np.random.Generator) -> Point:
        return mixed_draws(self.log_weights, [one.draws(size, rng) for one in self.posteriors], size, rng)


def mixed_draws(log_weights: Array, each: Sequence[Point], size: tuple[int, int], rng: np.random.Generator) -> Point:
    choice = rng.choice(len(each), (1, *size), p=np.exp(log_weights[:, 0]))
    return {name: np.take_along_axis(np.array([one[name] for one in each]), choice, 0)[0] for name in each[0]}


class GeneralLikelihood(SampleLikelihood):
    """That of a sample which no fast path suits."""

    @cached_property
    def conjugate(self) -> RateLikelihood | None:
        return None if self.part.ties else find_rate(Whole([self]))

    def has_closed_form(self) -> bool:
        stated = list(self.part.unknown.values())
        if len(stated) != 1 or (rate := self.conjugate) is None:
            return not stated
        return all(rate.suits(one.kernel, 1.0) for one in priors.components(stated[0]))


def suits_fast_paths(part: Part) -> bool:
    if isinstance(part.life, Formulated | Wrapper) or any(limits_of(data) is not None for data in part.samples):
        return False
    has_pole = any(one.has_pole for prior in unknowns(part.life).values() for one in priors.components(prior))
    return not has_pole and not part.ties


def likelihood_of(part: Part, fast: bool = True) -> SampleLikelihood:
    return Likelihood(part) if fast and suits_fast_paths(part) else GeneralLikelihood(part)


def _improper(likelihoods: Sequence[SampleLikelihood]) -> ImproperPosteriorError:
    failures = sum(one.evidence.data.n_failures for one in likelihoods)
    life, family = likelihoods[0].part.life, likelihoods[0].family
    stated = unknowns(life) if len(likelihoods) == 1 else Whole(likelihoods).priors
    culprits = [name for name, prior in stated.items() if not prior.proper]
    name, cause = (culprits or list(stated))[-1], "is improper" if culprits else "is spread too widely to integrate"
    usual, weibayes = "LogNormal(median=, sigma=)", ""
    if isinstance(likelihoods[0], Likelihood) and name != likelihoods[0].family.shape_name:
        usual = "Gamma(shape=, rate=)" if name == "rate" else "InverseGamma(shape=, scale=)"
    if not failures and isinstance(life, Exponential | Weibull) and "shape" not in unknowns(family.statement):
        weibayes = " For the textbook Weibayes bound, state rate=priors.Power(c=0) in its place."
    return ImproperPosteriorError(
        f"The posterior of {' and '.join(describe(one.part.life) for one in likelihoods)} {cause} with {failures} "
        f"failure{'' if failures == 1 else 's'} in these "
        f"data. Give {' and '.join(culprits) or name} a proper prior that reflects what you know, such as "
        f"{name}=priors.between(lower, upper) or {name}=priors.{usual}." + weibayes
    )


def _mixed(likelihood: SampleLikelihood, weighted: Sequence[tuple[float, LifePosterior]], check: bool) -> Mixed:
    life = likelihood.part.life
    if any(np.isposinf(posterior.log_norm).any() for _, posterior in weighted):
        raise _improper([likelihood])
    weighted = [(log_weight, one) for log_weight, one in weighted if np.isfinite(one.log_norm).any()]
    if not weighted:
        raise ValueError(f"The data are impossible everywhere that {life!r} allows. Widen the priors' bounds.")
    log_masses = np.array([log_weight + posterior.log_norm for log_weight, posterior in weighted])
    log_norm = log_sum(log_masses)
    mixed = Mixed(likelihood, [posterior for _, posterior in weighted], log_masses - log_norm, log_norm)
    if check and mixed.error > (limit := max(posterior.warn_above for posterior in mixed.posteriors)):
        check_accuracy(mixed.error, f"the posterior of {describe(life)}", limit)
    return mixed


def _check_formulas(whole: Whole, pieces: Sequence[Piece]) -> None:
    """A formula can fail, or say too little, where the posterior is and the priors' middle is not."""
    lives = {role: one.part.life for role, one in whole.likelihoods.items()}
    formulated = [role for role, life in lives.items() if any(isinstance(one, Formulated) for one in layers(life))]
    if formulated and whole.priors and pieces:
        from .formulas.checks import check_within

        over = max(pieces, key=lambda piece: piece.log_weight + piece.over.log_norm.item()).over
        cloud = over.cloud()
        for role in formulated:
            check_within(whole.life(role, extremes(cloud)))
        check_not_cut_off(whole, over.rough_draws())
        if not any(isinstance(life, Wrapper) for life in lives.values()):  # whose effects show only at other conditions
            warn_if_unidentified(whole, over.near_peak())


def _needs_more_nodes(likelihood: SampleLikelihood, posteriors: Sequence[LifePosterior]) -> bool:
    found = [one for one in posteriors if likelihood.is_condensed and np.isfinite(one.log_norm).all()]
    return any([likelihood.mend(one.outskirts()) for one in found])  # noqa: C419


def _mend_at_peak(whole: Whole) -> None:
    """A quick first choice of the nodes, which usually saves solving twice."""
    density = whole.density({name: priors.merged(prior) for name, prior in whole.priors.items()})
    start = np.array([[one.start for one in density.unknowns.values()]])
    whole.mend(density, climb(density, start, np.eye(start.size)[None] / 10, rounds=15, gain=0.05))


def _pieces(whole: Whole, closed: bool, rate: RateLikelihood | None) -> list[Piece]:
    while True:
        with withholding_warnings() as doubts:
            try:
                pieces = solve_whole(whole, closed, rate)
            except LostError:
                raise _improper(list(whole.likelihoods.values())) from None
        views = {role: [GeneralPosterior(whole, role, one.over) for one in pieces] for role in whole.likelihoods}
        if not any([_needs_more_nodes(one, views[role]) for role, one in whole.likelihoods.items()]):  # noqa: C419
            for doubt in doubts:
                warn(doubt)
            return pieces


def solve_jointly(
    whole: Whole, closed: bool = True, rate: RateLikelihood | None = None, check: bool = True
) -> dict[str, Mixed]:
    """Each distribution's view of one posterior, by the general engine."""
    whole = charted(whole)
    pieces = _pieces(whole, closed, rate)
    if check:
        _check_formulas(whole, pieces)
        check_ties(whole, [piece.over for piece in pieces])
    return {
        role: _mixed(likelihood, [(one.log_weight, GeneralPosterior(whole, role, one.over)) for one in pieces], check)
        for role, likelihood in whole.likelihoods.items()
    }


def solve_part(likelihood: SampleLikelihood, closed: bool = True, rate: RateLikelihood | None = None) -> Mixed:
    """`closed` allows the conjugate formula for a single unknown. `rate` gives a batch of sufficient statistics."""
    if isinstance(likelihood, GeneralLikelihood):
        conjugate = rate or (likelihood.conjugate if closed else None)
        return solve_jointly(Whole([likelihood]), closed, conjugate, rate is None)[likelihood.part.role]
    assert isinstance(likelihood, Likelihood)
    stated = unknowns(likelihood.part.life)
    if likelihood.is_condensed and not likelihood.level:
        _mend_at_peak(Whole([likelihood]))
    weighted: list[tuple[float, LifePosterior]] = []
    for choice in itertools.product(*map(priors.components, stated.values())):
        posterior = solve_scale(likelihood, dict(zip(stated, choice, strict=True)), closed, rate)
        weighted.append((sum(component.log_weight for component in choice), posterior))
    if _needs_more_nodes(likelihood, [posterior for _, posterior in weighted]):
        return solve_part(likelihood, closed, rate)
    return _mixed(likelihood, weighted, rate is None)
