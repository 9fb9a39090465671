"""A fitted classifier in a file. docs/reference/formats.md describes the format."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel

from ...analysis.contents import NO_NEEDS, Needs
from ...analysis.descriptors import ingredient_of_column
from ...analysis.kernel_machine import KernelMachine
from ...curves.polygon import clean
from ...errors import InputError
from ...measures.registry import MEASURES
from ..file_errors import naming_file_in_errors
from .archive import checked, read_archive, write_archive

if TYPE_CHECKING:
    from ...analysis.classifier import ShapeClassifier

SUFFIX, KIND, VERSION = ".elclassifier", "elastic-shapes classifier", 2


class _Contents(BaseModel):
    needs: Needs = NO_NEEDS  # version 1 had none


def write_classifier(
    classifier: "ShapeClassifier", path: str | os.PathLike[str], *, force: bool = False
) -> None:
    """Save a fitted `ShapeClassifier`, without pickle. `force` overwrites a file that exists."""
    if not hasattr(classifier, "machine_"):
        raise InputError("This classifier has not learnt anything yet. Call its fit first.")
    arrays = asdict(classifier.machine_) | {"area_range": classifier.area_range_}
    arrays |= {f"landmark_{k}": each for k, each in enumerate(classifier.landmarks_, 1)}
    content = {
        "classes": classifier.classes_.tolist(),
        "landmarks": len(classifier.landmarks_),
        "measures": classifier.measures_,
        "ingredients": list(classifier.ingredients),
        "class_weight": classifier.class_weight,
        "seed": int(classifier.seed),
        "needs": asdict(classifier.needs_),
    }
    write_archive(Path(path), KIND, VERSION, content, arrays, force)


def read_classifier(path: str | os.PathLike[str]) -> "ShapeClassifier":
    """Open a classifier that `write_classifier`, napari or `elastic-shapes train` saved."""
    from ...analysis.classifier import ShapeClassifier

    with naming_file_in_errors(Path(path)):
        manifest, arrays = read_archive(Path(path), KIND, VERSION)
        classifier = ShapeClassifier(
            ingredients=tuple(manifest["ingredients"]),
            class_weight=manifest["class_weight"],
            seed=manifest["seed"],
        )
        classifier.classes_ = np.array(manifest["classes"])
        classifier.measures_ = list(manifest.get("measures", ()))  # version 1 had none
        classifier.needs_ = needs = checked(_Contents, manifest, Path(path)).needs
        for name in {*classifier.measures_, *needs.unknown_columns()} - MEASURES.keys():
            raise InputError(f"It needs the measure {name!r}. Upgrade napari-elastic-shapes.")
        classifier.area_range_ = arrays["area_range"].reshape(2)
        classifier.landmarks_ = [arrays[f"landmark_{k + 1}"] for k in range(manifest["landmarks"])]
        for outline in classifier.landmarks_:
            clean(outline, "One of its outlines")
        parts = {item.name: arrays[item.name] for item in fields(KernelMachine)}
        columns, classes = (
            len(ingredient_of_column(manifest["landmarks"], classifier.measures_))
            + len(needs.columns),
            len(classifier.classes_),
        )
        fits, centres = len(parts["scales"]), len(parts["centres"])
        shapes: list[tuple[int, ...]] = [
            (columns,),
            (columns,),
            (fits, columns),
            (centres, columns),
        ]
        shapes += [(fits, centres, classes), (classes,)]
        for (name, part), shape in zip(parts.items(), shapes, strict=True):
            if part.shape != shape or not np.isfinite(part).all():
                raise ValueError(f"its {name} do not fit the rest")
        classifier.machine_ = KernelMachine(**parts)
        return classifier
