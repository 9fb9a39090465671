"""Random work on a study, against a plain model of it."""

import copy
from contextlib import suppress

import numpy as np
import pytest

import napari_elastic_shapes as es

from helpers import blob
from plain_model import SLOTS, PlainSource, centre_of, patch_of


class NothingToActOn(Exception):
    pass


class Session:
    def __init__(self, rng, folder):
        self.rng, self.path = rng, folder / "study.elshapes"
        self.model = {name: PlainSource(rng) for name in "ab"}
        self.study = es.Study.from_labels({k: each.labels for k, each in self.model.items()})
        self.study.configure(n_points=24)
        self.past, self.future = [], []

    def begin(self, wanted=lambda source, slot: source.number(slot)):
        """A source and one of its slots for which `wanted` holds, for a step of the history."""
        name = self.rng.choice(list(self.model))
        source = self.model[name]
        slots = [slot for slot in range(SLOTS) if wanted(source, slot)]
        if not slots:
            raise NothingToActOn
        self.past.append(copy.deepcopy(self.model))
        self.future.clear()
        slot = self.rng.choice(slots)
        return name, source, slot, f"{name}/{source.number(slot)}"

    def decide(self):
        _, source, slot, cell = self.begin()
        source.decisions[slot] = self.rng.choice(["keep", "exclude"])
        getattr(self.study, source.decisions[slot])(cell)

    def paint(self):
        name, source, slot, _ = self.begin(lambda source, slot: source.can_grow(slot))
        where = source.growth(slot, self.rng)
        self.study.paint(name, where, source.number(slot))
        source.labels[where] = source.number(slot)

    def erase(self):
        name, source, slot, _ = self.begin(lambda s, slot: s.number(slot) and slot not in s.edits)
        self.study.paint(name, patch_of(slot), 0)
        source.erase(slot)

    def paint_a_new_cell(self):
        name, source, slot, _ = self.begin(lambda source, slot: source.is_empty(slot))
        where, label = source.new_cell(slot)
        self.study.paint(name, where, label)

    def edit(self):
        _, source, slot, cell = self.begin()
        source.edits[slot] = 9 * blob(self.rng, 30, 0.1) + centre_of(slot)
        self.study.edit(cell, source.edits[slot])

    def delete(self):
        _, source, slot, cell = self.begin()
        source.deleted.add(slot)
        self.study.delete(cell)

    def renumber(self):
        name, source, _, _ = self.begin()
        source.renumber(self.rng)
        self.study.set_labels(name, source.labels)

    def undo(self):
        assert bool(self.study.undo()) == bool(self.past)
        if self.past:
            self.future.append(self.model)
            self.model = self.past.pop()

    def redo(self):
        assert bool(self.study.redo()) == bool(self.future)
        if self.future:
            self.past.append(self.model)
            self.model = self.future.pop()

    def save(self):
        self.study.save(self.path)

    def reopen(self):
        self.save()
        self.study = es.Study.open(self.path)
        self.past, self.future = [], []

    def check(self):
        cells = [(name, *cell) for name, each in self.model.items() for cell in each.cells()]
        table = self.study.table[["source", "label", "decision"]]
        assert table.values.tolist() == [list(cell[:3]) for cell in cells]
        counted = [outline for _, _, decision, outline in cells if decision != "exclude"]
        assert (self.study.distance_matrix() == es.distance_matrix(counted, n_points=24)).all()
        for name, source in self.model.items():
            assert (self.study.labels(name) == source.with_edits()).all()


ACTIONS = ["decide", "paint", "renumber", "undo"] * 3
ACTIONS += ["erase", "paint_a_new_cell", "edit", "delete", "redo", "save", "reopen"]


@pytest.mark.parametrize("seed", range(8))
def test_random_actions(tmp_path, seed):
    rng = np.random.default_rng(seed)
    session = Session(rng, tmp_path)
    for action in rng.choice(ACTIONS, 50):
        with suppress(NothingToActOn):
            getattr(session, action)()
        session.check()
