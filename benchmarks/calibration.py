"""Simulation-based calibration of the PyMC models: python benchmarks/calibration.py [REPLICATIONS]

Parameters are drawn from their priors, and data from them, both by SciPy. If model and sampler are right, the true
value's rank among the posterior draws is uniform, for each parameter and for the log-likelihood. The band is that of
Dvoretzky, Kiefer and Wolfowitz, which holds at every rank at once.
"""

import sys
import warnings
from contextlib import ExitStack

import numpy as np
from scipy import stats

import relibayes as rb

SHAPE, SCALE = stats.lognorm(0.4, scale=1.5), stats.lognorm(0.5, scale=10)
FAMILIES = {
    "Exponential": (rb.Exponential(scale=SCALE), lambda scale: stats.expon(scale=scale)),
    "Weibull": (rb.Weibull(shape=SHAPE, scale=SCALE), lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    "Gamma": (rb.Gamma(shape=SHAPE, scale=SCALE), lambda shape, scale: stats.gamma(shape, scale=scale)),
    "LogNormal": (rb.LogNormal(sigma=SHAPE, median=SCALE), lambda sigma, median: stats.lognorm(sigma, scale=median)),
    "Pareto": (rb.Pareto(shape=SHAPE, scale=SCALE), lambda shape, scale: stats.pareto(shape, scale=scale)),
}
PRIORS = {"shape": SHAPE, "sigma": SHAPE, "scale": SCALE, "median": SCALE}
UNITS, FAILURES, FALSE_ALARM = 16, 10, 1e-3


def ranks(family, replications, seed=0):
    """Each statistic's ranks, spread to (0, 1)."""
    (life, law), rng, rows = FAMILIES[family], np.random.default_rng(seed), []
    names = [name for name in PRIORS if getattr(life, name, None) is not None]
    for replication in range(replications):
        truth = {name: PRIORS[name].rvs(random_state=rng) for name in names}
        failures = np.sort(law(**truth).rvs(UNITS, random_state=rng))[:FAILURES]
        with warnings.catch_warnings():  # short chains fail the diagnostics, and a few draws conflict with the prior
            warnings.simplefilter("ignore", rb.AccuracyWarning)
            warnings.simplefilter("ignore", rb.PriorConflictWarning)
            options = {"draws": 500, "tune": 200, "chains": 1, "progress": False, "seed": replication}
            post = rb.fit(life, rb.LifeData.type2(failures, n=UNITS), method="mcmc", **options)
        drawn = post.to_datatree()["posterior"]
        values = {name: np.append(truth[name], drawn[name].values[0, ::5]) for name in names}
        fitted = law(**values)
        values["log-likelihood"] = fitted.logpdf(failures[:, None]).sum(0) + (UNITS - FAILURES) * fitted.logsf(
            failures[-1]
        )
        rows.append({name: ((x[1:] < x[0]).sum() + rng.random()) / x.size for name, x in values.items()})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def departures(found):
    """For each statistic, the ranks' largest distance from uniform, in widths of the band. Above 1 fails."""
    band = np.sqrt(np.log(2 * len(found) / FALSE_ALARM) / (2 * len(next(iter(found.values())))))
    return {name: stats.kstest(values, "uniform").statistic / band for name, values in found.items()}


def forgetting_survivors():
    """A context in which the PyMC Weibull is broken on purpose: its survivors count a tenth."""
    from unittest import mock

    from relibayes.models import densities, template

    right = densities.Weibull.log_sf

    def whole_density(self, log_t):
        return self.log_hazard(log_t) + right(self, log_t)

    stack = ExitStack()
    stack.enter_context(mock.patch.object(densities.Weibull, "log_sf", lambda self, log_t: right(self, log_t) / 10))
    stack.enter_context(mock.patch.object(densities.Weibull, "log_pdf", whole_density))
    stack.enter_context(mock.patch.dict(template.TEMPLATES, clear=True))
    return stack


def report(label, found):
    passed = max(found.values()) < 1
    print(
        f"{label:18}{'passes' if passed else 'FAILS ':8}", *(f"{name} {d:.2f}" for name, d in found.items()), flush=True
    )
    return passed


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    print(f"{count} replications; each statistic's distance from uniform, in widths of the simultaneous band")
    right = [report(family, departures(ranks(family, count))) for family in FAMILIES]
    with forgetting_survivors():
        broken = report("Weibull, broken", departures(ranks("Weibull", count)))
    sys.exit(int(not all(right) or broken))
