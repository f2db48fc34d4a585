"""Checking the settings of portraits, and that the optional libraries are there."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any

from sustat.engine.errors import InputError
from sustat.engine.result_data import ResultData
from sustat.engine.settings import length, one_of, real_number, whole_number
from sustat.kernels.portrait.features import METHODS
from sustat.kernels.portrait.harmonics import count_harmonics
from sustat.kernels.portrait.picture import LATITUDES, LONGITUDES
from sustat.kernels.portrait.sphere import count_cells, default_degree

WIDTH = 150
MOST_DIMENSIONS = 8
LARGEST_BASIS = 20_000_000  # cells × harmonics
PACKAGES = {"sklearn": "scikit-learn", "statsmodels": "statsmodels"}


def require_library(module: str, purpose: str) -> None:
    """Also imports it now, before the engine limits its threads."""
    try:
        import_module(module)
    except ImportError as error:
        package = PACKAGES[module.partition(".")[0]]
        raise InputError(
            f"{purpose} needs {package}, which the `models` extra installs. "
            f'Run `pip install ".[models]"` in the checkout of sustat, or `pip install {package}`'
        ) from error


def checked_sphere(width: int, dimension: Any, degree: Any) -> tuple[int, int]:
    dimension = whole_number(3 if dimension is None else dimension, "dimension", 3, MOST_DIMENSIONS)
    degree = default_degree(dimension) if degree is None else whole_number(degree, "degree", 1, 100)
    if width < dimension:
        raise InputError(
            f"a width of {width} has no {dimension} components. Give a width of a period or more"
        )
    cells, terms = count_cells(dimension, degree), count_harmonics(dimension, degree)
    if cells * terms > LARGEST_BASIS:
        raise InputError(
            f"degree {degree} in dimension {dimension} makes {terms} harmonics on {cells} cells, which is too "
            f"many. Give a lower degree, such as {default_degree(dimension)}"
        )
    return dimension, degree


def add_map_axes(data: ResultData) -> None:
    data.add("latitude", LATITUDES, "latitude", "towards the third component", "degrees")
    data.add("longitude", LONGITUDES, "longitude", "from the first component towards the second", "degrees")
    data.add("angle", ["latitude", "longitude"], "angle", "coordinate on the sphere")


@dataclass(frozen=True)
class Plan:
    """How a classifier is trained; lengths are in samples."""

    method: str
    width: int
    dimension: int
    degree: int
    stretch: int
    cost: float

    @property
    def shortest(self) -> int:
        """Samples that give enough delay vectors to span the components."""
        return self.width + self.dimension

    @property
    def piece_seconds(self) -> float:
        return 1e-3 + 1e-10 * self.width**2 * (self.stretch + 4 * self.width)

    def memory(self, workers: int) -> float:
        basis = count_cells(self.dimension, self.degree) * count_harmonics(self.dimension, self.degree)
        return 48.0 * basis + 32.0 * workers * self.width * (self.stretch + self.width)


def checked_plan(given: dict[str, Any], rate: float | None) -> Plan:
    """None stands for a default."""
    given = {name: value for name, value in given.items() if value is not None}
    width = length(given.get("width", WIDTH), "width", rate)
    dimension, degree = checked_sphere(width, given.get("dimension"), given.get("degree"))
    return Plan(
        one_of(given.get("method", "portrait"), "method", list(METHODS)),
        width,
        dimension,
        degree,
        length(given.get("stretch", 3 * width), "stretch", rate, least=width + dimension),
        real_number(given.get("cost", 1.0), "cost", 0.0, 1e6),
    )
