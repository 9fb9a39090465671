"""napari's File > Open and File > Save, for outlines."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.utils.notifications import show_warning
from napari_builtins.io import napari_get_reader, napari_write_shapes

from ..advice import with_controls
from ..disk.writing import replacing, spare_inputs
from ..errors import InputError, OutlineError
from ..io.batch.reading import read_batch
from ..io.formats.registry import format_to_read
from ..io.outline_files import outlines_of, write_outlines
from ..io.polygons import Reading, whole_number
from ..io.tables.results import sidecar_of
from ..measures.columns import own_columns, with_measures
from ..outlines.collection import Outlines, describe_skipped, records_of
from ..outlines.findings import Findings, Found
from ..outlines.label_image import plane_identity
from ..outlines.outline import FLAGS, describe_flags, spacing_of
from ..study.model.cell import Drawing
from .links.outline_features import ID, OWN_COLUMNS
from .links.outline_link import OutlineLink
from .polygons import OUTLINE_METADATA, OUTLINE_STYLE, as_keywords, drawable

LayerData = tuple[Any, dict[str, Any], str]
REWRITTEN = ["frame", "slice", "area", "perimeter", "flags", "decision", "outlier_score"]
NAPARI_HEADERS = b"index,shape-type,vertex-index,axis-0,", b"index,axis-0,axis-1"
SHARED_SUFFIXES = ".csv", ".zip"  # which may hold something for napari's own reader
IMAGE_SUFFIXES = ".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp"


class NotSaved(RuntimeError):
    """Not an InputError: napari takes any ValueError for a missing writer, and hides its words."""


def _is_napari_csv(path: Path) -> bool:
    with path.open("rb") as stream:
        return path.suffix == ".csv" and stream.read(100).startswith(NAPARI_HEADERS)


def _holds_outlines(path: Path) -> bool:
    """Label images and napari's own CSV are left to napari."""
    file_format = format_to_read(path)
    if file_format is None or file_format.detect is None:
        return False
    try:
        return not _is_napari_csv(path) and file_format.detect(path)
    except Exception:  # whatever cannot even be looked into is not ours to claim
        return False


def outline_reader(path: str | list[str]) -> Any:
    """napari offers a reader by the file's name alone, and tries no other if it declines."""
    paths = [Path(name) for name in ([path] if isinstance(path, str) else path)]
    others = [each for each in paths if not _holds_outlines(each)]
    if not others:
        return read_layers
    if all(each.suffix.lower() in SHARED_SUFFIXES for each in others):
        return _read_with_napari
    return None


def _in_counting_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def _images_in_zip(path: str) -> list[str]:
    """napari's reader opens no zip as a whole, but does open the paths of its members."""
    with zipfile.ZipFile(path) as archive:
        members = sorted(archive.namelist(), key=_in_counting_order)
    return [
        f"{path}/{member}"
        for member in members
        if member.lower().endswith(IMAGE_SUFFIXES) and not Path(member).name.startswith(".")
    ]


def _read_with_napari(path: str | list[str]) -> list[Any]:
    """Hand napari's own reader each file that holds no outlines."""
    layers: list[Any] = []
    for name in [path] if isinstance(path, str) else path:
        if _holds_outlines(Path(name)):
            layers += read_layers(name)
            continue
        try:
            source = _images_in_zip(name) if name.lower().endswith(".zip") else name
            layers += napari_get_reader(source)(source)
        except Exception as error:  # each of its decoders has errors of its own
            raise InputError(
                f"{name} holds no outlines, and napari's own reader cannot open it ({error}). "
                "Choose another reader or, if it is a zip, unpack it."
            ) from error
    return layers


def _layer(outlines: Outlines, name: str) -> LayerData:
    table = outlines.table
    axes = []
    if "slice" in table and table["slice"].fillna(0).any():
        axes = ["frame", "slice"]
    elif table["frame"].any():
        axes = ["frame"]
    places = table[axes].fillna(0).to_numpy(int)
    spacing = spacing_of(records_of(outlines)[0].linear)
    keywords = as_keywords(
        [drawable(points / spacing, place) for points, place in zip(outlines, places, strict=True)]
    )
    features = table.drop(columns=list(FLAGS))
    features["quality"] = [describe_flags(row) for row in table[list(FLAGS)].to_dict("records")]
    features = with_measures(features, records_of(outlines))
    keywords |= OUTLINE_STYLE | {
        "name": name,
        "features": features,
        "scale": (1,) * len(axes) + spacing,
        "metadata": {OWN_COLUMNS: [*REWRITTEN, *own_columns(features.columns)], **OUTLINE_METADATA},
    }
    return keywords.pop("data"), keywords, "shapes"


def read_layers(path: str | list[str]) -> list[LayerData]:
    layers = []
    for name in [path] if isinstance(path, str) else path:
        outlines = outlines_of(read_batch([name], Reading()), Reading())
        remarks = " ".join([*outlines.notes, describe_skipped(outlines.skipped["reason"])]).strip()
        if not outlines:
            raise InputError(f"{name} has no closed outlines. {with_controls(remarks)}")
        if remarks:
            show_warning(f"{Path(name).name}: {with_controls(remarks)}")
        layers.append(_layer(outlines, Path(name).stem))
    return layers


def _labelled_rows(features: pd.DataFrame, drawings: list[Drawing]) -> list[dict[str, Any]]:
    """Each shape's features, with its own label if the labels tell the shapes apart."""
    features = features.drop(columns=[ID, *own_columns(features.columns)], errors="ignore")
    rows = features.to_dict("records") or [{} for _ in drawings]
    labels = [whole_number(row.get("label")) for row in rows]
    identities = {(label, shape.place) for label, shape in zip(labels, drawings, strict=True)}
    if None in labels or len(identities) < len(drawings):
        labels = list(range(1, len(drawings) + 1))
        for row in rows:
            if "label" in row:
                row.setdefault("name", row["label"])
    return [row | {"label": label} for row, label in zip(rows, labels, strict=True)]


def _outlines_in(data: list[np.ndarray], attributes: dict[str, Any]) -> Outlines:
    drawings = [Drawing(*shape) for shape in zip(attributes["shape_type"], data, strict=True)]
    stack = np.max([shape.place for shape in drawings], axis=0) + 1 if drawings else ()
    linear = np.diag(np.abs(np.array(attributes["scale"][-2:], float)))
    unedited = OutlineLink.unedited_outlines(attributes, data)
    findings = Findings()
    for position, row in enumerate(_labelled_rows(attributes["features"], drawings)):
        drawing = drawings[position]
        found = Found(row | plane_identity(drawing.place, stack))
        try:
            found.outline = (unedited.get(position) or drawing.outline()).transformed(linear)
        except OutlineError as error:
            found.reason = error.reason
        findings.objects.append(found)
    return Outlines(findings)


def _write_shapes(path: str, data: list[np.ndarray], attributes: dict[str, Any]) -> None:
    spare_inputs([Path(path), sidecar_of(Path(path))], OutlineLink.input_files())
    crowd = OutlineLink.all_of_crowd(attributes)
    outlines = _outlines_in(data, attributes) if crowd is None else crowd
    if crowd is not None or outlines.skipped.empty:
        write_outlines(outlines, path, force=True)  # napari's dialog has already asked
        return
    reasons = "; ".join(outlines.skipped["reason"].unique())
    cause = f"{len(outlines.skipped)} of the {len(data)} shapes cannot be outlines ({reasons})"
    if Path(path).suffix != ".csv":
        raise InputError(
            f"{cause}, and this format holds outlines only. Save as .csv, which keeps every "
            "shape, or remove those shapes."
        )
    with replacing(Path(path)) as scratch:
        napari_write_shapes(str(scratch), data, attributes)
    show_warning(
        f"{cause}, so {Path(path).name} is in napari's own format. It keeps every shape, in "
        "pixels and without features."
    )


def write_layers(path: str, layers: list[LayerData]) -> list[str]:
    """Write one Shapes layer, with all its shapes or not at all."""
    if len(layers) > 1:  # the manifest admits a Tracks layer only to rank behind napari's writer
        raise NotSaved(f"{Path(path).name} cannot hold tracks. Select the Shapes layer alone.")
    data, attributes, _ = layers[0]
    try:
        _write_shapes(path, data, attributes)
    except InputError as error:
        raise NotSaved(f"{Path(path).name} was not written. {error}") from None
    return [path]
