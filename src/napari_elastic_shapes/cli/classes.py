"""`elastic-shapes train` and `classify`."""

from pathlib import Path
from typing import Annotated

import typer

from ..analysis.contents import checked_use
from ..disk.writing import check_writable
from ..io.saved.classifier_file import SUFFIX, read_classifier, write_classifier
from ..io.tables.results import check_result
from ..settings import Measuring
from ..study.model import tables
from .console import progress_bar, say
from .inputs import Inputs, put_result
from .options import Force, Output, Workers, output_option, with_settings


@with_settings(Measuring)
def train(
    *,
    inputs: Inputs,
    output: Annotated[Path, output_option(f"The classifier's file ({SUFFIX}).")],
    classes: Annotated[
        str | None,
        typer.Option(help="The column of classes. Default: the examples in a saved study."),
    ] = None,
    replicate: Annotated[
        str | None,
        typer.Option(
            help="The column of dishes. The accuracy is checked on dishes that were not learnt "
            "from. Default: each file is a dish."
        ),
    ] = None,
    use: Annotated[
        str, typer.Option(metavar="shape,nucleus,image", help="What to learn from: one or more.")
    ] = "shape",
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Learn to tell classes of cells apart, check the accuracy, and save the classifier.

    \b
    Examples:
      elastic-shapes train masks/ --metadata plate.csv --classes drug -o drug.elclassifier
      elastic-shapes train cells/ --images raw/ --nuclei nuclei/ --metadata kinds.csv \\
        --classes kind --use shape,nucleus,image -o kinds.elclassifier
      elastic-shapes train marked.elshapes -o phenotypes.elclassifier
    """
    check_writable(output, force)
    uses = checked_use(use)
    with progress_bar() as progress:
        study = inputs.open(progress)
        if replicate is not None:
            study.configure(replicate=replicate)
        found = study.classify(column=classes or "", use=uses, workers=workers, progress=progress)
    write_classifier(found.classifier, output, force=force)
    say(str(found))
    if found.validation is not None:
        say(found.validation.confusion.to_string())
    say(f"Wrote {output}.")
    inputs.finish()


@with_settings(Measuring)
def classify(
    *,
    inputs: Inputs,
    classifier: Annotated[
        Path, typer.Option(help="A classifier, as `train` or napari saves.", show_default=False)
    ],
    output: Annotated[
        Output, output_option(".csv, or .h5ad for scanpy. Default: standard output.")
    ] = None,
    force: Force = False,
    workers: Workers = None,
) -> None:
    """Give each cell a class and a confidence, by a saved classifier.

    \b
    Examples:
      elastic-shapes classify new_masks/ --classifier phenotypes.elclassifier -o cells.csv
    """
    if output:
        check_result(output, force)
    fitted = read_classifier(classifier)
    with progress_bar() as progress:
        study = inputs.open(progress)
        found = study.classify(fitted, workers=workers, progress=progress)
    put_result(
        found.table, output, tables.provenance(study.document) | {"classifier": str(classifier)}
    )
    say(str(found))
    inputs.finish()
