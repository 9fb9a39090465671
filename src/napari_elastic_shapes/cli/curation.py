"""`elastic-shapes repair` and `compare-segmentations`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from ..curation.comparison import MIN_OVERLAP, USUAL_OVERLAP, with_scores
from ..errors import InputError, some_of
from ..io.finding import field_name
from ..io.images.pairing import pair_by_name
from ..io.tables.results import check_result, sidecar_of
from ..settings import Comparison
from ..study.curating import side_by_side, suggesting
from ..study.curating.ranking import ranking_of
from ..study.derived.review import Reviewed
from ..study.model import tables
from ..study.model.source import Source
from ..study.storage import label_export
from ..study.study import Study
from .console import progress_bar, say
from .inputs import Inputs, put_result
from .options import Force, TableFile, Workers, output_option, with_settings

CHANGES_FILE = "repairs.csv"


def _label_sources(study: Study) -> Sequence[Source]:
    polygons = [source.name for source in study.compared if not source.has_labels]
    if polygons:
        raise InputError(
            f"{some_of(polygons)} holds polygons, and no label image. Give label images."
        )
    return study.compared


@with_settings()
def repair(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option(f"Folder for the repaired files and {CHANGES_FILE}.")],
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Split merged cells and join fragments, where the repair is sure.

    All inputs together say what a normal cell is, so give cells of one kind. Label images
    are written as TIFF. Polygons keep their format if that can be written, or else become GeoJSON.

    \b
    Examples:
      elastic-shapes repair masks/ --images raw/ -o repaired
      elastic-shapes repair RoiSet.zip -o repaired
    """
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Name a folder for the repaired files.")
    inputs.outputs += [output / CHANGES_FILE, sidecar_of(output / CHANGES_FILE)]
    if output.exists():
        check_result(output / CHANGES_FILE, force)
    with progress_bar() as progress:
        study = inputs.open(progress)
        sources = study.compared
        lacking = sum(source.image is None for source in sources)
        if inputs.images and lacking == len(sources):
            raise InputError("No mask has an image. Rename them, or leave out --images.")
        if inputs.images and lacking:
            inputs.account.append(f"{lacking} of the masks were repaired without an image.")
        document = study.document
        paths = label_export.paths_in(document, output, sources, force)
        review = study.computed(Reviewed.of(document), workers, progress).value
        inputs.account += review.notes
        ranking, changes = ranking_of(document, review), study.accept_confident(progress=progress)
        inputs.account += label_export.export_job(document, paths)(progress)
    say(suggesting.describe_repairs(changes, ranking))
    say(f"Wrote the repaired files to {output}.")
    put_result(changes, output / CHANGES_FILE, tables.provenance(study.document))
    inputs.finish()


def _paired(sources: Sequence[Source], references: Sequence[Source]) -> dict[Source, Source]:
    """By the whole name, or else as a mask is paired with its nuclei."""
    if len(sources) == len(references) == 1:
        return {sources[0]: references[0]}
    own, theirs = ({source.name: source for source in side} for side in (sources, references))
    alike = own.keys() & theirs.keys()
    names = {name: name for name in alike}
    names |= pair_by_name(own.keys() - alike, theirs.keys() - alike, loosely=True)
    pairs = {source: theirs[names[name]] for name, source in own.items() if name in names}
    if not pairs:
        raise InputError(
            f"No reference is named like any of the inputs: {references[0].name} against "
            f"{sources[0].name}, for example. The two files of each image need the same name. Put "
            "them in two folders, and rename one of them."
        )
    return pairs


def _describe_pairs(pairs: Mapping[Source, Source]) -> list[str]:
    """Which files were taken to show the same image, although their names differ."""
    unlike = [
        f"{own.name} with {other.name}"
        for own, other in pairs.items()
        if field_name(own.name) != field_name(other.name)
    ]
    return [f"Compared {some_of(unlike, 3)}."] if unlike else []


@with_settings(Comparison)
def compare_segmentations(
    *,
    inputs: Inputs,
    reference: Annotated[
        str,
        typer.Option(
            help="The other segmentation: a file, or a folder or pattern of files named alike.",
            show_default=False,
        ),
    ],
    output: TableFile = None,
    min_overlap: Annotated[float, typer.Option(help=MIN_OVERLAP.help)] = USUAL_OVERLAP,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Say which objects are matched, merged, split, spurious or missed, against a reference.

    \b
    Examples:
      elastic-shapes compare-segmentations cellpose/ --reference by_hand/ -o objects.csv
      elastic-shapes compare-segmentations masks/ --reference curated.elshapes -o changed.csv
    """
    min_overlap = MIN_OVERLAP.checked("min_overlap", min_overlap)
    if output:
        check_result(output, force)
    others = replace(inputs, names=[reference], metadata=None, account=[])
    others.images = others.nuclei = others.channels = others.tracks = None
    with progress_bar() as progress:
        study = inputs.open(progress, of_all_objects=True)
        other = others.open(progress, of_all_objects=True)
        inputs.account += [f"Reference: {line}" for line in others.account if line]
        inputs.failed += others.failed
        pairs = _paired(_label_sources(study), _label_sources(other))
        inputs.account += _describe_pairs(pairs)
        found = []
        for source, counterpart in pairs.items():
            scan = side_by_side.curated_scan_job(other.document, counterpart)
            job = side_by_side.comparison_job(
                study.document, source, scan, min_overlap, study.comparison, workers
            )
            try:
                table = job(progress)
            except InputError as error:
                raise InputError(f"{source.name}: {error}") from None
            table.insert(0, "source", source.name)
            table["frame"] += source.first_frame
            found.append(table)

    for side, all_sources in ("inputs", study.compared), ("references", other.compared):
        alone = [each.name for each in all_sources if each not in {*pairs, *pairs.values()}]
        if alone:
            inputs.account.append(
                f"Left out these {side}, because they have no partner: {some_of(alone)}."
            )
    objects = sum(table.attrs["reference_objects"] for table in found)
    specks = sum(table.attrs["specks"] for table in found)
    table = with_scores(pd.concat(found, ignore_index=True), objects, specks)
    settings = {"reference": reference, "min_overlap": min_overlap}
    put_result(table, output, tables.provenance(study.document, study.comparison) | settings)
    say(side_by_side.describe_comparison(table))
    inputs.finish()
