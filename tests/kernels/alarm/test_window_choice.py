import numpy as np
import pytest

from sustat.kernels.alarm.window_choice import levelled_off


@pytest.mark.parametrize(
    ("counts", "place"),
    [
        ([1, 3, 5, 9, 9, 10, 9], 3),
        ([1, 2, 8, 8, 20, 8, 8], 2),  # one lucky window above the plateau
        ([1, 9, 2, 3, 9, 9, 9], 4),  # and one before it
        ([0, 6, 6, 7], 1),
        ([1, 2, 3, 4], 3),
        ([0, 0, 2, 0, 0], 2),
        ([5, 5], 0),
        ([4], 0),
    ],
)
def test_the_plateau_begins(counts, place):
    assert levelled_off(np.array(counts, float)) == place
