"""Two pieces of work timed by turns, and a row of the table."""

import time

import numpy as np


def race(ours, peer, rounds, warm=True):
    """For each of the two: the median time, and the results."""
    if warm:
        ours(0), peer(0)
    runs = [[], []]
    for i in range(1, rounds + 1):
        for work, found in zip((ours, peer), runs, strict=True):
            start = time.perf_counter()
            result = work(i)
            found.append((time.perf_counter() - start, result))
    return [(np.median([seconds for seconds, _ in found]), [result for _, result in found]) for found in runs]


def report(work, ours, peer, target, errors=None, ratio=None, limit=np.inf):
    ratio = ratio or peer / ours
    met = ratio >= target and (errors is None or errors[0] < limit)
    shown = [
        f"{seconds:.3g} s" + (f" (error {errors[i]:.0e})" if errors else "") for i, seconds in enumerate((ours, peer))
    ]
    print(
        f"| {work} | {shown[0]} | {shown[1]} | {ratio:.3g}× | {target:g}× | {'met' if met else 'MISSED'} |", flush=True
    )
