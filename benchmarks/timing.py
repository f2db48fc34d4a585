"""What the benchmarks share."""

import os
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(os.environ.get("SUSTAT_DATA", Path(__file__).parents[2] / "shared"))


def best_seconds(function, repeats=5, warm=True):
    """The shortest of several runs, and the function's result."""
    if warm:
        function()
    best = float("inf")
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - started)
    return best, result


def whole_process(command):
    """Seconds from start to exit, and the peak resident bytes of its largest process."""
    started = time.perf_counter()
    # A child inherits its parent's peak, so a small one stands between this process and the measured one.
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL); "
    script += "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    done = subprocess.run(
        [sys.executable, "-S", "-c", script, *map(str, command)], check=True, stdout=subprocess.PIPE
    )
    return time.perf_counter() - started, int(done.stdout) * 1024


def print_table(headings, rows):
    print("| " + " | ".join(headings) + " |\n|" + "---|" * len(headings))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
