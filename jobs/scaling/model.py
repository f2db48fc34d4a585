"""A model of the SUS job on more ranks than this machine has.

The real planner cuts the job. A sample of its tasks is really computed, checkpointed and merged, and those times
are replayed for all tasks. It assumes a core for each rank, a network as fast as this machine's memory, and a
file system that gives every rank what it gives one here.
"""

import math
import time
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from sustat.engine.checkpoint import Checkpoint
from sustat.engine.fingerprint import FILE_BLOCK
from sustat.engine.packing import pack
from sustat.engine.readers import open_recording
from sustat.engine.result_file import write_result
from sustat.engine.scheduler import LONGEST_POLL
from sustat.engine.session import Session
from sustat.engine.tasks import Task, group_units
from sustat.jobs.scaling.replay import replay
from sustat.jobs.scaling.studies import Study
from sustat.jobs.sus.channels import Channels, scan
from sustat.jobs.sus.job import SusJob
from sustat.jobs.sus.stage import SusArrays, SusStage
from sustat.kernels.synthetic import eeg_like

T = TypeVar("T")
PARTS = ("start-up", "first passes", "planning", "SUS", "assembling and writing")
SAMPLED_TASKS, SAMPLED_SECONDS = 24, 3.0
SAMPLED_CELLS = 1 << 23  # of the result, to time its assembly and writing
CHECK_INS = 12  # collective calls in a job


class Machine(NamedTuple):
    """Measured, in seconds."""

    start_alone: float  # a whole command with next to no work
    start_together: float  # the same on two ranks
    per_message: float
    per_byte: float
    pass_per_byte: float  # for the fingerprint and the scan together


def timed(function: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    value = function()
    return time.perf_counter() - started, value


class Model:
    def __init__(self, study: Study, machine: Machine, folder: Path) -> None:
        self.study, self.machine, self.folder = study, machine, folder
        # Every channel is the same generated one, so that any task of a day-long recording can be run.
        self._channel = eeg_like(study.samples, seed=0)
        self._job = self._job_of(study.channels)
        self._extremes = scan(open_recording(self._channel), Session.alone())
        self._finishing = self._time_finishing()

    def _job_of(self, channels: int) -> SusJob:
        repeated = np.broadcast_to(self._channel[:, np.newaxis], (self.study.samples, channels))
        return SusJob(open_recording(repeated), **self.study.settings)

    def _channels_of(self, job: SusJob) -> Channels:
        extremes = self._extremes * len(job.recording.channels)
        return Channels(job.recording, job.layout.settings.bins, Session.alone(), extremes)

    def _time_finishing(self) -> float:
        """For fewer channels, if the result is large, and scaled up."""
        layout = self._job.layout
        per_channel = math.prod(layout.shape[1:3]) * layout.most_fragments
        job = self._job_of(min(self.study.channels, max(1, SAMPLED_CELLS // per_channel)))
        arrays, channels = SusArrays(job.layout), self._channels_of(job)
        arrays.sus[:], arrays.pairs[:] = 0.1, 1
        seconds = min(
            timed(
                lambda: write_result(job.assemble(arrays, channels), self.folder / "model.h5", overwrite=True)
            )[0]
            for _ in range(2)
        )
        return seconds * self.study.channels / len(job.recording.channels)

    def _sample(self, stage: SusStage, tasks: list[Task]) -> tuple[list[float], Callable[[Task], float]]:
        """Measured over estimated time of some tasks; and rank 0's time for a result, by its estimated size."""
        checkpoint = Checkpoint(self.folder / "model.h5")
        checkpoint.open({}, resume=False, overwrite=True)
        checkpoint.begin_stage(stage.name)
        estimated, computed, served = [], [], []
        for index in np.random.default_rng(0).permutation(len(tasks))[:SAMPLED_TASKS]:
            units = tasks[index].units
            seconds, result = timed(lambda units=units: stage.compute(units))  # type: ignore[misc]
            started = time.perf_counter()
            checkpoint.add_task(units, result)
            stage.merge(units, result)
            served.append(time.perf_counter() - started + self.machine.per_byte * len(pack(result)))
            estimated.append(tasks[index].seconds)
            computed.append(seconds)
            if sum(computed) > SAMPLED_SECONDS and len(computed) >= 6:
                break
        checkpoint.close(remove=True)
        ratios = np.array(computed) / estimated
        # The spread is that of the sample; the mean is weighted by size, as the total is.
        ratios *= sum(computed) / sum(estimated) / ratios.mean()
        fixed = min(served) / 2
        per_second = (sum(served) - fixed * len(served)) / sum(estimated)
        return ratios.tolist(), lambda task: self.machine.per_message + fixed + per_second * task.seconds

    def predict(self, ranks: int) -> tuple[list[float], float]:
        """Seconds in each part; and the share of the SUS stage for which rank 0 is busy serving."""
        machine, latency = self.machine, LONGEST_POLL / 2
        stage = SusStage(self._job.layout, self._channels_of(self._job), SusArrays(self._job.layout))
        planning, tasks = timed(lambda: stage.plan(np.ones(stage.n_units, bool), ranks))
        ratios, serving = self._sample(stage, tasks)
        ratio = cycle(ratios)
        sus, served = replay(
            tasks, ranks, lambda task: task.seconds * next(ratio), serving, machine.per_message, latency
        )

        size = 2 * self.study.channels * self.study.samples
        blocks = np.arange(-(-size // FILE_BLOCK))
        reads = group_units(
            blocks, np.full(len(blocks), machine.pass_per_byte * size / len(blocks) / 2), ranks
        )
        one_pass, _ = replay(
            reads,
            ranks,
            lambda task: task.seconds,
            lambda _: machine.per_message,
            machine.per_message,
            latency,
        )

        # Launchers and collectives work down a tree, so each doubling adds what the first one did.
        doubling = max(0.0, machine.start_together - machine.start_alone) + CHECK_INS * machine.per_message
        start_up = machine.start_alone + doubling * math.log2(ranks)
        return [start_up, 2 * one_pass, planning, sus, self._finishing], served / sus
