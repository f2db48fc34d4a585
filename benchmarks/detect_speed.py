"""The detectors beside their peers, on one thread: `python -m benchmarks.detect_speed`.

Ours are timed through `sustat.detect`, with the default threshold. The slow peers are timed on part of the work,
which is the same at every position or replicate, and scaled to the whole.
"""

import tracemalloc

import numpy as np
from changepoynt.algorithms.rulsif import RuLSIF
from densratio import densratio
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import sustat
from benchmarks.timing import best_seconds, print_table

N, WINDOW, EMBEDDING, SIGMA, RIDGE, REPLICATES = 5000, 50, 10, 3.0, 0.1, 200


def series(n):
    return np.random.default_rng(0).standard_normal(n) + 1.5 * (np.arange(n) >= n // 2)


def detect(x, method, **settings):
    return sustat.detect(x, method, threads=1, **settings)


def densratio_score(vectors, t):
    left, right = vectors[t - EMBEDDING + 1 - WINDOW : t - EMBEDDING + 1], vectors[t : t + WINDOW]
    fixed = {"method": "RuLSIF", "sigma": SIGMA, "lambda_": RIDGE, "alpha": 0.1, "verbose": False}
    return sum(
        densratio(*pair, kernel_num=WINDOW, **fixed).alpha_PE for pair in ((left, right), (right, left))
    )


def against_densratio(x):
    ours, result = best_seconds(
        lambda: detect(x, "rulsif", window=WINDOW, embedding=EMBEDDING, sigma=SIGMA, ridge=RIDGE)
    )
    positions, vectors = np.flatnonzero(result.scored), sliding_window_view(x, EMBEDDING)
    some = positions[::10]
    theirs, scores = best_seconds(lambda: [densratio_score(vectors, t) for t in some], repeats=3)
    np.testing.assert_allclose(result.score[some], scores, atol=1e-8)
    return "RuLSIF, fixed σ and λ", "densratio loop", ours, theirs * len(positions) / len(some)


def against_changepoynt(x):
    ours, result = best_seconds(lambda: detect(x, "rulsif"))
    positions = 60
    theirs, _ = best_seconds(lambda: RuLSIF().transform(x[: EMBEDDING + 2 * WINDOW + positions]), repeats=2)
    return "RuLSIF, default settings", "changepoynt", ours, theirs * result.scored.sum() / positions


def difference_matrix(x, window):
    z = (x - x.mean()) / x.std(ddof=1)
    squares = np.subtract.outer(z, z) ** 2
    parameter = np.median(np.concatenate([squares.diagonal(d) for d in range(1, 2 * window)])) / 2
    gram = (1 - squares / (2 * parameter)) * np.exp(-squares / (4 * parameter))
    early, late = slice(0, -window), slice(window, None)
    return gram[early, early] + gram[late, late] - gram[early, late] - gram[late, early]


def square_sums(matrix, window):
    sums = np.zeros((len(matrix) + 1,) * 2)
    np.cumsum(matrix.cumsum(axis=1), axis=0, out=sums[1:, 1:])
    return sums.diagonal()[window:] + sums.diagonal()[:-window] - 2 * sums.diagonal(window)


def multipliers(count, replicates):
    keep = np.exp(-1 / (1.5 * N ** (1 / 3)))
    draws = np.random.default_rng(0).standard_normal((count, replicates))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], draws, axis=0)


def by_products(matrix, window):
    """All replicates at once: two products with the band, then cumulative sums of what enters and leaves."""
    band = np.triu(np.tril(matrix, window - 1), 1) + np.diag(matrix.diagonal() / 2)
    weights = multipliers(len(matrix), REPLICATES)

    def slide(entering, leaving):
        changes = entering.copy()
        changes[window:] -= leaving[:-window]
        return changes.cumsum(axis=0)[window - 1 :]

    before, after = band.T @ weights, band @ weights
    columns, rows = band.sum(axis=0)[:, np.newaxis], band.sum(axis=1)[:, np.newaxis]
    mean = slide(weights, weights) / window
    linear = slide(before + weights * columns, after + weights * rows)
    return 2 * (
        slide(weights * before, weights * after) - mean * linear + mean**2 * slide(columns, rows)
    ).max(axis=0)


def against_numpy(x):
    window = N // 6
    ours, result = best_seconds(lambda: detect(x, "mojo", lags=0, replicates=REPLICATES))
    building, matrix = best_seconds(lambda: difference_matrix(x, window), repeats=2, warm=False)
    np.testing.assert_allclose(
        result.score[result.scored], square_sums(matrix, window) / window**2, atol=1e-8
    )
    weights = multipliers(len(matrix), 1)
    each, _ = best_seconds(lambda: square_sums(matrix * (weights * weights.T), window), repeats=4)
    products, _ = best_seconds(lambda: by_products(matrix, window), repeats=2, warm=False)
    name = f"NP-MOJO, {REPLICATES} replicates"
    yield name, "NumPy: Gram matrix, cumulative sums", ours, building + (REPLICATES + 1) * each
    yield name, "NumPy: the same, with replicates as matrix products", ours, building + products


def growth(label, samples, method, **settings):
    row, seconds = [label], []
    for n in (samples, 10 * samples):
        x = np.random.default_rng(0).standard_normal(n)
        detect(x[:5000], method, **settings)
        seconds.append(best_seconds(lambda x=x: detect(x, method, **settings), repeats=2, warm=False)[0])
        tracemalloc.start()
        detect(x, method, **settings)
        row.append(f"{n:,}: {seconds[-1]:.3g} s, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()
    return [*row, f"{seconds[1] / seconds[0]:.1f}×"]


def main():
    x = series(N)
    cases = [against_densratio(x), against_changepoynt(x), *against_numpy(x)]
    print_table(
        [f"n = {N}", "peer", "sustat", "peer's time", "ratio"],
        [
            (*names, f"{1e3 * ours:.0f} ms", f"{theirs:.3g} s", f"{theirs / ours:.0f}×")
            for *names, ours, theirs in cases
        ],
    )
    rows = [
        growth("NP-MOJO, window 200, lags 0 and 1", 20_000, "mojo", window=200),
        growth("RuLSIF, window 50", 50_000, "rulsif"),
        growth("KLIEP, window 50", 10_000, "kliep"),
        growth("Trained KLIEP", 500_000, "kliep", baseline=(0, 1000)),
        growth("CUSUM", 500_000, "cusum"),
    ]
    print_table(["Fixed window", "n: time, peak of arrays", "ten times n", "growth of time"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
