"""From a channel's distances to the SUS of its fragments, for many windows and fragment lengths at once."""

import numpy as np
from numpy.typing import NDArray

from sustat.kernels.compile import kernel
from sustat.kernels.sus.level import level_and_pairs
from sustat.kernels.sus.pairs import Counts, Integers


@kernel
def fragment_levels(counts: Counts, layout: Integers, sus: NDArray[np.float64], pairs: Integers) -> None:
    """Fill `sus` and `pairs`, row after row of `layout`, with each fragment's value and then the pooled one.

    A row is the window, the first fragment's place in `counts`, the stride from fragment to fragment, the
    pairs in a fragment, the number of fragments, and whether they are pooled.
    """
    pool = np.empty(len(counts), np.int32)
    place, guess = 0, np.nan
    for row in range(len(layout)):
        window, first, stride, size, fragments, pooled = layout[row]
        for fragment in range(fragments):
            own = counts[first + fragment * stride : first + fragment * stride + size]
            sus[place], pairs[place] = level_and_pairs(own, window, guess)
            guess, place = sus[place], place + 1
            if pooled and fragments > 1:
                shared = pool[fragment * size : (fragment + 1) * size]
                for index in range(size):
                    shared[index] = own[index]
        if pooled:
            if fragments == 1:
                sus[place], pairs[place] = sus[place - 1], pairs[place - 1]
            else:
                sus[place], pairs[place] = level_and_pairs(pool[: fragments * size], window, guess)
            place += 1
