"""Elastic shape distances between cell outlines.

The names in `__all__` are the public interface. Everything else may change.
"""

from importlib.metadata import version as _version

from .analysis.outliers import outlier_scores
from .curves.morph import geodesic
from .curves.pair import Alignment, Match, align, distance, match
from .errors import InputError
from .io.files import read_outlines, write_outlines
from .outlines.collection import Outlines
from .outlines.extract import extract_outlines
from .pairwise.matrix import distance_matrix

__version__ = _version("napari-elastic-shapes")

__all__ = [
    "Alignment",
    "InputError",
    "Match",
    "Outlines",
    "align",
    "distance",
    "distance_matrix",
    "extract_outlines",
    "geodesic",
    "match",
    "outlier_scores",
    "read_outlines",
    "write_outlines",
]
