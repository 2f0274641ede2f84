"""Keeping compilation and sampling safe from other threads, and honest about interruptions."""

import gc
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from ..core.hushing import hushed

_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def uncollected() -> Iterator[None]:
    """Importing PyMC and compiling make a great many lasting objects, which the collector would walk many times."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def compiling() -> Iterator[None]:
    """PyTensor and Numba keep global state, so one thread at a time may use them. Their notices are kept from the
    user: divergences and poor mixing are judged from the draws instead."""
    logger, quiet = logging.getLogger("pymc"), logging.CRITICAL
    with _ONE_AT_A_TIME, hushed():
        level = logger.level
        logger.setLevel(quiet)
        try:
            yield
        finally:
            if logger.level == quiet:  # importing PyMC sets a level of its own
                logger.setLevel(level)


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """Ctrl-C in this block always raises. Samplers catch it, and compilers swallow it or turn it into another error."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    raised: list[BaseException] = []

    def note(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            raised.append(error)
            raise

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if raised:
            raise raised[0] from None
