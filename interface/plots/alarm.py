"""The figure of an alarm result: the vote, one channel's curves, and the map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sustat.plots.channels import draw_map, peaks_kept
from sustat.plots.figures import ACCENT, MAIN, MUTED, time_axis
from sustat.results.alarm import AlarmResult

KNOWN = "#1b8a5a"


def draw(figure: Figure, result: AlarmResult, channel: int | None) -> None:
    if channel is None:
        channel = int(np.argmax(result.event_share.sum(axis=0)))
    several = len(result.channel) > 1
    heights = [1.5] * several + [1.9, 1.5] + [min(3.6, 0.8 + 0.12 * len(result.channel))] * several
    figure.set_size_inches(10, sum(heights) + 1.4)
    axes = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    figure.suptitle(f"Alarms in {result.provenance['input_name']}", fontweight="bold")
    in_force = np.maximum(np.searchsorted(result.in_force_after, result.sample) - 1, 0)
    if several:
        _curve(axes[0], result, result.firing, result.votes_needed[in_force] - 0.5, "the vote")
        axes[0].set(title="Channels that fire", ylabel="channels")
        draw_map(
            axes[-1], result, highest=max(2.0, float(np.nanquantile(np.r_[0, result.score.ravel()], 0.99)))
        )
    score, count = axes[several : several + 2]
    _curve(score, result, result.score[channel], np.ones(len(in_force)), "fires above")
    score.set(title=f"Score of channel {result.channel[channel]}", ylabel="score")
    critical = result.baseline_sus[in_force, channel] * result.pairs_per_window
    _curve(count, result, result.count[channel], critical, "the thesis's count")
    count.set(title=f"Its pairs beyond the baseline's SUS, of {result.pairs_per_window}", ylabel="pairs")
    for position, panel in enumerate(axes[: len(axes) - several]):
        _shade(panel, result, labelled=position == 0)
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    to_time, label = time_axis(result)
    axes[-1].set(xlabel=label, xlim=tuple(to_time([0, result.provenance["input_samples"]])))


def _curve(axes: Axes, result: AlarmResult, values: NDArray[Any], level: NDArray[Any], name: str) -> None:
    to_time, _ = time_axis(result)
    shown, firsts = peaks_kept(values)
    times = to_time(result.sample[firsts])
    axes.plot(times, shown, color=MAIN, linewidth=1)
    axes.plot(times, level[firsts], "k--", linewidth=0.9, drawstyle="steps-post", label=name)


def _shade(axes: Axes, result: AlarmResult, labelled: bool) -> None:
    to_time, _ = time_axis(result)
    kinds = [
        ("baseline", np.unique(result.baselines, axis=0), MUTED, 0.2, 0.0),
        ("alarm", result.events, ACCENT, 0.25, 0.0),
    ]
    kinds += [("known event", result.known_events, KNOWN, 1.0, 0.94)] if result.has_known else []
    for name, spans, color, alpha, bottom in kinds:
        if len(spans):
            bars = [(start, stop - start) for start, stop in to_time(spans).tolist()]
            style: dict[str, Any] = {"color": color, "alpha": alpha, "label": name if labelled else None}
            axes.broken_barh(
                bars, (bottom, 1 - bottom), transform=axes.get_xaxis_transform(), linewidth=0.8, **style
            )
