"""The "Compare segmentations" widget."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Labels
from napari.utils.colormaps.standardize_color import transform_color
from qtpy.QtCore import QModelIndex

from ...curation.comparison import MIN_OVERLAP, MISSED, USUAL_OVERLAP
from ...errors import InputError
from ...io.tables.results import write_cell_table
from ...outlines.findings import Scan
from ...progress import Progress
from ...study.curating import side_by_side
from ...study.model import tables
from ...study.model.source import Source
from ...study.storage import opening
from ..dialogs import ask_where_to_save
from ..docks import open_step
from ..jobs import Connections
from ..layers import is_input, lie_alike
from ..links.labels_link import full_resolution
from ..pictures.overlays import clear_overlay, draw_overlay
from ..polygons import drawable
from .cells_widget import CellsWidget
from .controls import choice, control_for, stacked, text_label
from .outcome_table import COLOURS, OutcomeTable

COLOUR_OWNER = "segmentations"
ROLE = "unmatched"
MOST_DRAWN = 2000
FOLLOW_MILLISECONDS = 200


class CompareSegmentations(CellsWidget):
    action = "Compare", "Match the layer's objects with those of the reference."
    labels_only = True
    pictures = (ROLE,)

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.result = text_label()
        self.table = OutcomeTable()
        self.found: pd.DataFrame | None = None
        self._source: Source | None = None
        self._reference: Labels | None = None
        self._hid_reference = False
        self._scan: Scan | None = None  # of the reference
        self._keys: list[int | None] = []  # of each row's cell
        self._reference_events = Connections()
        self._follow_soon = self.timer(FOLLOW_MILLISECONDS, self.guard(self._compare))
        tooltip = "The other segmentation of the same image, such as the one that you trust."
        reference = choice("Reference", tooltip, self._references, "reference")
        overlap = control_for("min_overlap", MIN_OVERLAP)
        overlap.value = USUAL_OVERLAP
        self.review_button = self.button(
            "Review these first",
            "Put the cells that disagree at the top of the list in Curate outlines.",
            self.lead_queue,
        )
        self.export_button = self.button("Export…", "Write the table as CSV.", self._export)
        buttons = stacked(self.review_button, self.export_button, across=True)
        self.lay_out(
            [reference], self.result, self.table, buttons, stretch=self.table, seldom=[overlap]
        )
        self.table.selectionModel().currentRowChanged.connect(self._on_row)
        self.layer.changed.connect(self._offer_references)
        self.listen(self.workspace.layers_changed, self._offer_references)
        events = self.study.events
        for signal in events.cells, events.decisions, events.settings, overlap.changed:
            self.listen(signal, self._on_change)
        self._offer_references()

    @property
    def busy(self) -> bool:
        return super().busy or self._follow_soon.pending

    def show_summary(self) -> None:
        """The study's own would speak of skipped objects, which count here."""
        self.status.say(" ".join(self.workspace.messages))

    def _references(self, _: Any) -> list[tuple[str, Labels]]:
        layers = filter(is_input, getattr(self.workspace.viewer, "layers", ()))
        return [(layer.name, layer) for layer in layers if isinstance(layer, Labels)]

    def _offer_references(self) -> None:
        self.reference.reset_choices()
        others = [each for each in self.reference.choices if each is not self.layer.value]
        if others and self.reference.value is self.layer.value:
            self.reference.value = others[0]
        if self._reference is not None and self._reference not in self.reference.choices:
            self.forget_results()

    def proceed(self) -> None:
        reference = self.reference.value
        if reference is None or reference is self.layer.value:
            raise InputError("This needs two segmentations. Open the other as a Labels layer.")
        self.forget_results()
        self._source, self._reference = self.workspace.views.compared[0].source, reference
        if not lie_alike(reference, self.workspace.views.compared[0].layer):
            self.workspace.say(
                "The two layers differ in scale or position. They are compared pixel by pixel, "
                "as if they did not."
            )
        for event in reference.events.data, reference.events.paint:
            self._reference_events.connect(event, self._on_change)
        self._hid_reference = reference.visible
        reference.visible = False  # or it would hide the colours
        self.study.select([])  # whose green would pass for a match
        self.workspace.viewer.fit_to_view()
        self.workspace.draw_outlines(self.guard(self._compare))

    def _on_change(self, *_: Any) -> None:
        if self.found is not None:
            self._follow_soon.start()

    def _compare(self) -> None:
        source, reference, study = self._source, self._reference, self.study
        if self.closed or source is None or reference is None or source not in study.compared:
            self.forget_results()
            return
        labels, name, overlap = full_resolution(reference), reference.name, self.min_overlap.value
        scans: list[Scan] = []

        def scan(progress: Progress) -> Scan:
            scans.append(opening.scan_labels(labels, name, progress=progress))
            return scans[0]

        job = side_by_side.comparison_job(study.document, source, scan, overlap, study.comparison)
        self.runner.start(job, lambda table: self._show(source, scans[0], table))

    def _show(self, source: Source, scan: Scan, table: pd.DataFrame) -> None:
        self.found, self._scan = table, scan
        self._keys = side_by_side.keys_in(source, table)
        about = f"{source.name}: " if len(self.study.compared) > 1 else ""
        self.result.setText(about + side_by_side.describe_comparison(table))
        self.table.show_outcomes(table)
        shades = {outcome: transform_color(colour)[0] for outcome, colour in COLOURS.items()}
        outcomes = zip(self._keys, table["outcome"], strict=True)
        colours = {key: shades[outcome] for key, outcome in outcomes if key is not None}
        self.workspace.colouring.paint(COLOUR_OWNER, colours)

        viewer = self.workspace.viewer
        clear_overlay(viewer, ROLE)
        unmatched = side_by_side.unmatched_in(scan, table)[:MOST_DRAWN]
        if unmatched and self._reference is not None:
            shapes = [drawable(region.outline(0).pixels, place) for place, region in unmatched]
            name, colour = "Unmatched in the reference", COLOURS[MISSED]
            draw_overlay(viewer, ROLE, name, self._reference, shapes, colour, 0.8)

    def _on_row(self, index: QModelIndex) -> None:
        if index.isValid():
            self.guarded(partial(self._visit, self.table.row_of(index)))

    def _visit(self, row: int) -> None:
        key, picker, source = self._keys[row], self.workspace.picker, self._source
        if key is not None and key in self.study.listing.outlines:
            self.study.select([key])
            picker.go_to(key)
            return
        if self.found is None or self._scan is None or source not in self.workspace.views:
            return
        assert source is not None
        if key is None:
            place, region = side_by_side.counterpart_of(self.found.iloc[row], self._scan)
        else:  # a skipped object, such as one on the border
            cell = self.study.cell(key)
            assert cell.region is not None
            place, region = cell.place, cell.region
        points = region.outline(0).pixels
        size = np.ptp(points @ source.linear.T, axis=0).max()
        self.study.select([])
        picker.look_at(self.workspace.views[source].layer, (*place, *points.mean(axis=0)), size)

    def _current(self) -> pd.DataFrame:
        if self.found is None or self.runner.busy or self._follow_soon.pending:
            raise InputError("There is no current comparison. Press Compare, and wait for it.")
        return self.found

    def lead_queue(self) -> None:
        table = self._current()
        assert self._source is not None
        disputed = side_by_side.disputes(self.study.document, self._source, table)
        self.study.perform(side_by_side.marking(disputed))
        open_step(self.workspace.viewer, "Curate outlines").list_errors()

    def _export(self) -> None:
        table = self._current()
        if path := ask_where_to_save(self.native, "segmentations.csv", ".csv"):
            provenance = tables.provenance(self.study.document, self.study.comparison)
            provenance["min_overlap"] = self.min_overlap.value
            self.write(path, lambda _: write_cell_table(path, table, provenance))

    def outcome(self) -> pd.DataFrame | None:
        """As from `compare_segmentations`."""
        return self.found

    def forget_results(self) -> None:
        self.runner.cancel()
        self._follow_soon.stop()
        self._reference_events.close()
        if self._reference is not None and self._hid_reference:
            self._reference.visible = True
        self.found = self._source = self._reference = self._scan = None
        self.result.setText("")
        self.table.show_outcomes(None)
        self.workspace.colouring.clear(COLOUR_OWNER)
        clear_overlay(self.workspace.viewer, ROLE)
