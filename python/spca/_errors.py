import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType


class InputError(ValueError):
    """The keywords or the data are at fault. The message gives the cause and the remedy."""


class RunError(RuntimeError):
    """The machine or a library is at fault: memory, disk, an eigensolver."""


class Stopped(Exception):
    """The run has ended early, as `wall_time` asked. The same call resumes it from its checkpoint."""


class SpcaWarning(UserWarning):
    """Something about the data or the result is doubtful."""


def warn_of(messages: Iterable[str]) -> None:
    """The warnings point at the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, SpcaWarning, stacklevel=level)
