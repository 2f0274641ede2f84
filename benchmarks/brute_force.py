"""Posterior means by brute force, with no code of the library: Simpson's rule on a grid that is bisected where needed.

A function gets a list with an array of coordinates for each unknown. It gives logs (integrands, ...): first the
posterior's unnormalised density, and then that density times each function whose mean is wanted.
"""

import numpy as np
from scipy import special as sp
from scipy.stats import qmc

FIRST_EDGES = np.sinh(np.linspace(-12.5, 12.5, 51))  # out to 130,000, where a Gamma(0.001, ...) prior has ended


def _simpson(edges, at_edges, at_middles):
    """Each cell's log integral."""
    weighted = np.logaddexp(np.logaddexp(at_edges[..., :-1], at_edges[..., 1:]), at_middles + np.log(4))
    return weighted + np.log(np.diff(edges) / 6)


def _doubt(edges, at_edges, at_middles):
    """Each cell's claim to be bisected: the gap between Simpson's rule and the trapezoid rule, in any integrand, as a
    part of that integrand's whole. The cells beside the highest value go first, since a peak may hide in them."""
    cells = _simpson(edges, at_edges, at_middles)
    trapezoids = np.logaddexp(at_edges[..., :-1], at_edges[..., 1:]) + np.log(np.diff(edges) / 2)
    whole = sp.logsumexp(cells, axis=-1, keepdims=True)
    return np.nan_to_num(np.abs(np.exp(cells - whole) - np.exp(trapezoids - whole))).max(axis=0)


def _along_line(function, rows, rounds, splits):
    """The log integrals (integrands, rows) of a function of places (rows, m)."""
    edges = np.tile(FIRST_EDGES, (rows, 1))
    middles = (edges[:, :-1] + edges[:, 1:]) / 2
    at_edges, at_middles = np.split(function(np.hstack([edges, middles])), [edges.shape[1]], axis=-1)
    for _ in range(rounds):
        worst = np.argsort(-_doubt(edges, at_edges, at_middles), axis=1)[:, :splits]
        places, values = np.hstack([edges, middles]), np.concatenate([at_edges, at_middles], axis=-1)
        lows, mids, highs = (np.take_along_axis(one, worst, 1) for one in (edges[:, :-1], middles, edges[:, 1:]))
        quarters = np.hstack([(lows + mids) / 2, (mids + highs) / 2])
        places, values = np.hstack([places, quarters]), np.concatenate([values, function(quarters)], axis=-1)
        order = np.argsort(places, axis=1)
        places, values = np.take_along_axis(places, order, 1), np.take_along_axis(values, order[None], 2)
        edges, middles, at_edges, at_middles = places[:, ::2], places[:, 1::2], values[..., ::2], values[..., 1::2]
    return sp.logsumexp(_simpson(edges, at_edges, at_middles), axis=-1)


def log_means_on_grid(function, unknowns, fineness):
    """For one or two unknowns. The work along each grows in proportion to the `fineness`."""
    if unknowns == 1:
        found = _along_line(lambda x: function([x]), 1, 40, 20 * fineness)
    else:
        rounds, splits = 13 + 3 * fineness, 5 * fineness

        def given_outer(outer):
            return _along_line(lambda inner: function([outer.T, inner]), outer.size, rounds, splits)[:, None]

        found = _along_line(given_outer, 1, rounds, splits)
    return found[1:, 0] - found[0, 0]


def log_means_by_sampling(function, unknowns, fineness):
    """For more unknowns, by importance sampling from a multivariate t law that is refitted a few times. Gives the log
    means, and their standard errors."""
    centre, root = np.zeros((unknowns, 1)), 3 * np.eye(unknowns)

    def weighted(size, seed):
        *uniforms, last = qmc.Sobol(unknowns + 1, rng=np.random.default_rng(seed)).random(size).T
        scores = sp.ndtri(uniforms) / np.sqrt(sp.gammaincinv(1.5, last) / 1.5)
        places = centre + root @ scores
        return places, function(list(places)) + (3 + unknowns) / 2 * np.log1p((scores**2).sum(axis=0) / 3)

    for turn in range(5):
        places, logs = weighted(2**12, 100 + turn)
        weights = sp.softmax(logs[0] * (0.5 if turn < 2 else 1))
        centre = (places @ weights)[:, None]
        root = np.linalg.cholesky(np.cov(places, aweights=weights, ddof=0) + 1e-6 * np.eye(unknowns))
    sums = np.array([sp.logsumexp(weighted(2 ** (12 + fineness), seed)[1], axis=-1) for seed in range(8)])
    each = sums[:, 1:] - sums[:, :1]
    together = sp.logsumexp(sums, axis=0)
    return together[1:] - together[0], np.nan_to_num(each.std(axis=0, ddof=1), nan=np.inf) / np.sqrt(8)
