"""Runs a call of the library in a thread of its own, so that this one can show progress and answer Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from . import _core

T = TypeVar("T")

# A cancelled call ends at its next step. If that is further off than this, it is left to end alone.
SECONDS_TO_END = 0.5


class _Display:
    """A bar on a terminal or in a notebook, and a line now and then in a log. Short work shows nothing."""

    def __init__(self, control: _core.Control, is_quiet: bool) -> None:
        self.control = control
        self.is_quiet = is_quiet or sys.stderr is None
        self.draws = "ipykernel" in sys.modules or (not self.is_quiet and sys.stderr.isatty())
        self.start = time.monotonic()
        self.last_shown = 0.0
        self.width = 0

    def write(self, text: str) -> None:
        if not self.is_quiet:
            print(text, end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.width:
            self.write("\r" + " " * self.width + "\r")
        self.width = 0

    def show_notices(self) -> None:
        for notice in self.control.take_notices():
            self.clear()
            self.write("spca: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in notice) + "\n")

    def show_progress(self) -> None:
        now = time.monotonic() - self.start
        if now < 1 or now - self.last_shown < (0.25 if self.draws else min(max(now / 2, 5), 300)):
            return
        self.last_shown = now
        stage, fraction = self.control.progress()
        if self.draws:
            line = f"[{'#' * int(30 * fraction):<30}] {now:.0f} s, {stage}"
            self.width = max(self.width, len(line))
            self.write("\r" + line.ljust(self.width))
        else:
            self.write(f"spca: {now:.0f} s, {fraction:.0%}, {stage}\n")


def _allows_threads() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    is_running = mpi is not None and _core.has_mpi and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi is None or not is_running or bool(mpi.Query_thread() >= mpi.THREAD_SERIALIZED)


def run(call: Callable[[_core.Control], T], comm: Any, is_quiet: bool | None) -> T:
    control = _core.Control()
    display = _Display(control, bool(is_quiet) or (comm is not None and comm.Get_rank() > 0))
    values: list[T] = []
    errors: list[BaseException] = []
    has_ended = threading.Event()

    def work() -> None:
        try:
            values.append(call(control))
        except BaseException as error:
            errors.append(error)
        has_ended.set()

    try:
        if _allows_threads():
            threading.Thread(target=work, name="spca").start()
        else:
            work()
        while not has_ended.wait(0.05):
            display.show_notices()
            display.show_progress()
    except BaseException:
        control.cancel()
        # Other ranks wait for this one's messages.
        has_ended.wait(SECONDS_TO_END if comm is None else None)
        raise
    finally:
        display.show_notices()
        display.clear()
    if errors:
        raise errors.pop()
    return values[0]
