"""Runs clang-tidy on the given sources, several to a translation unit.

Parsing the standard headers takes nearly all of its time, so joining sources makes it many times faster.
"""

import json
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def compile_flags(build: Path) -> list[str]:
    """Every include path and definition that the build uses."""
    flags: dict[str, None] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        for word in shlex.split(entry["command"].replace("-isystem ", "-isystem")):
            # NB_BUILD is for nanobind's own sources.
            if word.startswith(("-I", "-isystem", "-D")) and word != "-DNB_BUILD":
                # cpp11 has a copy of fmt, which must not hide the real one.
                flags[word.replace("-isystem", "-idirafter") if "cpp11" in word else word] = None
    return [*flags, "-std=c++20", "-DHWY_COMPILE_ONLY_STATIC"]


def unit_of(source: Path) -> str:
    text = source.read_text()
    if (
        any(mark in text for mark in ("HWY_TARGET_INCLUDE", "int main(", "LLVMFuzzerTestOneInput", "<arrow/"))
        or "no_mpi" in source.parts
    ):
        return "-".join(source.parts)
    return "-".join(source.parts[:2]) if source.parts[0] == "src" else source.parts[0]


def main() -> int:
    build = Path(sys.argv[1]).resolve()
    units: dict[str, list[Path]] = defaultdict(list)
    for source in map(Path, sys.argv[2:]):
        units[unit_of(source)].append(source)
    (build / "tidy").mkdir(exist_ok=True)
    flags = compile_flags(build)

    def check(name: str) -> bool:
        unit = build / "tidy" / f"{name}.cpp"
        unit.write_text("".join(f'#include "{ROOT / source}"\n' for source in units[name]))
        options = ["--quiet", f"--config-file={ROOT / '.clang-tidy'}", f"--header-filter=^{ROOT}/"]
        done = subprocess.run(["clang-tidy", *options, unit, "--", *flags], capture_output=True, text=True, check=False)
        if done.returncode != 0:
            print(done.stdout, done.stderr, flush=True)
        return done.returncode == 0

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return 0 if all(list(pool.map(check, sorted(units, key=lambda name: -len(units[name]))))) else 1


if __name__ == "__main__":
    sys.exit(main())
