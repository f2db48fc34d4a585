"""Running a job from Python."""

from collections.abc import Callable
from typing import Any

from sustat.engine.job import Job, announce, execute, identify, open_shared
from sustat.engine.recording import Recording
from sustat.engine.result_data import ResultData
from sustat.engine.session import Session


def run_job(
    build: Callable[[Recording], Job],
    data: Any,
    *,
    channels: Any,
    rate: float | None,
    threads: int | None,
    comm: Any,
) -> ResultData:
    """Open `data`, build the job for it and run it. With `comm`, every rank gets the result or the error."""
    with Session(comm, threads) as session:
        job = build(open_shared(session, data, channels=channels, rate=rate))
        announce(job, session)
        result = session.team.broadcast(execute(job, session, identify(job, session)))
    assert result is not None
    return result
