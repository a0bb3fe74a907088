"""Writes the stubs of the keywords, from the table of options, into the built package that the argument names."""

import importlib
import sys
import types
from pathlib import Path

HEAD = """from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypedDict

from sklearn.base import BaseEstimator  # type: ignore[import-untyped, unused-ignore]
"""


def main(folder: Path) -> None:
    # The package itself needs NumPy, which a build need not have.
    package = types.ModuleType("spca")
    package.__path__ = [str(folder)]
    sys.modules["spca"] = package
    options = importlib.import_module("spca._options").OPTIONS.values()
    fields = [f"{option.keyword}: {option.type} | None" for option in options]
    first, *others = fields
    lines = [HEAD, "class Keywords(TypedDict, total=False):", *(f"    {field}" for field in fields), ""]
    lines += ["class KeywordEstimator(BaseEstimator):  # type: ignore[misc, unused-ignore]"]
    lines += [f"    {field}" for field in fields]
    lines += ["    def __init__(", "        self,", f"        {first} = None,", "        *,"]
    lines += [*(f"        {field} = None," for field in others), "    ) -> None: ...", ""]
    (folder / "_keywords.pyi").write_text("\n".join(lines))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
