"""Elastic shape distances between cell outlines.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from typing import TYPE_CHECKING, Any

from .curves.morph import geodesic
from .curves.pair import align, distance, match
from .errors import InputError
from .progress import Cancelled

if TYPE_CHECKING:
    from .analysis.classifier import ShapeClassifier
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
    from .io.outline_files import read_outlines, write_outlines
    from .io.saved.classifier_file import read_classifier, write_classifier
    from .io.saved.model_file import read_model, write_model
    from .measures.registry import measure_outlines
    from .motion.between import interpolate_outlines
    from .motion.edge_motion import edge_motion
    from .motion.lags import lag_correlation
    from .outlines.collection import Outlines
    from .outlines.extract import extract_outlines
    from .pairwise.distance_matrix import distance_matrix
    from .pairwise.neighbor_search import nearest_neighbors
    from .samples.writing import write_sample
    from .study.study import Study

# These are imported when they are first used, as their libraries take seconds to load.
_MODULES = {
    "ShapeClassifier": ".analysis.classifier",
    "cluster": ".analysis.clusters",
    "shape_changes": ".analysis.dynamics",
    "compare_measures": ".analysis.effects",
    "shape_map": ".analysis.embedding",
    "compare_groups": ".analysis.groups",
    "mean_shape": ".analysis.mean",
    "medoid": ".analysis.mean",
    "shape_modes": ".analysis.modes",
    "outlier_scores": ".analysis.outliers",
    "fit_model": ".analysis.survey",
    "compare_segmentations": ".curation.comparison",
    "read_classifier": ".io.saved.classifier_file",
    "write_classifier": ".io.saved.classifier_file",
    "read_model": ".io.saved.model_file",
    "write_model": ".io.saved.model_file",
    "read_outlines": ".io.outline_files",
    "write_outlines": ".io.outline_files",
    "interpolate_outlines": ".motion.between",
    "edge_motion": ".motion.edge_motion",
    "lag_correlation": ".motion.lags",
    "Outlines": ".outlines.collection",
    "extract_outlines": ".outlines.extract",
    "measure_outlines": ".measures.registry",
    "distance_matrix": ".pairwise.distance_matrix",
    "nearest_neighbors": ".pairwise.neighbor_search",
    "write_sample": ".samples.writing",
    "Study": ".study.study",
}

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
    "edge_motion",
    "extract_outlines",
    "fit_model",
    "geodesic",
    "interpolate_outlines",
    "lag_correlation",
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
    "write_sample",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(_MODULES[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
