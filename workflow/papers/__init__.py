"""The four papers' simulation studies, recomputed."""

from collections.abc import Callable

from ...core.errors import one_of
from . import al_obedy, karam, patel
from .audit import Reproduction

PAPERS: dict[str, Callable[[], Reproduction]] = {
    "al-obedy-exponential": al_obedy.exponential,
    "al-obedy-pareto": al_obedy.pareto,
    "patel": patel.reproduce,
    "karam": karam.reproduce,
}


def reproduce(paper: str) -> Reproduction:
    """Recompute the study of `"al-obedy-exponential"`, `"al-obedy-pareto"`, `"patel"` or `"karam"`.

    >>> round(rb.reproduce("patel").table.loc[0, "exact_risk"].item(), 5)
    4.77244
    """
    return PAPERS[one_of("paper", paper, PAPERS)]()
