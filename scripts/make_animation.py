"""Make the README's animation. With no display, use xvfb-run."""

import contextlib
import tempfile

from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

from napari_elastic_shapes.plugin.widgets.matrix import CLUSTERS

from make_screenshots import show_average_cell, show_kymographs
from stage import FOLDER, Stage

WIDTH, HEIGHT, CAPTION_HEIGHT = 1024, 576, 44
FONT = ImageFont.truetype(font_manager.findfont("DejaVu Sans"), 22)


class Film:
    def __init__(self):
        self.frames, self.milliseconds = [], []

    def add(self, stage, caption, seconds):
        frame = Image.new("RGB", (WIDTH, CAPTION_HEIGHT + HEIGHT), "#16181d")
        window = stage.picture().resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS)
        frame.paste(window, (0, CAPTION_HEIGHT))
        middle = WIDTH / 2, CAPTION_HEIGHT / 2
        ImageDraw.Draw(frame).text(middle, caption, fill="white", font=FONT, anchor="mm")
        self.frames.append(frame.quantize(256, Image.Quantize.FASTOCTREE))
        self.milliseconds.append(round(1000 * seconds))

    def save(self, path):
        first, *others = self.frames
        first.save(path, save_all=True, append_images=others, duration=self.milliseconds, loop=0)


def curate(film):
    with Stage("thresholded_nuclei") as stage:
        widget = stage.run_step("Review")
        stage.viewer.fit_to_view()
        film.add(stage, "Find the segmentation errors among real nuclei", 2)
        stage.press(widget, "Next")
        repairs = 0
        while repairs < 3:
            current = stage.study.document.name(stage.study.under_review[0])
            if any(suggestion.gain > 0 for suggestion in stage.study.suggestions(current)):
                film.add(stage, "Repair each with one key", 1.3)
                stage.press(widget, "Accept")
                repairs += 1
            else:
                stage.press(widget, "Exclude")


def compare(film):
    with Stage("nuclei") as stage:
        stage.run("Distance matrix", smoothing=4, sorting=CLUSTERS)
        stage.viewer.fit_to_view()
        film.add(stage, "Measure how much their shapes differ", 2)
        widget = stage.run("Compare pair", first="159", second="35")
        for morph in range(0, 101, 20):
            widget.morph.value = morph
            film.add(stage, "See where two of them differ", 0.8 if morph in (0, 100) else 0.2)


def analyse(film):
    with Stage("synthetic_experiment") as stage:
        stage.settle()
        stage.run_step("Compare")
        film.add(stage, "Learn whether a treatment changed the cells (synthetic)", 4)


def look_inside(film):
    with Stage() as stage:
        show_average_cell(stage)
        film.add(stage, "See where the signal is in the average cell (synthetic)", 4)


def follow(film):
    with Stage() as stage:
        show_kymographs(stage)
        film.add(stage, "Follow each cell's edge through a movie (synthetic)", 4)


if __name__ == "__main__":
    film = Film()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for scene in curate, compare, analyse, look_inside, follow:
            scene(film)
    film.save(FOLDER / "tour.gif")
