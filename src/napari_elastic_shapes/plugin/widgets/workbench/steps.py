"""The workbench's steps, and what each says of the study."""

from collections.abc import Callable
from typing import NamedTuple

from napari.layers import Labels

from ....report.sentences import counted
from ....study.derived import classes
from ....study.derived.analysis import Analysed
from ....study.derived.intensities import Measured
from ....study.derived.motion import count_tracks, has_frames, has_tracks
from ....study.derived.tested import Tested
from ....study.model.cell import EXCLUDE, KEEP
from ....study.model.channels import ChannelMap
from ...layers import is_input
from ...workspace import Workspace
from ..analysis import ShapeAnalysis
from ..base import StudyWidget
from ..classify import ClassifyCells
from ..curate import CurateOutlines
from ..experiment import Experiment
from ..measure import MeasureCells
from ..time.follow import FollowCells
from .export import Export

OUTDATED, NOT_BEGUN = "outdated", "not begun"


class Step(NamedTuple):
    widget: type[StudyWidget]
    widget_name: str  # in the Plugins menu
    purpose: str
    state: Callable[[Workspace], str]
    applies: Callable[[Workspace], bool] = lambda _: True
    colours_cells: bool = True


def _cells(workspace: Workspace) -> str:
    study = workspace.study
    if not study.compared:
        return "no cells yet"
    cells = counted(len(study.listing.outlines), "outline" if _has_frames(workspace) else "cell")
    images = sum(not source.is_placeholder for source in study.compared)
    return f"{cells} in {images:,} images" if images > 1 else cells


def _review(workspace: Workspace) -> str:
    study = workspace.study
    cells = list(map(study.cell, study.listing.outlines))
    counts = {
        "excluded": sum(cell.decision == EXCLUDE for cell in cells),
        "from repairs": sum(bool(cell.repair) for cell in cells),
        "kept": sum(cell.decision == KEEP for cell in cells),
    }
    done = [f"{count:,} {word}" for word, count in counts.items() if count]
    return ", ".join(done[:2]) or ("none excluded" if study.review else NOT_BEGUN)


def _has_contents(workspace: Workspace) -> bool:
    if any(source.image or source.nuclei for source in workspace.study.compared):
        return True
    own = [view for view in workspace.views.compared if not view.is_field]
    labels = [
        each for each in workspace.viewer.layers if isinstance(each, Labels) and is_input(each)
    ]
    return len(own) == 1 and (len(labels) > 1 or bool(workspace.images.layers()))


def _measures(workspace: Workspace) -> str:
    study = workspace.study
    if study.results.latest(Measured) is None:
        return NOT_BEGUN
    # It is never outdated, as whatever needs the measures takes them again.
    channels = ChannelMap.of(study.document).all_names(study.compared)
    parts = [counted(len(channels), "channel")] if channels else []
    return ", ".join([*parts, *["nuclei"] * any(source.nuclei for source in study.compared)])


def _findings(workspace: Workspace) -> str:
    results = workspace.study.results
    tests, survey = results.value(Tested), results.value(Analysed)
    if tests is None and survey is None:
        return "ready to analyse" if workspace.study.design.group else NOT_BEGUN
    if not (results.is_current(Analysed) if survey else results.is_current(Tested)):
        return OUTDATED
    differences = survey.differences if survey else tests and tests.plan.differences
    if differences:
        return counted(len(differences.findings), "finding")
    return counted(int(survey.labels.max()), "cluster") if survey else NOT_BEGUN


def _classes(workspace: Workspace) -> str:
    study = workspace.study
    found = study.results.value(classes.Classified)
    if found is None:
        examples = classes.examples(study.document)
        return counted(len(examples), "example") if examples else NOT_BEGUN
    is_current = study.results.is_current(classes.Classified)
    return f"{len(found.classifier.classes_)} classes" if is_current else OUTDATED


def _has_frames(workspace: Workspace) -> bool:
    return has_frames(workspace.study.document)


def _tracks(workspace: Workspace) -> str:
    document = workspace.study.document
    return counted(count_tracks(document)[0], "track") if has_tracks(document) else "not linked"


def _exports(workspace: Workspace) -> str:
    is_ready = workspace.study.results.is_current(Analysed)
    return "report, table, labels" if is_ready else "table, labels"


STEPS = {
    "Open": Step(
        Experiment,
        "Experiment",
        "Choose the cells, and their conditions.",
        _cells,
        colours_cells=False,
    ),
    "Review": Step(CurateOutlines, "Curate outlines", "Repair or exclude bad outlines.", _review),
    "Measure": Step(
        MeasureCells, "Measure cells", "Measure nuclei and channels.", _measures, _has_contents
    ),
    "Compare": Step(ShapeAnalysis, "Shape analysis", "See how the conditions differ.", _findings),
    "Classify": Step(ClassifyCells, "Classify cells", "Sort the cells by examples.", _classes),
    "Time": Step(
        FollowCells, "Follow cells", "Follow the cells through time.", _tracks, _has_frames
    ),
    "Export": Step(
        Export, "", "Write the report, tables and labels.", _exports, colours_cells=False
    ),
}
