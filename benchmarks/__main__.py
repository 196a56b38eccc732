"""Runs the benchmarks that are named, or all, each in a process of its own."""

import argparse
import os
import platform
import subprocess
import sys

NAMES = (
    "exact",
    "heuristics",
    "defects",
    "defects_peers",
    "plant",
    "reading",
    "log",
    "lots",
    "risk",
    "drift",
    "reports",
    "scenarios",
    "service",
    "release",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is named {min(unknown)}; choose from {', '.join(NAMES)}")
    print(f"Python {platform.python_version()}, {platform.system()}, {os.cpu_count()} cores")
    one_core = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    for name in names:
        print(f"\n## {name}\n", flush=True)
        script = f"from benchmarks.{name} import main; main()"
        subprocess.run([sys.executable, "-c", script], env=one_core, check=True)


if __name__ == "__main__":
    main()
