import json
import tracemalloc

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sustat
from tests.naive_alarm import SMALL, ended, restless

DATA = restless(12_000, 5, [(3900, 4400, [0, 1]), (7000, 7300, [1]), (11_500, 12_000, [1, 4])]).round(1)
DATA[5000:5030, 2] = np.nan


def watched(pieces, **options):
    watcher = sustat.AlarmWatcher(**options)
    return [notice for piece in pieces for notice in watcher.push(piece)] + watcher.finish()


@settings(max_examples=40)
@given(
    st.lists(st.integers(0, len(DATA)), max_size=30),
    st.fixed_dictionaries(
        {
            "rule": st.sampled_from(["calibrated", "thesis"]),
            "baseline": st.sampled_from([(0, 3000), (137, 2222)]),
            "step": st.sampled_from([7, 10, 130]),
            "renew": st.sampled_from(["events", "alarms", "never"]),
            "train_events": st.integers(0, 2),
        }
    ),
)
@pytest.mark.filterwarnings("ignore::sustat.SustatWarning")
def test_any_cutting_gives_the_batch_result(cuts, options):
    options = {**SMALL, **options, "events": [(4205, 4400), (7300, 7301)], "recovery": 333}
    notices, batch = watched(np.split(DATA, sorted(cuts)), **options), sustat.alarm(DATA, **options)
    assert notices == watched([DATA], **options) == json.loads(json.dumps(notices))
    assert ended(notices) == batch.events.tolist() != []
    named = [notice["channels"] for notice in notices if notice["type"] == "end"]
    assert named == [batch.channels_of(event) for event in range(len(named))]


def test_an_alarm_is_told_with_the_sample_that_raises_it():
    watcher = sustat.AlarmWatcher(list("abcde"), **SMALL)
    told = [(count, notice) for count, row in enumerate(DATA[:4300], 1) for notice in watcher.push(row)]
    assert [notice["type"] for _, notice in told][:2] == ["baseline", "alarm"]
    assert all(notice["sample"] == count == round(10 * notice["time"]) for count, notice in told)
    assert told[1][0] == sustat.alarm(DATA, **SMALL).events[0, 0]


def test_gaps_give_the_batch_result_and_true_times():
    times = np.arange(len(DATA)) / 10 + 60 * (np.arange(len(DATA)) >= 4203)
    batch = sustat.alarm(pandas.DataFrame(DATA).assign(time=times), **SMALL)
    watcher = sustat.AlarmWatcher(5, **SMALL)
    notices = watcher.push(DATA[:4203]) + watcher.gap(480.3) + watcher.push(DATA[4203:]) + watcher.finish()
    assert ended(notices) == batch.events.tolist()
    assert 4203 in batch.events[:, 1]
    stops = [notice["time"] for notice in notices if notice["type"] == "end"]
    assert stops == pytest.approx(batch.event_seconds[:, 1])


@pytest.mark.filterwarnings("ignore:the baseline is too short")
def test_a_real_seizure_with_ties_and_clipping(shared):
    recording = sustat.read(shared / "data/eeg/michigan_seizure_21ch_100hz.csv", rate=100)
    options = {"rate": 100, "baseline": "4min", "window": "5s"}
    events = sustat.alarm(recording, **options).events.tolist()
    assert ended(watched(np.array_split(recording.to_numpy(), 77), **options)) == events
    assert 35_000 < events[0][0] < 41_000


def test_memory_does_not_grow():
    watcher = sustat.AlarmWatcher(5, **SMALL, renew="alarms")

    def held_after(rounds):
        for _ in range(rounds):
            watcher.push(DATA)
        return tracemalloc.get_traced_memory()[0]

    watcher.push(DATA)
    tracemalloc.start()
    try:
        early, late = held_after(5), held_after(40)
    finally:
        tracemalloc.stop()
    assert late - early < 60_000  # the distances alone would take 960,000 bytes


def test_a_dead_baseline_is_collected_again():
    data = np.concatenate([np.full(3000, np.nan), restless(6000, 1, [(5000, 5500, [0])])[:, 0]])
    notices = watched([data], **SMALL)
    assert [notice["type"] for notice in notices][:2] == ["warning", "baseline"]
    assert any(8000 < start < 8300 for start, _ in ended(notices))


def test_a_stream_that_ends_early_says_so():
    (notice,) = watched([DATA[:100]], **SMALL)
    assert "nothing was watched" in notice["message"]


@pytest.mark.parametrize("block", [DATA[:9].T, np.zeros((2, 5, 1)), [["a"] * 5], DATA[:9] * 1j, np.zeros(7)])
def test_a_bad_block_is_refused_and_changes_nothing(block):
    watcher = sustat.AlarmWatcher(5, **SMALL)
    with pytest.raises(sustat.InputError, match="a block must"):
        watcher.push(block)
    assert watcher.push(DATA) + watcher.finish() == watched([DATA], **SMALL)
