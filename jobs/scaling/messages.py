"""Run on two ranks, this prints what rank 0 spends on taking a result and answering it."""

import json
import time

import numpy as np

from sustat.engine import launch
from sustat.engine.crew import Outcome
from sustat.engine.scheduler import OUTCOME, TASK, Mail
from sustat.engine.tasks import Task
from sustat.engine.team import Team

SMALL, LARGE, ROUNDS = 64, 1 << 20, 100


def _seconds(team: Team, mail: Mail, size: int) -> float:
    task, spent = Task(np.arange(64), 1.0), []
    for _ in range(ROUNDS):
        if team.rank:
            mail.report(OUTCOME, Outcome(task, np.zeros(size, np.uint8), None, 0.0, 0.0))
        started = time.perf_counter()
        while not mail.receive():
            started = time.perf_counter()
        if not team.rank:
            mail.post(1, TASK, task)
        spent.append(time.perf_counter() - started)
    return float(np.median(spent))


def main() -> None:
    team = Team(launch.world())
    mail = Mail(team)
    small, large = _seconds(team, mail, SMALL), _seconds(team, mail, LARGE)
    mail.flush()
    team.close(None)
    if not team.rank:
        print(json.dumps({"per_message": small, "per_byte": max(0.0, large - small) / LARGE}))


if __name__ == "__main__":
    main()
