"""The peers' stored outputs, through public arguments."""

import json

import numpy as np
import pytest

import sustat


def runs(shared, name):
    case = json.loads((shared / "reference" / f"{name}.json").read_text())
    return [(case["input"], run["params"], run["output"]) for run in case["runs"]]


@pytest.mark.parametrize("name", ["multivariate", "ties_kernels", "variance_bootstrap"])
def test_np_mojo(shared, name):
    for data, given, output in runs(shared, f"npmojo_{name}"):
        result = sustat.detect(
            np.array(data["x"]),
            window=given["G"],
            lags=given["lag"],
            kernel=given["kernel.f"],
            kernel_parameter=given.get("kern.par", "mean" if given.get("use.mean") else None),
            standardize=given.get("scale.data"),
            threshold=output["threshold"],
            **{name: given.get(name) for name in ("criterion", "eta", "epsilon")},
        )
        assert result.kernel_parameter == pytest.approx(output["kern_par"], rel=1e-10)
        np.testing.assert_allclose(result.score, [0, *output["statistic"][:-1]], rtol=0, atol=1e-10)
        assert result.change_points.tolist() == output["changepoints"]


def test_the_eta_criterion_reports_no_peak_below_the_threshold(shared):
    data, _, output = runs(shared, "npmojo_ties_kernels")[2]
    heights = [output["statistic"][point - 1] for point in output["changepoints"]]
    settings = {"window": 60, "lags": 1, "kernel": "laplace", "criterion": "eta", "eta": 0.25}
    result = sustat.detect(np.array(data["x"]), threshold=np.mean(heights), **settings)
    assert result.change_points.tolist() == [output["changepoints"][np.argmax(heights)]]


def test_merging_lags_keeps_the_highest_score_where_the_peer_keeps_the_lowest(shared):
    for data, given, output in runs(shared, "npmojo_multilag"):
        x, settings = np.array(data["x"]), {"window": 150, "threshold": 0.07}
        for lag in output["per_lag"]:
            alone = sustat.detect(x, lags=lag["lag"], **settings)
            assert alone.change_points.tolist() == lag["changepoints"]
            np.testing.assert_allclose(alone.change_score, lag["scores"], atol=1e-10)
        merged = sustat.detect(x, lags=given["lags"], merge=given["merge.type"], **settings)
        assert (merged.change_points.tolist(), merged.change_lag.tolist()) == ([302, 598], [0, 1])


def test_the_bootstrap_finds_the_peers_changes(shared):
    for data, given, output in runs(shared, "npmojo_variance_bootstrap")[:2]:
        result = sustat.detect(np.array(data["x"]), window=83, lags=given["lag"], alpha=0.1)
        assert result.change_points.tolist() == output["changepoints"]
        assert result.threshold == pytest.approx(output["threshold"], rel=0.25)


@pytest.mark.parametrize("name", ["univariate", "multivariate"])
def test_density_ratios(shared, name):
    for data, given, output in runs(shared, f"densratio_{name}"):
        x = np.array(data["x"]).reshape(len(data["x"]), -1)
        own, other = np.split(x, [data["split"]])
        settings = {"sigma": given["sigma"], "ridge": given.get("lambda_"), "mix": given.get("alpha", 0)}
        fit = sustat.density_ratio(
            own, other, given["method"], centres=own[output["centre_indices"]], **settings
        )
        if given["method"] == "KLIEP":
            assert fit.divergence > np.log(output["ratio"][: len(own)]).mean()
            assert fit(other).mean() == pytest.approx(1, abs=1e-12)
            continue
        np.testing.assert_allclose(fit(x), output["ratio"], rtol=0, atol=1e-10)
        np.testing.assert_allclose(fit.theta, output["theta"], rtol=0, atol=1e-10)
        # The peer divides the denominator's sum by the numerator's size.
        surplus = (1 - fit.mix) / 2 * np.sum(fit(other) ** 2) * (1 / len(own) - 1 / len(other))
        assert fit.divergence == pytest.approx(output["pe"] + surplus, abs=1e-10)
