import json
from pathlib import Path

import numpy as np
import pytest

import sustat
from tests.naive_alarm import SMALL, restless


def scores(done):
    assert done.status == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("98\n300\n", [98, 300]),
        ("98, 300", [98, 300]),
        (",change_point,note\n0,98,a\n1,300,b\n", [98, 300]),
        ("[98, 300]", [98, 300]),
        ("[]", []),
        ("a,b,note\n-,-,-\n98,201,seen\n", [[98], [201]]),
        ("Marks\nfirst;second\n98;201\n300;\n", [[98, 300], [201]]),
        ("annotator,location\n6,98\n7,201\n6,300\n", [[98, 300], [201]]),
        ('{"6": [98, 300], "7": [201]}', [[98, 300], [201]]),
    ],
)
def test_known_change_points_in_every_form(cli, text, truth):
    Path("known").write_text(text, "utf-8-sig")
    found = scores(cli("score", "100,200", "known", "--n-samples", 400, "--json"))
    expected = sustat.score_changes([100, 200], truth, 400)
    assert (found["f1"], found["covering"]) == (expected.f1, expected.covering)


def test_a_segmentation_finds_its_series_among_the_annotations(cli, shared):
    folder = shared / "data/tcpd"
    assert cli("segment", folder / "nile.json", "-o", "cuts.h5", "--n-changes", 1).status == 0
    truth = json.loads((folder / "annotations.json").read_text())["nile"]
    found = scores(cli("score", "cuts.h5", "--truth", folder / "annotations.json", "--json"))
    assert found["f1"] == sustat.score_changes([28], truth, 100).f1 == 1


def test_alarms_from_a_result_and_from_a_table(cli):
    result = sustat.alarm(restless(9000, 1, [(4000, 4300, [0]), (7500, 7800, [0])]), **SMALL)
    result.save("a.h5")
    result.save_events("a.tsv")
    Path("known.tsv").write_text("onset\tduration\teventType\n400\t30\tsz\n850\t9\tsz\n")
    watched = scores(cli("score", "a.h5", "--events", "known.tsv", "--after", 20, "--json"))
    assert (watched["sensitivity"], watched["precision"], watched["false_alarms_per_day"]) == (0.5, 0.5, 144)
    assert scores(cli("score", "a.tsv", "known.tsv", "--after", 20, "--start", "5min", "--json")) == watched
    done = cli("score", "a.h5", "known.tsv", "--horizon", 10, "--occurrence", "2min")
    assert "Predicted 1 of 2" in done.out
    assert "cannot establish prediction" in done.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["1,2", "3"], "--n-samples"),
        (["1,2", "--n-samples", 9], "known change points"),
        (["1,2", "30", "--n-samples", 9], "from 0 to 9"),
        (["1,2", "3", "--n-samples", 9, "--horizon", 5], "--horizon cannot be used"),
        (["none.h5", "3"], "no file none.h5"),
        (["sus.h5", "3"], "nothing to score"),
        (["known.tsv", "known.tsv"], "--duration"),
        (["known.tsv", "known.tsv", "--prediction", "--merge", 5], "--merge cannot be used"),
    ],
)
def test_bad_usage_is_named(cli, arguments, words):
    sustat.sus(np.arange(100.0), 5, 50).save("sus.h5")
    Path("known.tsv").write_text("onset\tduration\n4\t3\n")
    done = cli("score", *arguments)
    assert (done.status, words in done.err) == (2, True), done.err
