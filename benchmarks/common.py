"""Runs the programs, and writes tables into a page of the manual."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("SPCA_BUILD", ROOT / "build")) / "bin"
RSCRIPT = "env", f"R_LIBS={BIN.parent}/r-library", "Rscript"


@dataclass
class Finished:
    report: dict[str, Any]
    seconds: float
    peak_megabytes: float


@dataclass
class Places:
    data: Path
    scratch: Path


def measure(*command: object, ranks: int = 1) -> Finished:
    """Runs a program that prints JSON. The peak is that of its largest process."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        words = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *launcher, *map(str, command)]
        done = subprocess.run(words, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            print(done.stderr, file=sys.stderr)
        done.check_returncode()
        output = done.stdout
        return Finished(json.loads(output.splitlines()[-1]), time.perf_counter() - start, int(peak.read()) * 1024 / 1e6)


def spca(*arguments: object, ranks: int = 1) -> Finished:
    return measure(BIN / "spca", *arguments, "--json", "--quiet", ranks=ranks)


def quickest(*runs: Finished) -> Finished:
    return min(runs, key=lambda run: run.seconds)


def dataset(path: Path, name: str) -> np.ndarray:
    with h5py.File(path) as file:
        return np.asarray(file[name])


def best_seconds(work: Callable[[], object], runs: int = 3) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def update_page(page: str, sections: Mapping[str, Callable[[Places], str]]) -> None:
    """Runs the sections that the command line names, or all, and puts each between its marks on the page.

    A section whose marks are not there goes to the page that has them.
    """
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(sections):
        sys.exit(f"Give the folder of data, and then any of: {' '.join(sections)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[2:] or sections:
            try:
                text = sections[name](Places(Path(sys.argv[1]), Path(scratch)))
            except FileNotFoundError as error:
                print(f"{name}: left as it was, for want of {error.filename}", flush=True)
                continue
            print(f"{name}:\n{text}", flush=True)
            pages = [ROOT / "docs" / page, *sorted((ROOT / "docs").glob("*.md"))]
            path = next(each for each in pages if f"<!-- {name} -->" in each.read_text())
            before, after = re.split(f"(?s)<!-- {name} -->.*<!-- end {name} -->", path.read_text())
            path.write_text(f"{before}<!-- {name} -->\n\n{text}\n<!-- end {name} -->{after}")


def data_file(places: Places, name: str) -> Path:
    return (places.data / name).resolve(strict=True)


def generated(places: Places, model: str, samples: int, variables: int, *options: object) -> Path:
    path = places.scratch / "data.h5"
    spca("generate", model, "--samples", samples, "--variables", variables, *options, "-o", path, ranks=2)
    return path
