"""The figure of a comparison of states."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sustat.plots.figures import time_axis
from sustat.results.states import StatesResult

MOST_STATES = 10  # that have a colour of their own


def draw(figure: Figure, result: StatesResult, channel: int | None) -> None:
    if channel is None:
        channel = int(np.argmax(np.nansum(result.distance / result.level, axis=(1, 2))))
    figure.set_size_inches(10, 6.6)
    layout = [["distributions", "distances"], ["time", "time"]]
    axes = figure.subplot_mosaic(layout, height_ratios=[3, 2])  # type: ignore[arg-type]
    figure.suptitle(
        f"States of {result.provenance['input_name']}, channel {result.channel[channel]}", fontweight="bold"
    )
    to_time, label = time_axis(result)
    middles = to_time(result.fragment_start + result.settings["fragment"] // 2)
    for state, name in enumerate(result.state[:MOST_STATES]):
        if len(values := result.values_of(state, channel)):
            axes["distributions"].ecdf(values, color=f"C{state}", label=f" {name[:24]} ({len(values)})")
        own = result.fragment_state == state
        axes["time"].plot(middles[own], result.sus[channel, own], ".", color=f"C{state}")
    axes["distributions"].set(
        title="Distributions of local SUS", xlabel="local SUS", ylabel="share of fragments"
    )
    if axes["distributions"].lines:
        axes["distributions"].legend(loc="lower right")
    axes["time"].set(title="Local SUS over time", xlabel=label, ylabel="SUS")
    _distances(axes["distances"], result, channel)


def _distances(axes: Axes, result: StatesResult, channel: int) -> None:
    shown = slice(MOST_STATES)
    names = [name[:16] for name in result.state[shown]]
    distance, level = (
        result.distance[channel, shown, shown].copy(),
        result.level[channel, shown, shown].copy(),
    )
    np.fill_diagonal(distance, result.half_distance[channel, shown])
    np.fill_diagonal(level, result.half_level[channel, shown])
    image = axes.imshow(distance / level, cmap="RdBu_r", vmin=-0.5, vmax=2.5, aspect="auto", alpha=0.7)
    for row, column in np.argwhere(np.isfinite(distance)):
        text = f"{distance[row, column]:.2f}\n({level[row, column]:.2f})"
        axes.text(column, row, text, ha="center", va="center", fontsize=8 if len(names) < 7 else 5)
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set_title("Distance (and level); on the diagonal, between halves")
    axes.figure.colorbar(image, ax=axes, label="distance ÷ level", ticks=[0, 1, 2])
