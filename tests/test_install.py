import os
import shutil
import site
import sys
from pathlib import Path

from tests.support import run_process

ROOT = Path(__file__).parents[1]
PACKAGES = ("interface", "jobs", "engine", "kernels")


def test_an_installed_wheel_is_complete_and_runs_the_demo_elsewhere(tmp_path):
    """It borrows this environment's dependencies, but not the link to the checkout."""
    source, target = tmp_path / "source", tmp_path / "installed"
    for name in PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-compile"]
    built = run_process([*pip, "--target", target, source])
    assert built.status == 0, built.err
    for name in PACKAGES:
        home = target / "sustat" / ("" if name == "interface" else name)
        files = [path.relative_to(source / name) for path in (source / name).rglob("*") if path.is_file()]
        assert [file for file in files if not (home / file).exists()] == []
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    done = run_process([sys.executable, "-S", target / "bin/sustat", "demo"], tmp_path, {"PYTHONPATH": path})
    assert done.status == 0, done.err
    assert (tmp_path / "demo/sus.png").stat().st_size > 10_000
