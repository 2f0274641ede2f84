"""How an estimator behaves over repeated tests."""

import itertools
import os
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from ...analytic.estimates import match_moments, max_likelihood
from ...analytic.risk import study
from ...core.arrays import Array, quiet
from ...core.errors import one_of, probability, warn, whole
from ...core.losses import Loss, Squared, check_loss
from ...core.problem import Model
from ...core.quantities import Quantity
from ..engines import exact
from ..posterior import Posterior
from . import runner
from .setting import Plans, check_setting, problem_of, simulate

Estimator = str | Callable[..., Any]
DIMENSIONS = ("prior", "truth", "plan", "quantity", "loss", "estimator")
POINT = {"mle": max_likelihood, "moments": match_moments}
MEASURES = ("mean", "bias", "mse", "risk", "coverage", "width")


@dataclass(frozen=True)
class Cell:
    model: Model
    truth: Model
    plan: Plans
    quantity: Quantity
    loss: Loss
    estimator: Estimator

    def __post_init__(self) -> None:
        check_setting(self.model, self.truth, self.plan)
        check_loss(self.loss)
        if not callable(self.estimator):
            one_of("estimator", self.estimator, ("bayes", *POINT))
        if not np.isfinite(self.target):
            raise ValueError(f"The true {self.quantity.label} of {self.truth!r} is inf. Study a finite quantity.")

    @cached_property
    def target(self) -> float:
        return self.truth.value(self.quantity)  # type: ignore[arg-type]

    def __repr__(self) -> str:
        name = (
            self.estimator if isinstance(self.estimator, str) else getattr(self.estimator, "__qualname__", "function")
        )
        return repr((self.model, self.truth, self.plan, self.quantity, self.loss, name))

    def exactly(self, prob: float | None) -> dict[str, float] | None:
        if self.estimator not in ("bayes", "mle"):
            return None
        found = study(
            self.model, self.truth, self.plan, self.quantity, self.loss if self.estimator == "bayes" else None
        )
        if found is None:
            return None
        mean, mse, risk = found.moments(self.loss)
        interval = found.interval(prob) if prob and found.posterior else ()
        values = dict(zip(MEASURES, (mean, mean - self.target, mse, risk, *interval), strict=False))
        return values | {f"{name}_se": 0.0 for name in values} | {"exact": True, "failed": 0}

    @quiet
    def from_replications(self, results: Array) -> dict[str, float]:
        """`results` has a row for each replication: the estimate, then the interval. NaN marks a failure."""
        estimate, lower, upper = results[~np.isnan(results[:, 0])].T
        target, values = self.target, {"exact": False, "failed": len(results) - estimate.size}
        each = [estimate, estimate - target, (estimate - target) ** 2, np.asarray(self.loss(estimate, target))]
        if not np.isnan(lower).any():
            slack = 1e-12 * abs(target)
            each += [(lower <= target + slack) & (target <= upper + slack), np.fmin(upper - lower, np.inf)]
        for name, x in zip(MEASURES, each, strict=False):
            error = np.fmin(x.std(ddof=1) / np.sqrt(x.size), np.inf) if x.size > 1 else np.inf
            values |= {name: x.mean(), f"{name}_se": error} if x.size else {}
        return values


def _replicate(cells: list[Cell], prob: float | None, seed: int, span: range) -> runner.Chunk:
    results, errors = np.full((len(span), len(cells), 3), np.nan), []
    for row, replication in enumerate(span):
        # Every cell of a replication starts from the same random numbers, which sharpens their differences.
        samples = cache(lambda truth, plan, at=replication: simulate(truth, plan, np.random.default_rng([seed, at])))
        posterior = cache(lambda model, *source, samples=samples: Posterior(exact(problem_of(model, samples(*source)))))
        for i, cell in enumerate(cells):
            try:
                if callable(cell.estimator):
                    found = np.ravel(cell.estimator(*samples(cell.truth, cell.plan))).astype(float)
                elif cell.estimator == "bayes":
                    marginal = posterior(cell.model, cell.truth, cell.plan).marginal(cell.quantity)
                    found = np.array([marginal.estimate(cell.loss), *(marginal.interval(prob) if prob else ())])
                else:
                    fitted = POINT[cell.estimator](problem_of(cell.model, samples(cell.truth, cell.plan)))
                    found = np.array([fitted.value(cell.quantity)])  # type: ignore[arg-type]
                if found.size not in (1, 3) or np.isnan(found).any():
                    raise ValueError(f"The estimator gave {found}, not a number or (estimate, lower, upper).")
                results[row, i, : found.size] = found
            except Exception as error:
                errors.append((replication, i, f"{type(error).__name__}: {error}"))
    return results, errors


def risk(
    life: Model | Mapping[Any, Model],
    truth: Model | Mapping[Any, Model],
    plan: Plans | Mapping[Any, Plans],
    quantity: Quantity | Mapping[Any, Quantity],
    loss: Loss | Mapping[Any, Loss] = Squared(),
    *,
    estimator: Estimator | Mapping[Any, Estimator] = "bayes",
    prob: float | None = 0.95,
    method: str = "auto",
    replications: int = 1000,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
    seed: int = 0,
) -> xr.Dataset:
    """The `mean`, `bias`, `mse` and `risk` of an estimator when samples come from `truth` under `plan`, and the
    `coverage` and mean `width` of its equal-tailed interval (`prob=None` skips those).

    `estimator` is `"bayes"`, `"mle"`, `"moments"`, or your function from the sample (or the two samples) to a number or
    to (estimate, lower, upper). A dictionary of labelled alternatives for any of the first six arguments becomes a
    dimension: `prior`, `truth`, `plan`, `quantity`, `loss` or `estimator`. Where only some estimators give an interval,
    the others have NaN for it.

    `method="auto"` integrates where it can (`exact` says where) and simulates elsewhere; `"exact"` and `"simulation"`
    insist. Each measure has its Monte Carlo standard error, as `mse_se`. Replications that raise are counted in
    `failed` and warned of; the measures then describe the others. A simulation runs in `executor`, if given, and keeps
    its finished chunks in the folder `checkpoint`, from which it resumes.

    >>> life, truth = rb.Exponential(scale=priors.InverseChiSquare(df=4)), rb.Exponential(scale=0.5)
    >>> found = rb.risk(life, truth, {n: rb.Plan(n=n) for n in (30, 60)}, rb.quantities.Reliability(0.5))
    >>> found["mse"].sel(plan=30).item()
    0.00412870...
    """
    arguments: dict[str, Any] = dict(zip(DIMENSIONS, (life, truth, plan, quantity, loss, estimator), strict=True))
    labelled = {name: value for name, value in arguments.items() if isinstance(value, Mapping)}
    if empty := [name for name, value in labelled.items() if not value]:
        raise ValueError(f"The dictionary for {empty[0]} is empty. Pass at least one labelled alternative.")
    choices = (value.values() if name in labelled else [value] for name, value in arguments.items())
    cells = [Cell(*choice) for choice in itertools.product(*choices)]
    prob = None if prob is None else probability("prob", prob)
    one_of("method", method, ("auto", "exact", "simulation"))

    rows = [None if method == "simulation" else cell.exactly(prob) for cell in cells]
    left, attrs = [cell for cell, row in zip(cells, rows, strict=True) if row is None], {}
    if left and method == "exact":
        raise ValueError(f"No sufficient statistic has a known law for {left[0]!r}. Use method='auto' to simulate it.")
    if left:
        work = partial(_replicate, left, prob, whole("seed", seed, at_least=0))
        count = whole("replications", replications, at_least=2)
        results, errors = runner.run(work, count, repr((left, prob, seed)), executor, checkpoint, progress)
        simulated = (cell.from_replications(results[:, i]) for i, cell in enumerate(left))
        rows, attrs = [row or next(simulated) for row in rows], {"replications": count, "seed": seed}
        if errors:
            causes = "; ".join(f"{n} × {text}" for text, n in Counter(text for *_, text in errors).most_common(3))
            attrs["errors"] = causes  # type: ignore[assignment]
            if (hopeless := np.isnan(results[..., 0]).all(axis=0)).any():
                raise ValueError(
                    f"Every replication failed for {left[int(hopeless.argmax())]!r}. Mend this first: {causes}"
                )
            warn(
                f"{len(errors)} replications failed, and the measures describe only the others; see `failed`. {causes}"
            )

    filled = [row for row in rows if row]
    names = [
        name
        for name in (*MEASURES, *(f"{m}_se" for m in MEASURES), "exact", "failed")
        if any(name in r for r in filled)
    ]
    shape, dims = [len(value) for value in labelled.values()], list(labelled)
    variables = {name: (dims, np.reshape([row.get(name, np.nan) for row in filled], shape)) for name in names}
    coords = {name: [key if np.isscalar(key) else str(key) for key in value] for name, value in labelled.items()}
    return xr.Dataset(variables, coords, attrs)
