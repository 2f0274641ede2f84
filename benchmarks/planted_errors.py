"""Does `compare` see a wrong formula, wherever it is? python benchmarks/planted_errors.py [MODULE ...]

Errors are planted one at a time, and `rb.compare` runs at its default settings. The shift is how far the engine with
the error moves its answers, in posterior standard deviations: the largest move of a median, a mean, an sd or a Bayes
estimate. Each error that shifts one by 0.3 or more must get `disagree`.
"""

import sys
import warnings
from dataclasses import dataclass, field

import numpy as np
from planting import planted

import relibayes as rb
from relibayes import losses, priors
from relibayes import quantities as q

MUST_SEE = 0.3


@dataclass(frozen=True)
class Case:
    life: object
    samples: dict
    quantities: list
    losses: list = field(default_factory=list)

    def verdict(self):
        return rb.compare(self.life, **self.samples, quantities=self.quantities, losses=self.losses, **QUIET).verdict

    def answers(self, method):
        """For each quantity, its sd and then its other answers."""
        post = rb.fit(self.life, **self.samples, method=method, draws=2000, **QUIET)
        marginals = map(post.marginal, self.quantities)
        return np.array([[one.sd(), one.median(), one.mean(), *map(one.estimate, self.losses)] for one in marginals])


QUIET = {"progress": False, "seed": 1}
J, SHAPE = priors.Jeffreys(), priors.LogNormal(median=2, sigma=0.3).truncated(lower=1)
TIMES = [1.6, 1.7, 2.1, 2.2, 2.6, 2.9, 3.1, 3.4, 3.9, 4.8, 5.0, 5.6]
STRESSES = [1.2, 1.9, 2.2, 2.6, 3.5, 1.5, 4.1, 0.8, 1.1, 2.0]
TEST = {"data": rb.LifeData.type2(TIMES, n=18)}
FIELD = {"data": rb.LifeData.intervals([0, 2, 3.1, 4, 6], [2, 4, 3.1, 7, np.inf], [6, 12, 5, 9, 10], [0, 0, 2, 3, 5])}
PAIR = {"strength": TIMES, "stress": STRESSES}
LIFE = [q.Reliability(3), q.FailureProbability(2), q.BLife(0.1), q.Hazard(3), q.MeanLife()]
RATE = priors.Gamma(shape=9, rate=40)
ENERGY = priors.Normal(mean=0.2, sd=0.1)  # proper, so that a wrong likelihood still leaves a posterior to sample
ROBUST = priors.Mixture([priors.HalfNormal(sigma=4).truncated(upper=4), priors.HalfCauchy(scale=9)], weights=[0.5, 0.5])
GAMMA, WEIBULL = rb.Gamma(shape=3, scale=J), rb.Weibull(shape=2, power_scale=J)
SHIFTED = rb.Family("Shifted", cumulative_hazard="(t - m)/s", support=("m", np.inf))
GOMPERTZ, VAGUE = rb.Family("Gompertz", cdf="1 - exp(-b/a*(exp(a*t) - 1))"), priors.Gamma(shape=0.001, rate=0.001)
CUBED = losses.Custom(lambda estimate, truth: abs(estimate - truth) ** 3)
CASES = {
    "exponential": Case(rb.Exponential(rate=RATE), TEST, [q.Parameter("rate"), *LIFE]),
    "large": Case(rb.Exponential(rate=RATE), {"data": np.linspace(0.1, 9, 6000)}, [q.Parameter("rate")]),
    "losses": Case(
        rb.Exponential(rate=priors.Gamma(shape=2, rate=4)),
        {"data": rb.LifeData.type2(TIMES[:4], n=5)},
        [q.Parameter("rate")],
        [losses.WeightedSquared(), losses.Linex(a=9), losses.Entropy(c=2)],
    ),
    "more losses": Case(
        rb.Exponential(rate=RATE),
        {"data": TIMES[:2]},
        [q.Parameter("rate")],
        [losses.Quadratic(), losses.Precautionary(), losses.DeGroot(), losses.SquaredLog(), CUBED],
    ),
    "forecasts": Case(
        rb.Exponential(rate=RATE), TEST, [q.PredictNew(), q.PredictNew(9), q.PredictFailure(14), q.PredictCount(3)]
    ),
    "two tests": Case(rb.fit(rb.Exponential(rate=RATE), STRESSES).as_prior(), TEST, [q.Parameter("rate")]),
    "product": Case(rb.Exponential(rate=RATE * J * priors.ChiSquare(df=8)), {"data": TIMES[:2]}, [q.Parameter("rate")]),
    "truncated": Case(rb.Exponential(scale=J.truncated(upper=5)), TEST, [q.Parameter("scale")]),
    "mixture": Case(rb.Exponential(scale=ROBUST), TEST, [q.Parameter("scale")]),
    "weibull": Case(rb.Weibull(shape=SHAPE, scale=J), TEST, [q.Parameter("shape"), q.Parameter("scale"), *LIFE]),
    "field": Case(rb.Weibull(shape=SHAPE, scale=J), FIELD, [q.Parameter("shape"), q.Parameter("scale")]),
    "b-life": Case(rb.Weibull(shape=2, b_life=priors.between(1, 1.5), p=0.1), TEST, [q.Reliability(3)]),
    "gamma": Case(GAMMA, TEST, [q.Parameter("scale"), *LIFE]),
    "lognormal": Case(rb.LogNormal(sigma=priors.between(0.3, 0.7).truncated(upper=1), median=J), {"data": TIMES}, LIFE),
    "pareto": Case(rb.Pareto(shape=J, scale=1.5), TEST, [q.Parameter("shape"), q.Reliability(3), q.Hazard(3)]),
    "threshold": Case(rb.Pareto(shape=2, scale=J), TEST, [q.Parameter("scale")]),
    "gamma-weibull": Case(rb.StressStrength(strength=GAMMA, stress=WEIBULL), PAIR, [q.Reliability()]),
    "weibull-gamma": Case(
        rb.StressStrength(strength=rb.Weibull(shape=1, scale=J), stress=GAMMA), PAIR, [q.Reliability()]
    ),
    "2 of 3": Case(rb.StressStrength(strength=GAMMA, stress=WEIBULL, s=2, k=3), PAIR, [q.Reliability()]),
    "three unknowns": Case(
        rb.StressStrength(strength=rb.Weibull(shape=SHAPE, scale=J), stress=WEIBULL), PAIR, [q.Reliability()]
    ),
    "formula": Case(rb.families.BurrXII(c=2, d=J, scale=3), TEST, [q.Parameter("d"), q.Formula("log(d)"), *LIFE[:4]]),
    "formula's mean": Case(rb.families.Lindley(rate=priors.between(0.2, 0.8)), TEST, [q.MeanLife(), q.BLife(0.1)]),
    "threshold formula": Case(SHIFTED(m=priors.Uniform(lower=0, upper=2), s=2), TEST, [q.Parameter("m")]),
    "plateau": Case(GOMPERTZ(a=VAGUE, b=VAGUE), {"data": TIMES}, [q.Parameter("b"), q.Reliability(1)]),
    "records": Case(
        rb.Exponential(rate=RATE), {"data": rb.LifeData.records(TIMES[::-2], kind="lower")}, [q.Parameter("rate")]
    ),
    "shared": Case(
        rb.StressStrength(
            strength=rb.families.LogLogistic(shape=3, scale=(ONE := rb.Shared(J))),
            stress=rb.Gamma(shape=0.5, scale=ONE),
        ),
        PAIR,
        [q.Parameter("stress_scale")],
    ),
    "accelerated": Case(
        rb.Accelerated(rb.Weibull(shape=2, scale=J), rb.effects.Arrhenius("celsius", use=20, energy=ENERGY)),
        {"data": rb.LifeData(TIMES, covariates={"celsius": np.repeat([90, 50], 6)})},
        [q.Parameter("celsius_energy"), q.Reliability(3).at(celsius=60)],
    ),
    "moving threshold": Case(
        rb.Accelerated(rb.Pareto(shape=2, scale=J), rb.effects.Arrhenius("celsius", use=20, energy=ENERGY)),
        {"data": rb.LifeData(TIMES, covariates={"celsius": np.repeat([90, 50], 6)})},
        [q.Parameter("celsius_energy"), q.Parameter("scale")],
    ),
    "modes": Case(
        rb.Modes(a=rb.Weibull(shape=3, scale=J), b=rb.Exponential(rate=RATE)),
        {"data": rb.LifeData(TIMES, modes=list("bbababaaabaa"))},
        [q.Parameter("b_rate"), q.Reliability(3), q.Share("a", 3)],
    ),
    "limited": Case(
        rb.Limited(rb.Weibull(shape=3, scale=priors.between(2, 5)), fraction=priors.Beta(a=1, b=1)),
        TEST,
        [q.Parameter("fraction"), q.Reliability(3), q.Hazard(3)],
    ),
    "shifted": Case(
        rb.Shifted(rb.Weibull(shape=1.5, scale=J), location=priors.Uniform(lower=0, upper=9)),
        TEST,
        [q.Parameter("location"), q.BLife(0.1)],
    ),
    "many ages": Case(
        rb.LogNormal(sigma=priors.between(0.3, 0.7), median=J),
        {"data": rb.LifeData([*TIMES, *np.linspace(1, 6, 60)], np.arange(72) < 12)},
        [q.Reliability(3), q.PredictCount(1)],
    ),
    "formula pair": Case(
        rb.StressStrength(strength=rb.families.Normal(mean=priors.Flat(), sd=1), stress=rb.Weibull(shape=2, scale=2)),
        PAIR,
        [q.Reliability()],
    ),
}

# By module: the case, what the error is, the right source, and the wrong one.
ERRORS = {
    "analytic.overlap": [
        ("gamma-weibull", "the log odds halved", "* (1 if holds else -1)", "* (0.5 if holds else -0.5)"),
        ("2 of 3", "a component too many must fail", "self.components - self.needed + 1", "self.components"),
        ("three unknowns", "the margin reversed", "strength.log_scale - stress.log_scale", "stress.log_scale - strength.log_scale"),
    ],
    "analytic.families.gamma": [
        ("gamma-weibull", "the density in R's integral off by one in shape", "return log_gamma_pdf(shape, w)", "return log_gamma_pdf(shape + 1, w)"),
        ("gamma-weibull", "the shape left out of the update", "RateLikelihood(count * shape,", "RateLikelihood(count,"),
    ],
    "analytic.functionals": [
        ("weibull", "B-life with p for 1 − p", "log_quantile(math.log1p(-p))", "log_quantile(math.log(p))"),
        ("weibull", "the failure probability at t/2", "return life.log_failed(t)", "return life.log_failed(t / 2)"),
        ("gamma", "R(t) at 2t", "life.log_survival(t)", "life.log_survival(2 * t)"),
    ],
    "analytic.families.weibull": [
        ("weibull", "the mean life without its gamma function", "sp.gammaln(1 + power / shape)", "0 * shape"),
        ("weibull", "the hazard without its factor", "return np.log(shape) - shape * log_scale", "return -shape * log_scale"),
        ("weibull", "the Jacobian's power", "(np.log(shape) - origin)", "(2 * np.log(shape) - origin)"),
    ],
    "analytic.families.exponential": [
        ("exponential", "survivors taken as failures", "RateLikelihood(rows.n_failures,", "RateLikelihood(rows.counts.sum(),"),
    ],
    "analytic.families.lognormal": [
        ("lognormal", "the spread of the logs doubled", "/ (2 * shape**2)", "/ shape**2"),
        ("lognormal", "the mean without its half", "np.square(power * shape) / 2", "np.square(power * shape)"),
    ],
    "analytic.families.pareto": [
        ("pareto", "the exposure from 1, not the threshold", "start = threshold if", "start = 1.0 if"),
    ],
    "analytic.families.scaled": [
        ("b-life", "a stated B-life at the wrong fraction", "-(b_life_fraction(self.statement) or 0)", "-0.2"),
    ],
    "analytic.life": [
        ("threshold", "the threshold's ceiling too low", "evidence.first_failure if", "0.95 * evidence.first_failure if"),
    ],
    "analytic.forecasts": [
        ("forecasts", "the next failure's rank off by one", "prediction.s - data.n_failures,", "prediction.s - data.n_failures + 1,"),
        ("forecasts", "the age survived forgotten", "prediction.survived or (", "0 or ("),
    ],
    "analytic.evidence": [
        ("field", "left truncation dropped", '"entry": (entry > floor,', '"entry": (entry < floor,'),
        ("field", "tied rows losing their counts", "index.ravel(), self.weights))", "index.ravel()) * 1.0)"),
        ("two tests", "an earlier test forgotten", "reduce(pool, part.samples)", "part.data"),
    ],
    "analytic.likelihood": [
        ("field", "left censoring as an exact failure", "return life.log_failed(times[0])", "return life.log_density(times[0])"),
        ("field", "an interval as its lower end", "life.log_between(*times)", "life.log_density(times[0])"),
        ("records", "lower records as a plain sample", "-life.log_failed(times[0])", "0 * life.log_failed(times[0])"),
    ],
    "analytic.priors": [
        ("truncated", "a truncated prior's bound ignored", "min(one.upper, upper)", "one.upper"),
        ("product", "a product keeps every Jacobian", "Kernel(power - spare,", "Kernel(power,"),
        ("mixture", "a mixture's components not normalised", "math.log(weight) - log_norm(part)", "math.log(weight)"),
        ("exponential", "a gamma prior's rate as its scale", "Kernel(prior.shape, rate=prior.rate)", "Kernel(prior.shape, rate=1 / prior.rate)"),
    ],
    "analytic.conjugate": [
        ("losses", "the posterior's shape off by one", "self.failures + kernel.power * power", "self.failures + kernel.power * power + 1"),
    ],
    "analytic.scale.conditional": [
        ("gamma", "the survivors counted for nothing", 'if kind != "exact"}', 'if kind == "entry"}'),
        ("b-life", "the prior put on the scale", "stated(log_scale).clip(", "(log_scale - 1).clip("),
    ],
    "analytic.scale.solutions": [
        ("exponential", "the closed-form mean of R", "-law.shape * np.log1p(-order * at_one)", "-law.shape * np.log1p(-1.3 * order * at_one)"),
        ("weibull", "the shape's prior on its square", "shape_prior.log_density(log_shape[0])", "shape_prior.log_density(2 * log_shape[0])"),
    ],
    "analytic.scale.targets": [
        ("weibull", "the inverse of R(t) at another time", "family.quantile(log_q, shape)", "family.quantile(log_q, shape) + 0.2"),
    ],
    "analytic.transforms": [
        ("mixture", "a mixture's weights squared", "(np.exp(self.log_weights)[..., None] * [", "(np.exp(2 * self.log_weights)[..., None] * ["),
        ("exponential", "quantiles of a shifted law", "self.of.log_value(self.law.ppf(", "self.of.log_value(0.2 + self.law.ppf("),
    ],
    "analytic.decisions": [
        ("losses", "LINEX with its sign reversed", "self.log_mgf(-a) / a", "self.log_mgf(a) / a"),
        ("losses", "the weighted estimate from the wrong moment", "-self.log_moment(-1.0)", "self.log_moment(1.0)"),
        ("more losses", "the quadratic estimate's moments", "-self._log_ratio(-2.0, -1.0)", "-self._log_ratio(-1.0, 0.0)"),
        ("more losses", "the precautionary estimate without its root", "self.log_moment(2.0) / 2", "self.log_moment(2.0) / 1.7"),
    ],
    "analytic.minimum": [
        ("more losses", "a custom risk with the wrong weights", "np.exp(-(scores**2) / 2) / np.sqrt", "np.exp(-((scores - 0.5) ** 2) / 2) / np.sqrt"),
    ],
    "analytic.quantity_law": [
        ("losses", "the sd by the wrong root", "self.log_central_moment(2) / 2", "self.log_central_moment(2) / 2.4"),
    ],
    "analytic.system": [
        ("gamma-weibull", "the sides swapped", "difference(strength.unknown, stress.unknown)", "difference(stress.unknown, strength.unknown)"),
        ("three unknowns", "the scores' density too narrow", "0) / 2)", "0) * 2)"),
    ],
    "analytic.mixed": [
        ("mixture", "the components' evidence ignored", "[log_weight + posterior.log_norm", "[log_weight + 0 * posterior.log_norm"),
    ],
    "analytic.general.frame": [
        ("three unknowns", "a score shifted", "self.density.log_density(placed.point)", "self.density.log_density(placed.point) + scores[-1]"),
    ],
    "analytic.general.crossings": [
        ("three unknowns", "the mass up to a root a cell too great", "np.cumsum(self.cells, axis=1) - self.cells", "np.cumsum(self.cells, axis=1)"),
    ],
    "analytic.general.lattice": [
        ("three unknowns", "a stretch's Jacobian to the wrong power", "np.log(np.cosh(x / knee))", "9 * np.log(np.cosh(x / knee))"),
    ],
    "analytic.general.density": [
        ("threshold formula", "the bend's Jacobian", "- push - pull", "- push - 3 * pull"),
    ],
    "analytic.general.cubature": [
        ("three unknowns", "a moment not normalised", "Estimate(top + np.log(total),", "Estimate(top + np.log(0.9 * total),"),
    ],
    "analytic.general.by_lines": [
        ("plateau", "the pieces' weights cubed", "self.log_norm, self.weights = float(np.logaddexp.reduce(log_norms)), sp.softmax(log_norms)", "self.log_norm, self.weights = float(np.logaddexp.reduce(log_norms)), sp.softmax(3 * np.array(log_norms))"),
    ],
    "models.metropolis": [
        ("plateau", "the proposal's density half counted", "(target(places) - proposal.log_density(places)).tolist()", "(target(places) - proposal.log_density(places) / 2).tolist()"),
    ],
    "analytic.numerics.laws": [
        ("gamma-weibull", "the law of a difference shifted", "np.maximum(x + d, one.lo)", "np.maximum(x + d + 0.2, one.lo)"),
    ],
    "analytic.numerics.special": [
        ("gamma", "the gamma function's argument", "p = sp.gammainc(a, x)", "p = sp.gammainc(a + 1, x)"),
    ],
    "analytic.numerics.panels": [
        ("truncated", "the antiderivative a panel ahead", "np.cumsum(self.masses, axis=-1) - self.masses", "np.cumsum(self.masses, axis=-1) - self.masses / 2"),
    ],
    "analytic.numerics.search": [
        ("gamma", "a tail cut off", "picks[0][:, ::-1]], self.x, x[rows, 1, picks[1]]]", "picks[0][:, ::-1]], self.x]"),
    ],
    "analytic.numerics.roots": [
        ("weibull", "a root a step off", "np.where(np.abs(fa) <= np.abs(fb), a, b))", "np.where(np.abs(fa) <= np.abs(fb), a, b) + 2 * step)"),
    ],
    "analytic.numerics.integrals": [
        ("gamma-weibull", "the rule's spacing a fifth short", "np.log(SPACING * width)", "np.log(0.8 * SPACING * width)"),
    ],
    "analytic.numerics.numbers": [
        ("formula", "a value as the exponential of half its log", "return self.sign * np.exp(self.log)", "return self.sign * np.exp(self.log / 2)"),
    ],
    "analytic.rows": [
        ("exponential", "the exposure without the rows' counts", "if self.is_single:", "if True:"),
    ],
    "analytic.formulas.program": [
        ("formula", "the log of 1 + x as that of 2 + x", "np.log1p(np.exp(-np.abs(log)))", "np.log1p(2 * np.exp(-np.abs(log)))"),
    ],
    "analytic.formulas.inverse": [
        ("formula", "a power undone by itself", "value ** (1 / outer.exp)", "value ** outer.exp"),
    ],
    "analytic.formulas.symbolic": [
        ("formula", "a power's exponent squared in its derivative", "return power * log_slope(base, t)", "return -(power**2) * log_slope(base, t)"),
    ],
    "analytic.general.conjugacy": [
        ("formula", "the exposure doubled", "slope, 0.0, gaps[4])", "slope, 0.7, gaps[4])"),
    ],
    "analytic.general.whole": [
        ("shared", "the second sample left out", "sum(map(np.ravel, each),", "sum(map(np.ravel, [*each][-1:]),"),
    ],
    "analytic.signed": [
        ("formula", "the mean's two sides added", "(upward - downward) / 2", "(upward + downward) / 2"),
    ],
    "analytic.interference": [
        ("formula pair", "the stress's Jacobian left out", " + own_stress.support.log_stretch(place)", ""),
    ],
    "analytic.wrappers.accelerated": [
        ("accelerated", "Arrhenius in °C", "1 / (stress + 273.15) - 1 / (effect.use + 273.15)", "1 / (stress + 173.15) - 1 / (effect.use + 173.15)"),
    ],
    "analytic.wrappers.modes": [
        ("modes", "a failure not surviving the other modes", "reduce(np.add, others, self.lives[mode].log_density(start))", "self.lives[mode].log_density(start)"),
        ("modes", "a share with no survival in it", "np.exp(whole[..., :1] - whole[..., :-1:width])", "np.exp(0 * whole[..., :-1:width])"),
    ],
    "analytic.wrappers.limited": [
        ("limited", "the density without its fraction", "self.log_fraction + self.inner.log_density(t)", "0.5 * self.log_fraction + self.inner.log_density(t)"),
    ],
    "analytic.wrappers.shifted": [
        ("shifted", "a B-life without its threshold", 'np.logaddexp(self.own["location"], self.inner.log_quantile(log_survival))', "self.inner.log_quantile(log_survival)"),
    ],
    "analytic.general.thresholds": [
        ("shifted", "the chart's Jacobian", "log_above + log_share - odds - log_threshold", "log_above + 3 * (log_share - odds) - log_threshold"),
    ],
    "analytic.predictive": [
        ("forecasts", "a new life's moment of the wrong power", "life.log_moment(power))", "life.log_moment(1.2 * power))"),
    ],
    "analytic.formulas.family": [
        ("formula", "the hazard with the wrong sign", "return program.log(tail.steepness)", "return program.step(np.negative, program.log(tail.steepness))"),
    ],
    "analytic.counts": [
        ("forecasts", "the variance for the count's mean", "self.forecast.total(life, np.asarray)", "self.forecast.moments(life)[1]"),
    ],
    "analytic.numeric_life": [
        ("formula's mean", "the moment by parts with the wrong power", "(power - 1) * t.log", "(power - 0.8) * t.log"),
        ("formula's mean", "the quantile at twice the hazard", "log_cumulative_hazard - target", "log_cumulative_hazard - target - 0.7"),
    ],
    "analytic.fleet": [
        ("many ages", "the count's horizon doubled", "ages + self.within", "ages + 2 * self.within"),
    ],
    "models.wrappers": [
        ("accelerated", "the density without its Jacobian", "self.base.log_pdf(self._sped(x)) + self.log_speed()", "self.base.log_pdf(self._sped(x))"),
        ("modes", "the whole's survival from one mode", "self, x)) for one in self.inner.values())", "self, x)) for one in [*self.inner.values()][:1])"),
        ("limited", "F without its fraction", 'self.logs["fraction"] + self.base.log_cdf(x)', '0.5 * self.logs["fraction"] + self.base.log_cdf(x)'),
        ("shifted", "half the threshold", "self.time(x) - location - spare", "self.time(x) - location / 2 - spare"),
    ],
    "models.formulas": [
        ("formula", "the density without its tail", "self._own_tail(safe) + log_slope", "0.5 * self._own_tail(safe) + log_slope"),
    ],
    "models.densities": [
        ("weibull", "the mean life without its gamma function", "self.xp.gammaln(1 + 1 / self.shape)", "0.0"),
        ("pareto", "the density with its factor squared", "self.xp.log(self.shape) - log_t - self.shape * excess", "2 * self.xp.log(self.shape) - log_t - self.shape * excess"),
    ],
    "models.observations": [
        ("field", "left truncation dropped", '"entered": (entered > floor,', '"entered": (entered > 1e9,'),
        ("exponential", "tied rows losing their counts", "observed.units[order], starts)", "np.ones(order.size), starts)"),
    ],
    "models.priors": [
        ("truncated", "a truncated prior's bound ignored", "(), prior.lower, prior.upper)", "(), prior.lower, np.inf)"),
        ("mixture", "a truncated component's mass", "return float(np.logaddexp.reduce(", "return 1.5 + float(np.logaddexp.reduce("),
    ],
    "models.parameters": [
        ("losses", "the Jacobian of the log left out", "logs[name] if unknown.positive else 0", "0 if unknown.positive else 0"),
    ],
    "models.walls": [
        ("moving threshold", "a bound that is too narrow", "room = elapsed * xp.exp(log_speed) - inner", "room = 0.9 * elapsed * xp.exp(log_speed) - inner"),
    ],
    "models.symbolic": [
        ("large", "the fast exponential's argument", "750) / 4096, 0.0", "750) / 4096 + 5e-5, 0.0"),
    ],
    "models.template": [
        ("exponential", "the prior counted three times", 'pm.Potential("prior", log_prior)', 'pm.Potential("prior", 3 * log_prior)'),
    ],
    "models.quantities": [
        ("weibull", "B-life with p for 1 − p", "math.log1p(-quantity.p)", "math.log(quantity.p)"),
        ("gamma-weibull", "R's rule with the wrong weights", "-(scores**2) / 2", "-(scores**2) / 8"),
        ("weibull-gamma", "R at the stress's wrong quantiles", "log_quantile(log_above + log_survivals)", "log_quantile(log_above + 2 * log_survivals)"),
    ],
    "models.predictions": [
        ("forecasts", "the next failure's rank off by one", "rng.gamma(to_come,", "rng.gamma(to_come + 1,"),
        ("forecasts", "the count's horizon doubled", "ages[rows] + within", "ages[rows] + 2 * within"),
    ],
    "models.sample_law": [
        ("losses", "the entropy estimate's power", "power = -loss.c if", "power = loss.c if"),
        ("more losses", "DeGroot's estimate with the wrong tilt", "self._tilted_mean(1.0)", "self._tilted_mean(3.0)"),
    ],
    "models.draws": [
        ("gamma-weibull", "the sides swapped", "for role in self.problem.parts)", "for role in reversed(self.problem.parts))"),
    ],
}  # fmt: skip


@np.errstate(all="ignore")
def trial(module, name, right, wrong):
    """The shift and the verdict, with one error planted. The library may refuse the answer before any comparison."""
    case, method = CASES[name], "mcmc" if module.startswith("models") else "auto"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before = case.answers(method)
        with planted(module, right, wrong):
            try:
                after, verdict = case.answers(method), case.verdict()
            except rb.AccuracyError:
                return np.nan, "refused"
    moves = np.where(after == before, 0, np.abs(after - before)) / before[:, :1]
    return np.nanmax(moves), verdict


if __name__ == "__main__":
    warnings.simplefilter("ignore", rb.PriorDominanceWarning)
    modules = sys.argv[1:] or list(ERRORS)
    used = dict.fromkeys(name for module in modules for name, *_ in ERRORS[module])
    alarms = [name for name in used if CASES[name].verdict() != "agree"]
    print(f"With no error, {len(used) - len(alarms)} of {len(used)} cases agree.", *alarms)
    found = []
    for module in modules:
        for name, error, right, wrong in ERRORS[module]:
            found.append(trial(module, name, right, wrong))
            print(f"{module:31}{error:50}{found[-1][0]:8.2f} sd  {found[-1][1]}", flush=True)
    large = [verdict for shift, verdict in found if shift >= MUST_SEE]
    caught = [verdict for _, verdict in found].count("disagree")
    refused = [verdict for _, verdict in found].count("refused")
    print(f"{len(found)} errors in {len(modules)} modules; {caught} got disagree, and {refused} had an answer refused.")
    print(
        f"{len(large)} moved an answer by {MUST_SEE} sd or more, and {large.count('disagree')} of those got disagree."
    )
    sys.exit(bool(alarms) or large.count("disagree") < len(large))
