"""Our time beside each peer's, in one run: python benchmarks/speed.py [NAME ...]; see --help

The peers come from `pip install --group benchmark`. Ours and the peer's runs alternate, and each figure is a median.
Every timed call builds its model and its data anew.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import mpmath
import numpy as np
import open_models
import releases
import weibull
from arviz_stats.base import array_stats
from racing import race, report
from scipy import stats

import relibayes as rb
from relibayes import priors


def _quadrature(name, times, failed, counts, rounds, target):
    import surpyval

    def ours(_):
        post = rb.fit(weibull.life(), rb.LifeData(times, failed, counts))
        return [post.parameter("shape").interval(), post.reliability(2000).interval(), post.b_life(0.1).interval()]

    def peer(_):
        prior = surpyval.LogNormal.from_params([weibull.LOG_MEDIAN, weibull.SIGMA])
        post = surpyval.Weibull.fit_bayes(times, 1 - failed, counts, priors={"beta": prior})
        return [post.param_cri("beta"), post.cri(2000), post.quantile_cri(0.1)]

    right, found = weibull.reference(times, failed, counts), race(ours, peer, rounds)
    errors = [np.abs(np.array(results[0]) / right - 1).max() for _, results in found]
    report(f"{name}; surpyval", found[0][0], found[1][0], target, errors, limit=1e-6)


def few_failures(options):
    if options.bearing_cage:
        data, name = rb.read(options.bearing_cage), "Bearing cage"
    else:  # a fleet of the same size and make-up
        times, counts = [250, 400, 600, 900, 1100, 1500, *range(50, 1950, 100)], [1] * 6 + list(range(170, -1, -9))
        data, name = rb.LifeData(times, [1] * 6 + [0] * 19, counts), "A fleet like the bearing cage"
    _quadrature(f"{name}: fit and three intervals", data.times, data.failed * 1, data.counts, 15, 10)


def many_times(_):
    times, failed = weibull.sample(100_000)
    _quadrature("The same, 100,000 distinct times", times, failed * 1, np.ones(times.size, int), 3, 20)


def mcmc(_):
    for n, rounds in [(50, 9), (10_000, 3)]:
        found = race(*(lambda i, f=f, n=n: f(*weibull.sample(n, i), i) for f in (weibull.ours, weibull.peer)), rounds)
        ess = [
            np.median([min(array_stats.ess(x, method="bulk") for x in draws) for draws in runs]) for _, runs in found
        ]
        posts = [rb.fit(weibull.life(), rb.LifeData(*weibull.sample(n, i + 1))) for i in range(rounds)]
        right = np.array([post.parameter("shape").median() for post in posts])
        errors = [np.abs([np.median(shape) for shape, _ in runs] / right - 1).mean() for _, runs in found]
        ratio = ess[0] / found[0][0] / (ess[1] / found[1][0])
        work = f"MCMC, n = {n:,}, later data sets, in ESS a second (ESS {ess[0]:.0f} and {ess[1]:.0f}); pm.Censored"
        report(work, found[0][0], found[1][0], 20, errors, ratio)


def _python(*arguments, cache=None):
    flags = {"PYTENSOR_FLAGS": f"base_compiledir={cache}"} if cache else {}
    subprocess.run([sys.executable, *arguments], check=True, env=os.environ | flags)


def first_fit(_):
    script = Path(__file__).with_name("weibull.py")
    with tempfile.TemporaryDirectory() as folder:
        for state in ("cold", "warm"):  # the second pass finds the caches that the first one filled
            runs = (lambda i, who=who: _python(script, who, cache=f"{folder}/{who}{i}") for who in ("ours", "peer"))
            (ours, _), (peer, _) = race(*runs, 3, warm=False)
            report(
                f"First MCMC fit in a new process, {state} compile cache; pm.Censored",
                ours,
                peer,
                1.5 if state == "warm" else 1,
            )


def known_stress_strength(_):
    from reliability import Distributions, Other_functions

    def ours(_):
        return rb.StressStrength(
            strength=rb.Gamma(shape=1.2, scale=1.5), stress=rb.Weibull(shape=1.9, power_scale=1.3)
        ).reliability()

    def peer(_):
        stress, strength = (
            Distributions.Weibull_Distribution(1.3 ** (1 / 1.9), 1.9),
            Distributions.Gamma_Distribution(1.5, 1.2),
        )
        return 1 - Other_functions.stress_strength(stress, strength, show_plot=False, print_results=False, warn=False)

    right = float(
        mpmath.quad(lambda x: x**0.2 * mpmath.exp(-x / 1.5) * -mpmath.expm1(-(x**1.9) / 1.3), [0, 1, 5, 99])
        / mpmath.gamma(1.2)
        / 1.5**1.2
    )
    found = race(lambda i: [ours(i) for _ in range(100)][0], peer, 9)  # noqa: RUF015
    report(
        "Stress-strength R at known parameters; reliability",
        found[0][0] / 100,
        found[1][0],
        300,
        [abs(r[0] - right) for _, r in found],
        limit=1e-9,
    )


def posterior_stress_strength(_):
    x, y, j = (
        1.5 * np.random.default_rng(1).gamma(1.2, size=10),
        np.random.default_rng(2).weibull(1.9, 15),
        priors.Jeffreys(),
    )

    def run(method, seed):
        system = rb.StressStrength(strength=rb.Gamma(shape=1.2, scale=j), stress=rb.Weibull(shape=1.9, power_scale=j))
        r = rb.fit(system, strength=x, stress=y, method=method, progress=False, seed=seed).reliability()
        return [r.mean(), *r.interval()]

    # A Burr XII stress against a beta prime strength, both predictive.
    stress, strength = stats.burr12(1.9, 15, scale=(y**1.9).sum() ** (1 / 1.9)), stats.betaprime(1.2, 12, scale=x.sum())
    right, found = (
        strength.expect(stress.cdf, epsabs=1e-12, epsrel=1e-12),
        race(lambda i: run("auto", i), lambda i: run("mcmc", i), 15),
    )
    report(
        "Gamma-Weibull R: exact mean and interval; our MCMC",
        found[0][0],
        found[1][0],
        5,
        [abs(r[0][0] - right) for _, r in found],
    )


def closed_form(_):
    x = np.random.default_rng(1).exponential(0.5, 30)

    def ours():
        return rb.fit(rb.Exponential(scale=priors.InverseGamma(shape=3, scale=1)), x).reliability(0.5).interval()

    def peer():
        return stats.gamma(33, scale=1 / (1 + x.sum())).ppf([0.975, 0.025])

    (mine, _), (bare, _) = race(*(lambda _, f=f: [f() for _ in range(100)] for f in (ours, peer)), 15)
    report(
        "Closed form, n = 30: fit and R(t) interval; scipy.stats.gamma().ppf",
        mine / 100,
        bare / 100,
        0.5,
        [np.abs(ours() - np.exp(-0.5 * peer())).max(), 0],
    )


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def ten_million(_):
    x, j = 1 + np.random.default_rng(1).pareto(3, 10_000_000), priors.Jeffreys()
    for life in (
        rb.Pareto(shape=priors.Gamma(shape=2, rate=1), scale=1),
        rb.Weibull(shape=2, scale=j),
        rb.Gamma(shape=2, scale=j),
    ):
        (ours, _), (peer, _) = race(lambda _, life=life: rb.fit(life, x).method, lambda _: np.log(x).sum(), 7)
        memory = peak_bytes(lambda life=life: rb.fit(life, x)) / x.nbytes
        report(
            f"Closed form, 10 million rows, {type(life).__name__} (peak memory {memory:.1f}× the array); log(x).sum()",
            ours,
            peer,
            0.2,
        )


def importing(_):
    (ours, _), (peer, _) = race(
        *(lambda _, names=names: _python("-c", f"import {names}") for names in ("relibayes", "scipy.stats, xarray")), 9
    )
    report("import relibayes; import scipy.stats, xarray", ours, peer, 1)


def _against_release(work, name, rounds, target):
    """The error is the largest relative difference between the two results."""
    runs = [[releases.timed(name, released) for released in (False, True)] for _ in range(rounds)]
    ours, peer = np.median([[seconds for seconds, _ in pair] for pair in runs], axis=0)
    error = np.abs(np.divide(*(results for _, results in runs[0])) - 1).max()
    report(f"{work}; release {releases.RELEASE}", ours, peer, target, [error, 0], limit=1e-5)


def study(_):
    _against_release("A Weibull study with two unknowns, 300 replications", "study", 5, 10)


def fleet(_):
    _against_release("predict_count, mean and interval, 400 ages", "fleet", 1, 50)
    (many, _), (few, _) = race(lambda _: releases.fleet(10_000), lambda _: releases.fleet(400), 3)
    memory = peak_bytes(lambda: releases.fleet(10_000)) / 2**20
    report(f"The same, 10,000 ages (peak memory {memory:.0f} MB); ours at 400 ages", many, few, 1 / 25)


def printing(_):
    data = rb.LifeData([420, 900, 1300, *np.linspace(100, 2000, 100)], np.arange(103) < 3)
    life = rb.Gamma(shape=priors.LogNormal(median=2, sigma=0.75), scale=priors.Jeffreys())
    found = race(lambda _: repr(rb.fit(life, data)), lambda _: rb.fit(life, data).b_life(0.1).interval(), 5)
    report("Gamma, 3 failures and 100 ages: fit and print; our fit and one interval", found[0][0], found[1][0], 1 / 3)


def pareto_hazard(_):
    life, values = (
        rb.Pareto(shape=priors.Gamma(shape=2, rate=1), scale=priors.Jeffreys()),
        1 + np.random.default_rng(1).pareto(2, 12),
    )
    for name, t in (("above", 2.0), ("below", 0.99 * values.min())):
        post = rb.fit(life, values)
        found = race(
            *(lambda i, ask=ask, t=t: ask(t - i * 1e-9).interval() for ask in (post.hazard, post.reliability)), 9
        )
        report(
            f"Pareto with a threshold: hazard's interval {name} the first value; our R(t)'s",
            found[0][0],
            found[1][0],
            1 / 20,
        )


def growth(_):
    print("\n| Engine | n | 10n | 100n |\n|---|---|---|---|")
    j, k = priors.Jeffreys(), priors.LogNormal(median=1, sigma=0.5)
    for name, life, method, n in [
        ("closed form, Weibull", rb.Weibull(shape=2, scale=j), "auto", 100_000),
        ("quadrature, Weibull", weibull.life(), "auto", 10_000),
        ("quadrature, censored lognormal", rb.LogNormal(sigma=k, median=j), "auto", 100),
        ("MCMC, Weibull", weibull.life(), "mcmc", 1000),
    ]:
        cells = []
        for size in (n, 10 * n, 100 * n):
            columns = weibull.sample(size)

            def work(_=0, life=life, method=method, columns=columns):
                rb.fit(life, rb.LifeData(*columns), method=method, progress=False, seed=1).b_life(0.1).interval()

            cells.append(f"{race(work, lambda _: None, 3)[0][0]:.3g} s, {peak_bytes(work) / 2**20:.1f} MB")
        print(f"| {name}, n = {n:,} | {' | '.join(cells)} |", flush=True)


ALL = [
    few_failures,
    many_times,
    mcmc,
    first_fit,
    known_stress_strength,
    posterior_stress_strength,
    closed_form,
    ten_million,
    importing,
    study,
    open_models.many_censored,
    open_models.accelerated,
    open_models.formula,
    fleet,
    printing,
    pareto_hazard,
    growth,
]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(one.__name__ for one in ALL))
    parser.add_argument(
        "--bearing-cage", metavar="FILE", help="the data of Abernethy et al. (1983), which we may not ship"
    )
    parser.add_argument("--device-a", metavar="FILE", help="the data of Hooper and Amster (1990), likewise")
    options = parser.parse_args()
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores\n")
    print("| Work; peer | Ours | Peer | Speed ratio | Target | |\n|---|---|---|---|---|---|")
    for benchmark in ALL:
        if benchmark.__name__ in (options.names or [benchmark.__name__]):
            benchmark(options)
