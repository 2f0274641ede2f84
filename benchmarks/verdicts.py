"""How often `compare` is wrong: python benchmarks/verdicts.py [SEEDS]

Each seed simulates new data and runs the sampler anew. False alarms come from right models; power comes from holding a
closed form with a shape off by one against the right model's draws.
"""

import sys
import warnings
from collections import Counter

import relibayes as rb
from relibayes import priors

J, K = priors.Jeffreys(), priors.LogNormal(median=2, sigma=0.5)
RIGHT = {
    "exponential, n = 30": (
        rb.Exponential(scale=priors.InverseChiSquare(df=4)),
        rb.Exponential(scale=0.5),
        rb.Plan(n=30),
    ),
    "exponential, one failure": (rb.Exponential(scale=J), rb.Exponential(scale=1), rb.Plan(n=10, failures=1)),
    "Pareto, Type II": (
        rb.Pareto(shape=J * priors.Gamma(shape=10, rate=2), scale=1),
        rb.Pareto(shape=8, scale=1),
        rb.Plan(n=20, failures=10),
    ),
    "Weibull, 6 of 1700 failed": (
        rb.Weibull(shape=K, scale=J),
        rb.Weibull(shape=2, scale=1e4),
        rb.Plan(n=1700, failures=6),
    ),
    "Gamma-Weibull": (
        rb.StressStrength(strength=rb.Gamma(shape=1.2, scale=J), stress=rb.Weibull(shape=1.9, power_scale=J)),
        rb.StressStrength(strength=rb.Gamma(shape=1.2, scale=1.5), stress=rb.Weibull(shape=1.9, power_scale=1.3)),
        rb.Plan(n=10),
    ),
}


def right(seed):
    model, truth, plan = list(RIGHT.values())[seed % len(RIGHT)]
    data = truth.simulate(plan, seed)
    samples = dict(zip(("strength", "stress"), data, strict=True)) if isinstance(data, tuple) else {"data": data}
    return rb.compare(model, **samples, progress=False, seed=seed).verdict


def off_by_one(seed, n):
    data = rb.Exponential(rate=1).simulate(rb.Plan(n=n), seed)
    true, wrong = (rb.Exponential(rate=priors.Gamma(shape=shape, rate=2)) for shape in (2, 3))
    return rb.Comparison(
        rb.fit(wrong, data), rb.fit(true, data, method="mcmc", draws=2000, progress=False, seed=seed)
    ).verdict


if __name__ == "__main__":
    warnings.simplefilter("ignore", rb.PriorConflictWarning)
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    found = Counter(map(right, range(seeds)))
    print(f"Right models ({'; '.join(RIGHT)}, in turn): {dict(found)}", flush=True)
    for n in (30, 120, 500):
        print(
            f"Shape off by one, n = {n}: {dict(Counter(off_by_one(seed, n) for seed in range(seeds // 5)))}", flush=True
        )
    sys.exit(found["disagree"] > seeds / 500 or found["inconclusive"] > 0.02 * seeds)
