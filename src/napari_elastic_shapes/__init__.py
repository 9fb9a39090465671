"""Elastic shape distances between cell outlines.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING, Any

from .analysis.clusters import cluster
from .analysis.dynamics import shape_changes
from .analysis.effects import compare_measures
from .analysis.embedding import shape_map
from .analysis.groups import compare_groups
from .analysis.mean import mean_shape, medoid
from .analysis.modes import shape_modes
from .analysis.outliers import outlier_scores
from .analysis.survey import fit_model
from .curation.comparison import compare_segmentations
from .curves.morph import geodesic
from .curves.pair import align, distance, match
from .errors import InputError
from .io.classifier_file import read_classifier, write_classifier
from .io.model_file import read_model, write_model
from .io.outline_files import read_outlines, write_outlines
from .outlines.collection import Outlines
from .outlines.extract import extract_outlines
from .outlines.measures import measure_outlines
from .pairwise.distance_matrix import distance_matrix
from .pairwise.neighbor_search import nearest_neighbors
from .progress import Cancelled
from .study.study import Study

if TYPE_CHECKING:
    from .analysis.classifier import ShapeClassifier

__version__ = _version("napari-elastic-shapes")

__all__ = [
    "Cancelled",
    "InputError",
    "Outlines",
    "ShapeClassifier",
    "Study",
    "align",
    "cluster",
    "compare_groups",
    "compare_measures",
    "compare_segmentations",
    "distance",
    "distance_matrix",
    "extract_outlines",
    "fit_model",
    "geodesic",
    "match",
    "mean_shape",
    "measure_outlines",
    "medoid",
    "nearest_neighbors",
    "outlier_scores",
    "read_classifier",
    "read_model",
    "read_outlines",
    "shape_changes",
    "shape_map",
    "shape_modes",
    "write_classifier",
    "write_model",
    "write_outlines",
]


def __getattr__(name: str) -> Any:
    if name == "ShapeClassifier":  # only now, as scikit-learn is slow to import
        from .analysis.classifier import ShapeClassifier

        return ShapeClassifier
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
