"""The commands, the studies and the tests beside those of the first release, on the same packages and data.

python benchmarks/start_up.py [--no-tests]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "9c7bbda"
PYTEST = ["pytest", "-q", "-p", "no:cacheprovider", "-n", "auto", "--maxprocesses", "4", "--dist", "loadscope"]
NBVAL = ["--nbval", "--nbval-current-env", "tests", "notebooks"]


def timed(tree: Path, *words: str) -> tuple[float, float]:
    """The seconds on the clock, and of CPU, that `python -m WORDS` takes with the relkit of `tree`."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    options = {"cwd": tree, "env": environment | {"PYTHONPATH": str(tree)}, "capture_output": True, "text": True}
    before, start = os.times(), time.perf_counter()
    done = subprocess.run([sys.executable, "-m", *words], check=False, **options)
    clock, after = time.perf_counter() - start, os.times()
    if done.returncode:
        sys.exit(f"{' '.join(words)} failed in {tree}:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return clock, after.children_user + after.children_system - before.children_user - before.children_system


def commands(released: Path) -> None:
    for label, tree in (("released", released), ("now", ROOT)):
        version, help_, listing = (
            statistics.median(timed(tree, "relkit", word)[0] for _ in range(7))
            for word in ("--version", "--help", "list")
        )
        print(
            f"{label}: --version {version:.3f} s, --help {help_ / version:.1f} times that, list {listing / version:.1f}"
        )
    print("  targets: at most 2 and 10")


def studies(released: Path, scratch: Path) -> None:
    runs = [
        [timed(tree, "relkit", "run", "--out", str(scratch / f"{tree.name}-{n}")) for tree in (released, ROOT)]
        for n in range(3)
    ]
    (old, old_cpu), (new, new_cpu) = (sorted(side)[1] for side in zip(*runs, strict=True))
    print(
        f"five studies and the book: released {old:.1f} s (CPU {old_cpu:.0f} s), now {new:.1f} s (CPU {new_cpu:.0f} s)"
    )
    print(f"  ratio {new / old:.2f} (target at most 0.5)")


def tests(released: Path) -> None:
    old = timed(released, *PYTEST, *NBVAL)[1]
    new = timed(ROOT, *PYTEST, *NBVAL, "--doctest-modules", "relkit")[1]
    print(f"CPU time of make test: released {old:.0f} s, now {new:.0f} s\n  ratio {new / old:.2f} (target at most 0.5)")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        released = Path(scratch, "released")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, released], check=True)
        subprocess.run(["git", "checkout", "--quiet", RELEASE], cwd=released, check=True)
        commands(released)
        studies(released, Path(scratch))
        if "--no-tests" not in sys.argv:
            tests(released)


if __name__ == "__main__":
    main()
