import pickle
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

import sustat
from benchmarks.models_quality import f_scores, trials
from sustat import InputError, PortraitClassifier, SustatWarning
from tests.support import assert_same_datasets, run_process, run_sustat

KINDS = ["calm", "ripple", "saw"]
# What the stored models said when they were saved. Never save them anew: add those of a new version.
STORED_SCORES = {
    "portrait": [[0.87538, -0.90778, -0.87538], [-0.98146, -0.90956, 0.90956]],
    "pca-per-class": [[1.0, -1.0, -1.0], [-0.95082, -1.0, 0.95082]],
}


def regime(kind, size=200, seed=0):
    rng = np.random.default_rng(seed)
    phase = np.arange(size) / 4 + rng.uniform(0, 7)
    waves = {"calm": np.sin(phase), "ripple": np.sin(phase) + 0.8 * np.sin(3 * phase), "saw": phase / 1.7 % 3}
    return waves[kind] + 0.05 * rng.normal(size=size)


def examples(count, seed=0):
    labels = KINDS * count
    return [regime(kind, 150 + 7 * index, seed + index) for index, kind in enumerate(labels)], labels


def day():
    return np.concatenate([regime("saw", 300), regime("calm", 400) + 6, regime("ripple", 300)])


@pytest.fixture(scope="module")
def model():
    return PortraitClassifier(30).fit(*examples(3))


@pytest.mark.parametrize(
    "settings",
    [{"method": name} for name in ("portrait", "harmonics", "pca", "pca-per-class")]
    + [{"dimension": p} for p in (4, 5, 6)],
)
def test_new_series_get_their_labels_also_after_saving(settings, tmp_path):
    trained, (series, labels) = PortraitClassifier(30, **settings).fit(*examples(3)), examples(2, seed=50)
    assert trained.predict(series).tolist() == labels
    trained.save(tmp_path / "model.h5")
    loaded = PortraitClassifier.load(tmp_path / "model.h5")
    assert np.array_equal(loaded.decision_function(series), trained.decision_function(series))


@pytest.mark.parametrize("method", ["portrait", "pca-per-class"])
def test_models_of_version_1_still_give_their_scores(method):
    stored = PortraitClassifier.load(Path(__file__).with_name(f"{method}-version-1.h5"))
    phase = np.arange(120) / 4
    scores = stored.decision_function([np.sin(phase) + 0.1 * np.sin(phase**2), phase / 1.7 % 3])
    np.testing.assert_allclose(scores, STORED_SCORES[method], atol=1e-4)


def test_one_persons_gaits_tell_other_peoples(shared):
    own, others = f_scores(trials(shared / "data"))
    assert min(np.mean(own), np.mean(others)) >= 0.90


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e9)])
def test_units_do_not_matter(model, scale, offset):
    (series, labels), new = examples(3), examples(1, seed=50)[0]
    other = PortraitClassifier(30).fit([scale * x + offset for x in series], labels)
    np.testing.assert_allclose(
        other.decision_function([scale * x + offset for x in new]), model.decision_function(new), atol=0.02
    )


def test_it_works_inside_scikit_learn_and_keeps_the_type_of_labels(tmp_path):
    series, labels = np.array([regime(KINDS[seed % 2], seed=seed) for seed in range(8)]), [7, 3] * 4
    search = GridSearchCV(PortraitClassifier(30), {"dimension": [3, 4]}, cv=2, scoring="roc_auc").fit(
        series, labels
    )
    assert search.best_score_ == 1
    search.best_estimator_.save(tmp_path / "model.h5")
    assert PortraitClassifier.load(tmp_path / "model.h5").predict(pd.DataFrame(series)).tolist() == labels
    assert pickle.loads(pickle.dumps(search.best_estimator_)).score(series, labels) == 1


def test_missing_samples_are_skipped_and_indices_stay(model):
    x = day()
    x[[20, 340, 900]] = np.nan
    x[500:600] = np.nan
    for data in (x, pd.DataFrame({"x": x})):
        with pytest.warns(SustatWarning, match="1 of 5 stretches got no label"):
            result = model.label(data, [300, 500, 600, 700])
        assert result.label.tolist() == ["saw", "calm", "", "calm", "ripple"]
        assert result.start.tolist() == [0, 300, 500, 600, 700]


def test_it_labels_what_segment_found(model):
    result = model.label(day(), sustat.segment(day(), n_changes=2))
    assert result.label.tolist() == ["saw", "calm", "ripple"]
    with pytest.raises(InputError, match="with 1000 samples, but array has 900"):
        model.label(day()[:900], sustat.segment(day(), n_changes=2))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: PortraitClassifier().predict([np.ones(200)]), "not trained"),
        (lambda m: m.predict(regime("saw")), r"write \[x\]"),
        (lambda m: m.predict([np.ones(200)]), "series 0 is flat"),
        (lambda m: m.predict([regime("saw"), regime("saw", 20)]), "series 1 has 20 samples.*needs 33"),
        (lambda m: m.predict([np.ones((200, 2))]), "2 channels"),
        (lambda m: m.label(day(), [2000]), "2000 lies beyond"),
        (lambda m: PortraitClassifier(30).fit([], []), "these have 0"),
        (lambda m: PortraitClassifier(30).fit([day()], ["a"]), "these have 1"),
        (lambda m: PortraitClassifier(30).fit([day()], ["a", "b"]), "one label for each"),
        (lambda m: PortraitClassifier(30).fit([day(), day()], ["a", None]), "label 1 is None"),
        (
            lambda m: PortraitClassifier(30).fit([day(), np.ones(99)], ["a", "b"]),
            "every example of b is flat",
        ),
        (lambda m: PortraitClassifier(dimension=2).fit(*examples(1)), "from 3 to 8"),
        (lambda m: PortraitClassifier(dimension=6, degree=20).fit(*examples(1)), "lower degree"),
        (lambda m: PortraitClassifier("3s").fit(*examples(1)), "no sampling rate"),
        (lambda m: PortraitClassifier(30, rate=50).fit(*examples(1)).label(day(), rate=100), "50 Hz.*100 Hz"),
    ],
)
def test_bad_input_is_named(model, call, words):
    with pytest.raises(InputError, match=words):
        call(model)


def test_a_damaged_or_newer_model_is_refused(model, tmp_path):
    path = tmp_path / "model.h5"
    model.save(path)
    with h5py.File(path, "r+") as file:
        file["svm_vectors"][0, 0] = np.nan
    with pytest.raises(InputError, match="damaged"):
        PortraitClassifier.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["facts_json"] = file.attrs["facts_json"].replace(
            '"model_version": 1', '"model_version": 9'
        )
    with pytest.raises(InputError, match="version 9"):
        PortraitClassifier.load(path)


def test_only_training_and_arma_need_the_extra(model, tmp_path):
    model.save(tmp_path / "model.h5")
    script = """
import sys
sys.modules["sklearn"] = sys.modules["statsmodels"] = None
import numpy as np, sustat
x = np.sin(np.arange(400) / 4)
print(sustat.PortraitClassifier.load("model.h5").predict([x]).shape, sustat.forecast(x, 2).values.shape)
for call in (lambda: sustat.PortraitClassifier().fit([x, x], [0, 1]), lambda: sustat.forecast(x, 1, "portrait")):
    try:
        call()
    except sustat.InputError as error:
        print(error)
"""
    shapes, training, choosing = run_process([sys.executable, "-c", script], cwd=tmp_path).out.splitlines()
    assert shapes == "(1,) (2,)"
    assert "needs scikit-learn, which the `models` extra" in training
    assert "needs statsmodels, which the `models` extra" in choosing


def training_flags(folder):
    for kind in KINDS:
        np.save(folder / f"{kind}.npy", regime(kind, 600, seed=9))
    np.save(folder / "day.npy", day())
    return ["day.npy", "--width", 30, *(f"--train={kind}={kind}.npy" for kind in KINDS)]


def test_the_command_trains_labels_segments_and_reports(cli, tmp_path):
    assert cli("classify", *training_flags(tmp_path), "--dry-run").status == 0
    assert cli("classify", *training_flags(tmp_path), "-o", "model.h5").status == 0
    assert cli("segment", "day.npy", "--n-changes", 2, "-o", "cuts.h5").status == 0
    done = cli("classify", "day.npy", "--model", "model.h5", "--segments", "cuts.h5", "--json")
    assert done.status == 0
    assert sustat.load("day.classify.h5").label.tolist() == ["saw", "calm", "ripple"]
    PortraitClassifier.load("model.h5").save("alone.h5")
    for name in ("day.classify.h5", "alone.h5"):
        for command in ("plot", "report", "export"):
            assert cli(command, name).status == 0
    for flags, words in [
        ([], "nothing to learn"),
        (["--model", "cuts.h5"], "holds no model"),
        (["--model", "model.h5", "--width", 9], "trained already"),
        (["--model", "model.h5", "--segments", "model.h5"], "no change points"),
        (["--train", "calm.npy"], "LABEL=FILE"),
    ]:
        done = cli("classify", "day.npy", "-o", "bad.h5", *flags)
        assert (done.status, words in done.err) == (2, True)


def test_events_train_on_a_magnitude_and_times_are_true_across_a_gap(cli):
    x = np.concatenate([regime("saw", 400), regime("calm", 400)]) + 5
    times = np.concatenate([np.arange(400), 1000 + np.arange(400)]) / 10
    pd.DataFrame({"time": times, "x": 0.6 * x, "y": 0.8 * x}).to_csv("two.csv", index=False)
    Path("events.tsv").write_text("onset\tduration\tlabel\n0\t20\tsaw\n100\t20\tcalm\n")
    flags = ["two.csv", "--labels", "events.tsv", "--width", "3s"]
    assert "--magnitude" in cli("classify", *flags).err
    assert cli("classify", *flags, "--magnitude").status == 0
    result = sustat.load("two.classify.h5")
    assert result.marks() == [(0, 400, "saw"), (400, 800, "calm")]
    np.testing.assert_allclose(result.tables()["labels"]["onset"], [0, 9, 18, 27, 100, 109, 118, 127])


def test_ranks_and_threads_give_the_same_bits(cli, tmp_path):
    flags = ["classify", *training_flags(tmp_path)]
    assert cli(*flags, "-o", "one.h5", "--threads", 1).status == 0
    assert run_sustat(*flags, "-o", "two.h5", "--threads", 2, ranks=2, cwd=tmp_path).status == 0
    assert_same_datasets("one.h5", "two.h5")
