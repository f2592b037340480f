"""Read, compute and write in order, with two threads taking turns."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
_WORTH_A_THREAD = 4 << 20  # bytes of input


def _keep_freed_memory() -> None:
    # glibc hands each freed block of 128 kB or more back to the kernel, and page faults then cost more than
    # the arithmetic. Once it has seen a larger block freed, it keeps the smaller ones for reuse.
    np.empty(16 << 20, np.uint8)


def run_in_order(
    size: int,
    items: Iterable[Item],
    work: Callable[[Item], Result],
    consume: Callable[[Result], None] | None = None,
) -> None:
    """Call `consume(work(item))` for each item made from `size` bytes, in order, holding two items at most.

    NumPy and file calls release the interpreter lock, so one thread computes while the other reads or writes.
    Without `consume`, neither waits for the other.
    """
    if size > 128 << 10:
        _keep_freed_memory()
    if size < _WORTH_A_THREAD:
        for item in items:
            result = work(item)
            if consume:
                consume(result)
        return

    numbered = zip(itertools.count(), items)
    reading = threading.Lock()
    turn = threading.Condition()
    failures: list[BaseException] = []
    consumed = 0

    def take_turns() -> None:
        nonlocal consumed
        try:
            while True:
                with reading:
                    entry = None if failures else next(numbered, None)
                if entry is None:
                    return
                result = work(entry[1])
                if consume is None:
                    continue
                with turn:
                    while consumed < entry[0] and not failures:
                        turn.wait()
                    if not failures:
                        consume(result)
                    consumed += 1
                    turn.notify_all()
        except BaseException as error:
            failures.append(error)
        finally:
            with turn:
                turn.notify_all()

    # The calling thread only waits. Ctrl-C is raised there, and could otherwise strike while it held a lock.
    threads = [threading.Thread(target=take_turns, daemon=True) for _ in range(2)]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)  # on Windows, a wait with no end would not notice Ctrl-C
    except BaseException as error:
        failures.append(error)
        for thread in filter(threading.Thread.is_alive, threads):  # each stops after its present item
            thread.join()
        raise
    if failures:
        raise failures[0]
