"""How a life test is run, and the data that it would give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .data import LifeData
from .errors import positive, whole
from .numerics.special import Array


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """A test of `n` units. It runs to the end, or stops at a number of `failures` (Type II), or stops at the time
    `until` (Type I), or withdraws `removed[i]` working units at the i-th failure (progressive).

    >>> rb.Exponential(scale=100).simulate(rb.Plan(n=20, failures=5), seed=1)
    LifeData: 20 units, 5 failed, 15 still running
    """

    n: int
    failures: int | None = None
    until: float | None = None
    removed: Sequence[int] | None = None

    def __post_init__(self) -> None:
        given = [name for name in ("failures", "until", "removed") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"The plan has {' and '.join(given)}, but a test stops by one rule. Pass one of them.")
        vars(self)["n"] = n = whole("n", self.n)
        if self.failures is not None:
            vars(self)["failures"] = whole("failures", self.failures)
            if self.failures > n:
                raise ValueError(f"There are more failures ({self.failures}) than units (n={n}). Lower failures.")
        if self.until is not None:
            vars(self)["until"] = positive("until", self.until)
        if self.removed is not None:
            vars(self)["removed"] = removed = tuple(whole("removed", count, at_least=0) for count in self.removed)
            if len(removed) + sum(removed) != n:
                raise ValueError(f"{len(removed)} failures and {sum(removed)} removals do not make n={n}. Correct one.")

    @property
    def _failures(self) -> int:
        """The number of failures, unless the test stops at a time."""
        return len(self.removed) if self.removed is not None else self.failures or self.n

    def _observe(self, lives: Array) -> LifeData:
        """What the test shows of `n` units with these independent lives."""
        if self.until is not None:
            failures = np.sort(lives[lives <= self.until])
            ones = np.ones(failures.size)
            return LifeData(np.append(failures, self.until), np.append(ones, 0), np.append(ones, self.n - ones.size))
        if self.removed is None:
            return LifeData.type2(np.sort(lives)[: self._failures], n=self.n)
        failures = []
        for count in self.removed:  # the units stand in random order, so the first few are a random choice
            failures.append(lives.min())
            lives = np.delete(lives, lives.argmin())[count:]
        return LifeData.progressive(failures, removed=self.removed)

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{name}={value}' for name, value in vars(self).items() if value is not None)})"
