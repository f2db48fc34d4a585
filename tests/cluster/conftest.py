import os
import secrets
import shutil
import subprocess

import numpy as np
import pytest

from sustat.kernels.synthetic import eeg_like
from tests.support import run_process, run_sustat, unavailable

# A few seconds of work, so that a signal can arrive in the middle.
SWEEP = ["--windows", "100:6000:100", "--step", "10", "--fragments", "30000", "--bins", "256"]


def require(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        unavailable(f"{', '.join(missing)} not installed; .ci/run names the Debian packages")


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    """The arguments of a job, and its result on one process."""
    folder = tmp_path_factory.mktemp("sweep")
    np.save(folder / "in.npy", np.column_stack([eeg_like(1_500_000, seed) for seed in range(16)]))
    arguments = [str(folder / "in.npy"), *SWEEP]
    assert run_sustat("sus", *arguments, "-o", folder / "expected.h5").status == 0
    return arguments, folder / "expected.h5"


@pytest.fixture(scope="module")
def new_namespace():
    """Makes network namespaces with only a loopback device, and removes them afterwards."""
    require("ip", "nsenter")
    made = []

    def make():
        name = f"sustat-{secrets.token_hex(4)}"
        if os.geteuid() != 0 or run_process(["ip", "netns", "add", name]).status:
            pytest.skip("no right to make a network namespace")
        made.append(name)
        subprocess.run(["ip", "-n", name, "link", "set", "lo", "up"], check=True)
        return name

    yield make
    for name in made:
        subprocess.run(["ip", "netns", "delete", name], check=True)
