"""The censored Weibull problem of the speed benchmark: for us, by hand in PyMC, and as a reference.

As a script it makes one MCMC fit and exits, to be timed from outside: python benchmarks/weibull.py ours|peer
"""

import sys

import numpy as np

LOG_MEDIAN, SIGMA = np.log(2), 0.5


def sample(n, seed=0):
    """Distinct times and failure flags, about 37% censored."""
    rng = np.random.default_rng(seed)
    lives, ends = 2000 * rng.weibull(2, n), 2610 * rng.weibull(2, n)
    return np.minimum(lives, ends), lives <= ends


def life():
    import relibayes as rb

    return rb.Weibull(shape=rb.priors.LogNormal(median=2, sigma=SIGMA), scale=rb.priors.Jeffreys())


def ours(times, failed, seed=1):
    """Draws (chain, draw) of the shape and the scale."""
    import relibayes as rb

    post = rb.fit(life(), rb.LifeData(times, failed), method="mcmc", progress=False, seed=seed)
    drawn = post.to_datatree([rb.quantities.Parameter("shape")])["posterior"]
    return drawn["shape"].values, drawn["scale"].values


def peer(times, failed, seed=1):
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        shape = pm.LogNormal("shape", LOG_MEDIAN, SIGMA)
        scale = pm.Deterministic("scale", pm.math.exp(pm.Flat("log_scale")) * times.mean())
        pm.Censored(
            "life", pm.Weibull.dist(shape, scale), lower=None, upper=np.where(failed, np.inf, times), observed=times
        )
    drawn = nutpie.sample(nutpie.compile_pymc_model(model), draws=1000, chains=4, seed=seed, progress_bar=False)[
        "posterior"
    ]
    return drawn["shape"].values, drawn["scale"].values


def reference(times, failed, counts):
    """The 95% limits of the shape, R(2000) and B10, by SciPy: given the shape, the rate is gamma."""
    from scipy import special
    from scipy.optimize import brentq

    r, z = counts @ failed, np.log(times / 2000)

    def marginal(lo, hi):
        x, weights = special.roots_legendre(300)
        u = lo + (hi - lo) * (x + 1) / 2
        exposure = np.array([np.exp(k * z) @ counts for k in np.exp(u)])
        log_f = (
            (r - 1) * u
            + np.exp(u) * (z @ (counts * failed))
            - r * np.log(exposure)
            - ((u - LOG_MEDIAN) / SIGMA) ** 2 / 2
        )
        return np.exp(u), exposure, log_f + np.log(weights * (hi - lo))

    lo, hi = LOG_MEDIAN + np.array([-1, 1]) * min(3.5, 12 / np.sqrt(r))
    k, exposure, log_weights = marginal(lo, hi)
    weights, total = special.softmax(log_weights), special.logsumexp(log_weights)
    cdfs = [
        (lambda x: np.exp(special.logsumexp(marginal(lo, np.log(x))[2]) - total), (np.exp(lo) * 1.001, np.exp(hi))),
        (lambda x: weights @ special.gammaincc(r, -np.log(x) * exposure), (1e-3, 1 - 1e-9)),
        (lambda x: weights @ special.gammaincc(r, -np.log(0.9) * exposure / (x / 2000) ** k), (10, 1e6)),
    ]
    return np.array(
        [[brentq(lambda x, f=f, p=p: f(x) - p, *ends, xtol=1e-13) for p in (0.025, 0.975)] for f, ends in cdfs]
    )


if __name__ == "__main__":
    {"ours": ours, "peer": peer}[sys.argv[1]](*sample(50))
