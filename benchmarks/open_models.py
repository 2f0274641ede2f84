"""Rows of speed.py beyond the Weibull: a fit and the interval of B10, beside surpyval, with a reference by SciPy."""

import subprocess
import sys
import time
import warnings

import numpy as np
import weibull
from racing import race, report
from scipy import optimize, special, stats
from scipy.interpolate import CubicSpline

import relibayes as rb
from relibayes import priors

J, SHAPE = priors.Jeffreys(), priors.LogNormal(median=2, sigma=0.5)
PER_EV = 1 / 8.617333262e-5


def reference(log_posterior, start, nodes):
    """The 95% limits of exp(x[0]), by the trapezoid rule along the axes of the peak. `x` has the unknowns in rows."""
    top = optimize.minimize(lambda x: -log_posterior(x[:, None])[0], start, method="Nelder-Mead", tol=1e-6).x
    steps = 1e-3 * np.eye(top.size)
    corners = [[[top + i + j, top + i - j, top - i + j, top - i - j] for j in steps] for i in steps]
    hessian = (
        log_posterior(np.reshape(corners, (-1, top.size)).T).reshape(top.size, top.size, 4) @ [1, -1, -1, 1] / 4e-6
    )
    axes, scores = np.linalg.cholesky(np.linalg.inv(-hessian)), np.linspace(-2.5, 2.5, nodes)
    grid = np.array(np.meshgrid(*[scores] * (top.size - 1))).reshape(top.size - 1, -1)
    firsts = np.linspace(-9, 14, 231)
    logs = [
        special.logsumexp(
            log_posterior(top[:, None] + axes @ np.vstack([np.full(grid.shape[1], z), 2 * np.sinh(grid)]))
            + np.log(np.cosh(grid)).sum(axis=0)
        )
        for z in firsts
    ]
    below = CubicSpline(firsts, special.softmax(logs)).antiderivative()
    return np.exp(
        [top[0] + axes[0, 0] * optimize.brentq(lambda z, p=p: below(z) / below(14) - p, -9, 14) for p in (0.025, 0.975)]
    )


def _row(work, ours, peer, right, rounds, target, limit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the peer's, of its approximation
        found = race(ours, peer, rounds)
    errors = [np.abs(np.ravel(results[0]) / right - 1).max() for _, results in found]
    report(f"{work}; surpyval", found[0][0], found[1][0], target, errors, limit=limit)


def _reference_of_two(law, times, failed):
    """The unknowns are log B10 and the log shape."""

    def log_posterior(x):
        shape = np.exp(x[1])[:, None]
        fitted = law(shape, scale=np.exp(x[0])[:, None] / law(shape).ppf(0.1))
        prior = stats.norm(np.log(SHAPE.median), SHAPE.sigma).logpdf(x[1])
        return fitted.logpdf(times[failed]).sum(axis=1) + fitted.logsf(times[~failed]).sum(axis=1) + prior

    return reference(log_posterior, [np.log(np.quantile(times, 0.2)), 0.5], 41)


def _shape_prior():
    import surpyval

    return surpyval.LogNormal.from_params([np.log(SHAPE.median), SHAPE.sigma])


def many_censored(_):
    import surpyval

    times, failed = weibull.sample(1000)
    for life, theirs, name, law in [
        (rb.Gamma(shape=SHAPE, scale=J), surpyval.Gamma, "alpha", stats.gamma),
        (rb.LogNormal(sigma=SHAPE, median=J), surpyval.LogNormal, "sigma", stats.lognorm),
    ]:
        _row(
            f"Censored {type(life).__name__}, 1000 distinct times: fit and B10 interval",
            lambda _, life=life: rb.fit(life, rb.LifeData(times, failed)).b_life(0.1).interval(),
            lambda _, theirs=theirs, name=name: theirs.fit_bayes(
                times, 1 - failed, priors={name: _shape_prior()}
            ).quantile_cri(0.1),
            _reference_of_two(law, times, failed),
            *(5, 10, 1e-6),
        )


def accelerated(options):
    import surpyval

    hot = rb.effects.Arrhenius("celsius", use=10, energy=priors.Flat())
    if options.device_a:
        data, name = rb.read(options.device_a, covariates=["celsius"]), "Device-A"
    else:
        truth = rb.Accelerated(rb.LogNormal(sigma=1, median=2e5), rb.effects.Arrhenius("celsius", use=10, energy=0.63))
        data = truth.simulate(rb.Plan(n=20, until=5000, covariates={"celsius": [10, 40, 60, 80]}), seed=1)
        name = "A test like Device-A"
    times, failed, counts, celsius = data.times, data.failed, data.counts, data.covariates["celsius"]
    stress = PER_EV * (1 / (celsius + 273.15) - 1 / 283.15)

    def ours(_):
        life = rb.Accelerated(rb.LogNormal(sigma=J, median=J), hot)
        return rb.fit(life, rb.LifeData(times, failed, counts, covariates={"celsius": celsius})).b_life(0.1).interval()

    def peer(_):
        model = surpyval.AcceleratedLife(surpyval.LogNormal, surpyval.life_models.Exponential)
        return model.fit_bayes(times, celsius[:, None] + 273.15, 1 - failed, counts).quantile_cri(
            0.1, np.array([283.15])
        )

    def log_posterior(x):
        log_b10, energy, sigma = x[0][:, None], x[1][:, None], np.exp(x[2])[:, None]
        law = stats.norm(log_b10 - sigma * special.ndtri(0.1) + energy * stress, sigma)
        return np.where(failed, law.logpdf(np.log(times)), law.logsf(np.log(times))) @ counts

    right = reference(log_posterior, [11.0, 0.6, 0.0], 41)
    _row(f"{name}, lognormal and Arrhenius: fit and B10 interval", ours, peer, right, 3, 20, 1e-4)


def _ours_by_formula():
    family = rb.Family("log-logistic", cumulative_hazard="log(1 + (t/s)^k)")
    return lambda times, failed: rb.fit(family(k=SHAPE, s=J), rb.LifeData(times, failed)).b_life(0.1).interval()


def _peer_by_formula():
    import surpyval
    from autograd import numpy as traced

    class WithQuantile(surpyval.CustomDistribution):
        """Its own quantile function takes no arrays of parameters, so its fit_bayes fails without this one."""

        def qf(self, p, s, c):
            return s * (p / (1 - p)) ** (1 / c)

    bounds = (0, None), (0, None)
    family = WithQuantile("log-logistic", lambda t, s, c: traced.log1p((t / s) ** c), ["s", "c"], bounds, (0, np.inf))
    return lambda times, failed: family.fit_bayes(times, 1 - failed, priors={"c": _shape_prior()}).quantile_cri(0.1)


def formula(_):
    work, sample = "A formula with two unknowns, n = 50: fit and B10 interval", weibull.sample(50)
    runs = [
        [float(subprocess.check_output([sys.executable, __file__, who])) for who in ("ours", "peer")] for _ in range(3)
    ]
    report(f"{work}, the first in a new process, after the import; surpyval", *np.median(runs, axis=0), 1)
    ours, peer = _ours_by_formula(), _peer_by_formula()
    right = _reference_of_two(stats.fisk, *sample)
    _row("The same, later fits", lambda _: ours(*sample), lambda _: peer(*sample), right, 7, 10, 1e-6)


if __name__ == "__main__":
    if sys.argv[1] == "peer":
        import surpyval  # noqa: F401
    began = time.perf_counter()
    {"ours": _ours_by_formula, "peer": _peer_by_formula}[sys.argv[1]]()(*weibull.sample(50))
    print(time.perf_counter() - began)
