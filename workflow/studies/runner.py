"""Replications in chunks: in any executor, with progress, and resumable from a folder."""

import json
import os
import platform
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.errors import warn
from ..files import replacing

CHUNK = 50
FORMAT = 1
Chunk = tuple[Array, list[tuple[int, int, str]]]  # results by replication; and errors as (replication, cell, message)
Work = Callable[[range], Chunk]


def _load(path: Path, study: str) -> tuple[range, Chunk]:
    try:
        with np.load(path) as stored:
            about, values = json.loads(str(stored["about"])), stored["values"]
    except Exception as error:
        raise ValueError(
            f"{path} is not a readable chunk ({error}). Delete it, and it will be computed again."
        ) from None
    if about["format"] != FORMAT or about["study"] != study:
        raise ValueError(f"{path} belongs to another study. Pass another checkpoint folder, or empty this one.")
    return range(*about["range"]), (values, [tuple(error) for error in about["errors"]])


def _resume(folder: Path, study: str, work: Work) -> dict[range, Chunk]:
    """The stored chunks. A user's function has no dependable fingerprint, so some replications are run again."""
    done = dict(_load(path, study) for path in sorted(folder.glob("chunk-*.npz")))
    for span, (values, _) in list(done.items())[:: max(len(done) // 4, 1)]:
        now, then = work(span[:1])[0], values[:1]
        now[..., 1:][np.isnan(then[..., 1:])] = np.nan  # an estimator may have gained an interval
        if not np.allclose(now, then, rtol=1e-5, atol=0, equal_nan=True):
            raise ValueError(
                f"The chunks in {folder} belong to another study: replication {span[0]} now gives another result. "
                "Pass another checkpoint folder, or empty this one."
            )
    return done


def _this_process() -> tuple[str, int]:
    return platform.node(), os.getpid()


def _with_warnings(work: Work, span: range, caller: tuple[str, int]) -> tuple[Chunk, list[tuple[str, type[Warning]]]]:
    """A chunk, and the distinct warnings that it raised in a process other than the caller's."""
    if _this_process() == caller:
        return work(span), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        chunk = work(span)
    return chunk, list(dict.fromkeys((str(one.message), one.category) for one in caught))


def _completed(work: Work, spans: list[range], executor: Any) -> Iterator[tuple[range, Chunk]]:
    if executor is None:
        yield from ((span, work(span)) for span in spans)
        return
    pool = executor.get_executor() if hasattr(executor, "get_executor") else executor  # a Dask client
    futures = {pool.submit(_with_warnings, work, span, _this_process()): span for span in spans}
    try:
        for future in as_completed(futures):
            chunk, raised = future.result()
            for message, category in raised:
                warn(message, category)
            yield futures[future], chunk
    finally:
        for future in futures:
            future.cancel()


def run(
    work: Work,
    replications: int,
    study: str,
    executor: Executor | None,
    checkpoint: str | os.PathLike | None,
    progress: bool,
) -> Chunk:
    """All replications in order. Each seeds itself from its number, so workers and interruptions change nothing."""
    from tqdm import tqdm

    spans = [range(start, min(start + CHUNK, replications)) for start in range(0, replications, CHUNK)]
    folder = None if checkpoint is None else Path(checkpoint)
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    done = _resume(folder, study, work) if folder else {}
    left = [span for span in spans if span not in done]
    with tqdm(
        total=replications, initial=replications - sum(map(len, left)), unit=" samples", disable=not progress
    ) as bar:
        for span, (values, errors) in _completed(work, left, executor):
            done[span] = values, errors
            if folder:
                about = {"format": FORMAT, "study": study, "range": [span.start, span.stop], "errors": errors}
                with replacing(folder / f"chunk-{span.start:08d}-{span.stop:08d}.npz") as path:
                    np.savez(path, about=json.dumps(about), values=values)
            bar.update(len(span))
    return np.concatenate([done[span][0] for span in spans]), [error for span in spans for error in done[span][1]]
