"""The library's table of options, as keywords. The build writes the type stubs from it too."""

import textwrap
from dataclasses import dataclass

from . import _core


@dataclass(frozen=True)
class Option:
    keyword: str
    name: str
    """As the library knows it; empty for a keyword that only Python has."""
    value: str
    help: str
    choices: list[str]
    repeats: bool
    is_whole: bool
    own_type: str = ""

    @property
    def type(self) -> str:
        if self.own_type:
            return self.own_type
        if self.choices:
            words = f"Literal[{', '.join(map(repr, self.choices))}]"
            return f"bool | {words}" if self.choices == ["yes", "no"] else words
        kinds = {"": "bool", "FILE": "str | PathLike[str]", "LIST": "str | Sequence[str | int]", "PATH": "str"}
        if self.keyword == "groups":
            return f"{kinds['FILE']} | Mapping[str, Sequence[str | int]]"
        if self.value in kinds:
            return kinds[self.value]
        form, _, word = self.value.partition("|")
        kind = "str" if form.startswith("NAME") else "int" if self.is_whole else "float"
        return " | ".join([kind] + [f"Sequence[{kind}]"] * ("[," in form) + [f"Literal[{word!r}]"] * bool(word))


OWN = [
    Option("random_state", "", "", "Another name for seed, which also takes a RandomState", [], False, False, "Any"),
    Option(
        "comm", "", "", "An mpi4py communicator, on which each rank passes its own columns", [], False, False, "Any"
    ),
    Option("quiet", "", "", "Show no progress and no notices", [], False, False, "bool"),
]
OPTIONS = {row[0]: Option(*row) for row in _core.options("fit") if row[0] != "output"}
OPTIONS |= {option.keyword: option for option in OWN}
OPTIONS = {"n_components": OPTIONS["n_components"], **OPTIONS}

# The options that say how a file is read are those that convert has.
FOR_FILES = {row[0] for row in _core.options("convert")} - {"output", "missing"}


def parameters_section() -> str:
    entries = (
        f"{option.keyword} : {option.type}, optional\n"
        + textwrap.fill(option.help + ".", 100, initial_indent="    ", subsequent_indent="    ")
        for option in OPTIONS.values()
    )
    return "\n".join(entries)
