"""From keywords to the library's settings."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from . import _core
from ._errors import InputError
from ._options import FOR_FILES, OPTIONS, Option


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def as_list(value: Any) -> list[Any]:
    return [] if value is None else list(value) if is_list(value) else [value]


def name_or_index(value: object) -> str:
    if isinstance(value, bool | np.bool_) or not isinstance(value, str | numbers.Integral):
        raise InputError(f"a variable or a sample goes by its name or its index, not by {value!r}")
    return value if isinstance(value, str) else f"#{value}"


def uses_indices(keywords: Mapping[str, Any]) -> bool:
    groups = keywords.get("groups")
    lists = [
        keywords.get("require"),
        keywords.get("exclude"),
        *(groups.values() if isinstance(groups, Mapping) else ()),
    ]
    return any(isinstance(variable, numbers.Integral) for variables in lists for variable in as_list(variables))


def _text_of(option: Option, value: object) -> str:
    if value is False and option.keyword == "normalize":
        return "0"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | numbers.Real):
        return str(value)
    raise InputError(f"{option.keyword} takes {option.type}, not {type(value).__name__}")


def _threads_for(n_jobs: object) -> object:
    """As in joblib, −1 is all the cores. More threads than cores would gain nothing."""
    if not isinstance(n_jobs, numbers.Integral):
        return n_jobs
    cores = len(os.sched_getaffinity(0))
    return max(cores + 1 + int(n_jobs), 1) if n_jobs < 0 else min(int(n_jobs), cores)


def _seed_for(keywords: Mapping[str, Any]) -> object:
    state = keywords.get("random_state")
    if state is None:
        return keywords.get("seed")
    if keywords.get("seed") is not None:
        raise InputError("seed and random_state are one option; give one")
    return state if isinstance(state, numbers.Integral) else check_random_state(state).randint(2**31)


def handle_of(comm: Any) -> int | None:
    if comm is None:
        return None
    if not hasattr(comm, "py2f") or not hasattr(comm, "Is_inter"):
        raise InputError(f"comm takes an mpi4py communicator, not {type(comm).__name__}")
    from mpi4py import MPI

    if not MPI.Is_initialized() or MPI.Is_finalized() or not comm or comm.Is_inter():
        raise InputError("comm must be an intracommunicator that has this process, with MPI running")
    return int(comm.py2f())


def request_for(keywords: Mapping[str, Any]) -> _core.Request:
    request = _core.Request(handle_of(keywords.get("comm")))
    values = {**keywords, "seed": _seed_for(keywords), "n_jobs": _threads_for(keywords.get("n_jobs"))}
    for keyword, value in values.items():
        option = OPTIONS[keyword]
        if value is None or not option.name:
            continue
        if keyword == "groups" and isinstance(value, Mapping):
            if not value:
                raise InputError("groups is empty")
            for name, members in value.items():
                request.add_group(str(name), [name_or_index(member) for member in as_list(members)])
        elif option.repeats:
            _set_patterns(request, option, as_list(value))
        elif is_list(value) and "[," in option.value:
            request.set("fit", option.name, ",".join(_text_of(option, item) for item in value))
        else:
            request.set("fit", option.name, _text_of(option, value))
    return request


def _set_patterns(request: _core.Request, option: Option, items: list[Any]) -> None:
    """Each pattern costs a pass over the names, so plain names and indices go as one."""
    if not items and option.keyword.startswith("keep"):
        raise InputError(f"{option.keyword} is empty, so it would keep nothing")
    patterns = [name_or_index(item) for item in items]
    special = {pattern for pattern in patterns if pattern.startswith("@") or "=" in pattern or "," in pattern}
    plain = [pattern for pattern in patterns if pattern not in special]
    for pattern in sorted(special) + [",".join(plain)] * bool(plain):
        request.set("fit", option.name, pattern)


def _value_of(option: Option, text: str) -> Any:
    if text in option.choices:
        return text
    if not option.value:
        return text.lower() in ("true", "yes", "on", "1")
    if option.type.startswith(("str", "Literal")):
        return text
    try:
        values = [int(item) if option.is_whole else float(item) for item in text.split(",")]
    except ValueError:
        return text
    return values if len(values) > 1 else values[0]


def keywords_in(stored: Iterable[str]) -> dict[str, Any]:
    """From a result's NAME=VALUE, those that would mean the same for other data."""
    of_one_run = {"annotations", "checkpoint", "checkpoint_interval", "wall_time", "n_jobs", *FOR_FILES}
    by_name = {option.name: option for option in OPTIONS.values() if option.keyword not in of_one_run}
    keywords: dict[str, Any] = {}
    for name, _, text in (entry.partition("=") for entry in stored):
        if option := by_name.get(name):
            value = _value_of(option, text)
            keywords[option.keyword] = [*keywords.get(option.keyword, []), value] if option.repeats else value
    return keywords
