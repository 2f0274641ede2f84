"""The slow corners, the warnings and the errors of ordinary problems: python benchmarks/corners.py [FIRST LAST]

Each seed draws a family, perhaps a wrapper, priors and a kind of censoring, simulates a test, and asks each question
for its median and interval. The posterior is also printed, which takes every default mean and sd.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np

import relibayes as rb
from relibayes import effects, families, priors
from relibayes import quantities as q

SLOW = 3.0  # seconds
FAMILIES = {  # each at a unit of time, with values of its parameters
    rb.Exponential: lambda unit: {"scale": unit},
    rb.Weibull: lambda unit: {"shape": 1.8, "scale": unit},
    rb.Gamma: lambda unit: {"shape": 2.5, "scale": unit},
    rb.LogNormal: lambda unit: {"sigma": 0.7, "median": unit},
    rb.Pareto: lambda unit: {"shape": 2.5, "scale": unit},
    families.Normal: lambda unit: {"sd": unit / 5, "mean": unit},
    families.LogLogistic: lambda unit: {"shape": 3.0, "scale": unit},
    families.Lomax: lambda unit: {"shape": 3.0, "scale": unit},
    families.BurrXII: lambda unit: {"c": 2.0, "d": 2.0, "scale": unit},
    families.InverseWeibull: lambda unit: {"shape": 3.0, "scale": unit},
    families.GeneralizedExponential: lambda unit: {"shape": 2.0, "scale": unit},
    families.Gompertz: lambda unit: {"shape": 0.5, "scale": unit},
    families.BirnbaumSaunders: lambda unit: {"shape": 0.5, "scale": unit},
    families.InverseGaussian: lambda unit: {"shape": 0.5, "scale": unit},
    families.Lindley: lambda unit: {"rate": 1 / unit},
}


def choose(rng, options):
    return options[rng.integers(len(options))]


def prior_for(rng, value, may_be_vague):
    options = [
        priors.between(value / 3, value * 3),
        priors.Gamma(shape=2, rate=2 / value),
        priors.InverseGamma(shape=3, scale=3 * value),
        priors.HalfCauchy(scale=value),
        priors.Uniform(lower=value / 5, upper=value * 4),
        priors.Mixture([priors.between(value / 2, value * 2), priors.HalfNormal(sigma=4 * value)], weights=[0.7, 0.3]),
    ]
    return priors.Jeffreys() if may_be_vague and rng.random() < 0.5 else choose(rng, options)


def wrapped(rng, life, truth, unit):
    """The model, the truth, and the conditions of the test."""
    kind = choose(rng, [None] * 5 + ["accelerated", "limited", "shifted", "modes"])
    if kind == "accelerated":
        life, truth = (
            rb.Accelerated(one, effects.InversePower("kv", use=10, exponent=exponent))
            for one, exponent in ((life, priors.Normal(mean=1, sd=2)), (truth, 1.0))
        )
    elif kind == "limited":
        life, truth = rb.Limited(life, fraction=priors.Beta(a=2, b=1)), rb.Limited(truth, fraction=0.7)
    elif kind == "shifted":
        life, truth = (
            rb.Shifted(life, location=priors.Uniform(lower=0, upper=unit)),
            rb.Shifted(truth, location=unit / 3),
        )
    elif kind == "modes":
        life = rb.Modes(own=life, shock=rb.Exponential(scale=prior_for(rng, 4 * unit, False)))
        truth = rb.Modes(own=truth, shock=rb.Exponential(scale=4 * unit))
    return life, truth, {"kv": [12, 20]} if kind == "accelerated" else None


def problem(seed):
    rng = np.random.default_rng(seed)
    family, unit = choose(rng, [*FAMILIES, *list(FAMILIES)[:5] * 2]), 10.0 ** rng.integers(-1, 5)
    values = FAMILIES[family](unit)
    *shapes, last = values
    stated = {name: prior_for(rng, values[name], False) if rng.random() < 0.75 else values[name] for name in shapes}
    life = family(**stated, **{last: prior_for(rng, values[last], last != "mean")})
    life, truth, covariates = wrapped(rng, life, family(**values), unit)
    n, times = int(choose(rng, [8, 20, 60, 300])), truth.quantile([0.15, 0.35, 0.6]).values.tolist()
    kinds = [{"until": times[2]}, {"failures": n // 3, "until": times[2], "stop": "first"}, {"inspections": times}]
    kinds += [{"censoring": rb.Weibull(shape=2, scale=1.5 * times[2])}] * 2
    kinds += [{}, {"removed": [1] * (n // 2)}] * (not isinstance(life, rb.Limited))
    data = truth.simulate(rb.Plan(n=n, covariates=covariates, **choose(rng, kinds)), rng)
    if rng.random() < 0.2 and data.times.min() >= 0:  # five late entries
        entry = np.where((np.cumsum(data.counts[::-1]) <= 5)[::-1], 0.6 * data.times, 0)
        data = rb.LifeData.intervals(
            data.times, data.upper, data.counts, entry, covariates=data.covariates, modes=data.modes
        )
    return life, data, times[1]


def timings(seed):
    """For the fit and each question: its name, its seconds, and what it raised or warned of."""
    life, data, t = problem(seed)
    asked = [q.Reliability(t), q.FailureProbability(t / 2), q.Hazard(t), q.BLife(0.1), q.MeanLife(), q.PredictNew()]
    asked += [q.PredictCount(t)] * (data.n_failures < data.n_units)
    fitted = []
    steps = {"fit": lambda: fitted.append(rb.fit(life, data, progress=False)), "print": lambda: repr(fitted[0])}
    steps |= {
        type(one).__name__: lambda one=one: fitted[0].marginal(one).quantile([0.025, 0.5, 0.975]) for one in asked
    }
    for name, step in steps.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start, notes = time.perf_counter(), []
            try:
                step()
            except Exception as error:
                notes.append(f"{type(error).__name__}: {error}")
        yield name, time.perf_counter() - start, notes + [f"{one.category.__name__}: {one.message}" for one in caught]
        if not fitted:
            return


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:3])) if len(sys.argv) > 2 else range(300)
    slowest, kinds = {}, Counter()
    for seed in seeds:
        found = list(timings(seed))
        slowest[seed] = max(seconds for _, seconds, _ in found)
        kinds.update({note.partition(":")[0] for _, _, notes in found for note in notes})
        marked = [(name, seconds, notes) for name, seconds, notes in found if notes or seconds > SLOW]
        if marked:
            print(f"seed {seed}: {problem(seed)[0]}; {problem(seed)[1]}")
        for name, seconds, notes in marked:
            print(f"    {name:20}{seconds:6.1f} s  {notes[0][:130] if notes else ''}", flush=True)
    times = np.array(list(slowest.values()))
    print(f"{len(seeds)} problems. The slowest question of each takes {np.median(times):.2f} s at the median;")
    worst = max(slowest, key=slowest.get)
    print(f"{(times > SLOW).sum()} take over {SLOW:g} s, and the worst {times.max():.0f} s (seed {worst}).")
    print("Problems with each error or warning:", dict(kinds))
