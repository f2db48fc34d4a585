import re

import numpy as np
import pytest

import sustat

JOBS = {
    "sus": lambda x: sustat.sus(x, 50, 1000),
    "alarm": lambda x: sustat.alarm(x, rate=10),
    "sweep": lambda x: sustat.sweep(x, rate=10),
    "segment": sustat.segment,
    "detect": sustat.detect,
}


@pytest.mark.parametrize("job", JOBS)
def test_bad_channels_are_named_and_do_not_cost_the_others(job):
    x = np.random.default_rng(0).standard_normal((6000, 4))
    x[4000:, 0] += 3
    x[:, 1], x[500:, 2], x[:, 3] = 7, np.nan, np.clip(x[:, 3], -1, 1)
    with pytest.warns(sustat.SustatWarning) as caught:
        result = JOBS[job](x)
    said = "\n".join(str(warning.message) for warning in caught)
    for pattern in ("flat channel.*: 1", "mostly missing.*2", "clipped channel.*: 3"):
        assert re.search(pattern, said), said
    if job in ("segment", "detect"):
        assert result.change_points.tolist() == [pytest.approx(4000, abs=20)]
