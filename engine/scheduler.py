"""Running a stage over ranks and threads: rank 0 deals tasks on demand, and computes too."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from sustat.engine.crew import Crew, Outcome
from sustat.engine.dealer import Dealer
from sustat.engine.tasks import Stage, Task
from sustat.engine.team import Team, portable, wait

TASK, END, OUTCOME, STOP, GOODBYE = range(5)
SHORTEST_POLL, LONGEST_POLL = 1e-4, 4e-3
SIGNAL_POLL = 0.1  # with no messages to look for, only a stop request needs noticing
STOP_GRACE = 3.0  # seconds that a stop waits for running tasks


class Mail:
    """Messages between rank 0 and the others, polled so that a waiting rank sleeps."""

    def __init__(self, team: Team) -> None:
        self._comm = team.comm
        self._sending: list[Any] = []
        self._pause = SHORTEST_POLL

    def post(self, rank: int, kind: int, content: Any = None) -> None:
        """Rank 0 never blocks in a send, since the receiver may be sending to it."""
        assert self._comm is not None
        request = self._comm.isend((kind, content), rank)
        if not request.Test():
            self._sending.append(request)

    def report(self, kind: int, content: Any = None) -> None:
        assert self._comm is not None
        self._comm.send((kind, self._comm.rank, content), 0)
        self._pause = SHORTEST_POLL  # an answer is on its way

    def receive(self) -> Any:
        if self._comm is None:
            return None
        # A probe may only pull a message off the wire, and leave it for the next probe to see.
        message = self._comm.improbe() or self._comm.improbe()
        if not message:
            return None
        self._pause = SHORTEST_POLL
        return message.recv()

    def pause(self) -> float:
        """How long to sleep before the next look: longer while nothing arrives."""
        if self._comm is None:
            return SIGNAL_POLL
        self._pause = min(2 * self._pause, LONGEST_POLL)
        return self._pause

    def flush(self) -> None:
        for request in self._sending:
            wait(request)


def lead(
    team: Team,
    stage: Stage,
    tasks: Sequence[Task],
    threads: Sequence[int],
    accept: Callable[[Outcome], None],
    stop_requested: Callable[[], bool],
) -> None:
    """Rank 0's part. Returns when all tasks are accepted, or soon after any rank is asked to stop."""
    dealer, crew, mail = Dealer(tasks, threads), Crew(stage.compute, threads[0]), Mail(team)
    deadline = float("inf")

    def hand_out(rank: int, task: Task) -> None:
        if rank == 0:
            crew.give(task)
        else:
            mail.post(rank, TASK, task)

    try:
        for rank, task in dealer.opening():
            hand_out(rank, task)
        while not dealer.finished and time.monotonic() < deadline:
            outcome = crew.take(0)
            message = (OUTCOME, 0, outcome) if outcome else mail.receive()
            kind, rank, outcome = message or (OUTCOME, 0, crew.take(mail.pause()))
            if kind == STOP or stop_requested():
                dealer.withdraw()
                deadline = min(deadline, time.monotonic() + STOP_GRACE)
            if outcome:
                if following := dealer.after_result(rank):
                    hand_out(rank, following)
                accept(outcome)
    finally:
        crew.dismiss()
        _send_home(team, mail)


def _send_home(team: Team, mail: Mail) -> None:
    for rank in range(1, team.size):
        mail.post(rank, END)
    present = team.size - 1
    while present:
        message = mail.receive()
        if message is None:
            time.sleep(mail.pause())
        elif message[0] == GOODBYE:
            present -= 1
    mail.flush()


def follow(team: Team, stage: Stage, threads: int, stop_requested: Callable[[], bool]) -> None:
    """The other ranks' part. Their errors travel to rank 0 as outcomes."""
    crew, mail = Crew(stage.compute, threads), Mail(team)
    told_to_stop = False
    while True:
        try:
            message = mail.receive()
            if message and message[0] == END:
                break
            if message:
                crew.give(message[1])
            elif outcome := crew.take(mail.pause()):
                if outcome.error:
                    outcome = outcome._replace(error=portable(outcome.error, team.rank))
                mail.report(OUTCOME, outcome)
            if stop_requested() and not told_to_stop:
                told_to_stop = True
                mail.report(STOP)
        except BaseException as error:  # leaving now would keep rank 0 waiting for ever
            mail.report(OUTCOME, Outcome(Task.none(), None, portable(error, team.rank), 0.0, 0.0))
    crew.dismiss()
    mail.report(GOODBYE)
