"""SUS on one thread against its baselines; then the thesis's whole job, from command to file."""

import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
from scipy.stats import ks_2samp

import sustat
from benchmarks.timing import best_seconds, print_table, whole_process
from sustat.kernels.synthetic import eeg_like

SAMPLES, WINDOW, STEP, FRAGMENT = 2_340_000, 5000, 500, 30_000
BIN = Path(sys.executable).parent


def ks_loop(x):
    starts = range(0, len(x) - 2 * WINDOW + 1, STEP)
    return [
        ks_2samp(x[s : s + WINDOW], x[s + WINDOW : s + 2 * WINDOW], method="asymp").statistic for s in starts
    ]


@numba.njit
def recount(cells, window, bins):
    """The thesis's method: count both windows of each pair."""
    found = np.empty((len(cells) - 2 * window) // STEP + 1)
    for pair in range(len(found)):
        first, second = np.zeros(bins, np.int32), np.zeros(bins, np.int32)
        for cell in cells[pair * STEP : pair * STEP + window]:
            first[cell] += 1
        for cell in cells[pair * STEP + window : pair * STEP + 2 * window]:
            second[cell] += 1
        difference = widest = 0
        for cell in range(bins):
            difference += first[cell] - second[cell]
            widest = max(widest, abs(difference))
        found[pair] = widest / window
    return found


def thesis_method(x, windows):
    lo, hi = float(x.min()), float(x.max())
    cells = np.minimum(255, (x - lo) / (hi - lo) * 256).astype(np.uint8)
    return [recount(cells, window, 256) for window in windows][-1]


def level(distances):
    return np.minimum(np.sort(distances)[::-1], np.arange(1, len(distances) + 1) / len(distances)).max()


def kernel_rows():
    integers = eeg_like(SAMPLES, seed=0)
    floats = integers + np.random.default_rng(1).uniform(-0.5, 0.5, SAMPLES)
    one, thirty = [WINDOW], range(1000, 30_001, 1000)
    thesis_method(floats[:20_000], one)
    cases = [
        (f"exact, int16 ({np.ptp(integers) + 1} levels)", integers, one, FRAGMENT, "exact"),
        ("exact, float64 without ties", floats, one, FRAGMENT, "exact"),
        ("256 bins, int16", integers, one, FRAGMENT, 256),
        ("256 bins, float64", floats, one, FRAGMENT, 256),
        ("256 bins, 30 windows, int16", integers, thirty, 120_000, 256),
        ("256 bins, 30 windows, float64", floats, thirty, 120_000, 256),
    ]
    for case in cases:
        yield compare(*case)


def compare(name, x, windows, fragment, bins):
    """Each side runs for about a second or more, which outlasts most slow spells of a shared machine."""
    if bins == "exact":
        baseline, (theirs, distances) = "`ks_2samp` loop", best_seconds(lambda: ks_loop(x), 1, warm=False)
    else:
        repeats = 25 if len(windows) == 1 else 3
        baseline, (theirs, distances) = (
            "recounting",
            best_seconds(lambda: thesis_method(x, windows), repeats, False),
        )
    ours, result = best_seconds(lambda: sustat.sus(x, windows, fragment, STEP, bins=bins, threads=1), 300)
    assert abs(result.sus_total[0, -1] - level(np.array(distances))) < 1e-12
    return name, baseline, f"{theirs * 1e3:.0f} ms", f"{ours * 1e3:.2f} ms", f"{theirs / ours:.0f}×"


def write_edf(path, repeats):
    """64 channels at 250 Hz: the thesis's length, `repeats` times over."""
    import edfio

    ranges = {"physical_range": (-3276.8, 3276.7), "digital_range": (-32768, 32767)}
    signals = [
        edfio.EdfSignal.from_digital(eeg_like(SAMPLES, seed), 250, label=f"E{seed}", **ranges)
        for seed in range(64)
    ]
    edfio.Edf(signals).write(path)
    content = path.read_bytes()
    with path.open("r+b") as file:
        file.seek(236)
        file.write(f"{SAMPLES // 250 * repeats:<8}".encode())
        file.seek(0, 2)
        for _ in range(repeats - 1):
            file.write(memoryview(content)[65 * 256 :])


def whole_job_rows(folder):
    for repeats in (1, 10):
        write_edf(folder / "in.edf", repeats)
        command = [
            BIN / "sustat",
            "sus",
            folder / "in.edf",
            "-o",
            folder / "out.h5",
            "--overwrite",
            "--quiet",
        ]
        command += ["--windows", WINDOW, "--step", STEP, "--fragments", FRAGMENT]
        for bins, ranks, threads in ((256, 1, 1), ("exact", 1, 1), ("exact", 1, 2), ("exact", 2, 1)):
            launcher = [BIN / "mpiexec", "-n", ranks] if ranks > 1 else []
            seconds, peak = min(
                whole_process([*launcher, *command, "--bins", bins, "--threads", threads]) for _ in range(3)
            )
            yield (
                f"64 × {SAMPLES * repeats:,}",
                bins,
                f"{ranks} × {threads}",
                f"{seconds:.2f} s",
                f"{peak / 1e6:.0f} MB",
            )


def main():
    print_table(["Case", "Baseline", "Baseline's time", "`sustat.sus`", "Ratio"], kernel_rows())
    if "--kernels" not in sys.argv:
        with tempfile.TemporaryDirectory() as folder:
            print_table(
                ["EDF", "Bins", "Ranks × threads", "Time", "Peak memory of a rank"],
                whole_job_rows(Path(folder)),
            )


if __name__ == "__main__":
    main()
