"""How a life test is run."""

from collections.abc import Sequence
from dataclasses import dataclass

from .errors import positive, whole
from .values import arguments_of, settle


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
        n = whole("n", self.n)
        settle(self, n=n)
        if self.failures is not None:
            settle(self, failures=whole("failures", self.failures))
            if self.failures > n:
                raise ValueError(f"There are more failures ({self.failures}) than units (n={n}). Lower failures.")
        if self.until is not None:
            settle(self, until=positive("until", self.until))
        if self.removed is not None:
            removed = tuple(whole("removed", count, at_least=0) for count in self.removed)
            settle(self, removed=removed)
            if len(removed) + sum(removed) != n:
                raise ValueError(f"{len(removed)} failures and {sum(removed)} removals do not make n={n}. Correct one.")

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{name}={value}' for name, value in arguments_of(self).items())})"


def planned_failures(plan: Plan) -> int:
    """The number of failures, unless the test stops at a time."""
    return len(plan.removed) if plan.removed is not None else plan.failures or plan.n
