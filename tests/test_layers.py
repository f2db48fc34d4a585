import ast
from pathlib import Path

import pytest

import sustat

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "interface": {"interface", "jobs", "engine"},
    "jobs": {"jobs", "engine", "kernels"},
    "engine": {"engine"},
    "kernels": {"kernels"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import, which this test cannot follow"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_layers_import_only_downwards(layer):
    for path in (ROOT / layer).rglob("*.py"):
        for package, folder, *_ in (f"{name}.".split(".") for name in imports(path)):
            if package == "sustat":
                assert (folder if folder in MAY_IMPORT else "interface") in MAY_IMPORT[layer], path
            assert layer != "kernels" or package not in ("mpi4py", "h5py", "pathlib"), path
            assert layer != "engine" or package != "numba", path


def test_every_public_name_exists_and_is_documented():
    for name in sustat.__all__:
        assert getattr(sustat, name).__doc__, name
