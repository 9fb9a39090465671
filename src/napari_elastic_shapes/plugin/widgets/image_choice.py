"""Which Image layer the cells of the user's own layers are judged by."""

from typing import Any

from ...errors import some_of
from ...study.study import Study
from ..links.image_link import BELOW, NONE, ImageLink
from .controls import choice


class ImageChoice:
    def __init__(self, study: Study, link: ImageLink) -> None:
        self._study, self._link = study, link
        tooltip = (
            "The raw image. It helps to find cells that are too faint, or that have no clear edge."
        )
        self.control = choice("Image", tooltip, self._choices, "image")

    def _choices(self, _: Any) -> list[tuple[str, Any]]:
        return [(BELOW, BELOW), *((each.name, each) for each in self._link.layers()), (NONE, NONE)]

    def apply(self) -> None:
        self.control.reset_choices()
        self._link.chosen = self.control.value
        self._link.apply()

    def remarks(self, only_problems: bool) -> list[str]:
        review = self._study.review
        return [*self._image_remarks(only_problems), *(review.pile_notes if review else [])]

    def _image_remarks(self, only_problems: bool) -> list[str]:
        study, link = self._study, self._link
        unread = study.review.problems if study.review else {}
        problems = [*link.problems, *(unread[each] for each in study.compared if each in unread)]
        if len(problems) > 1:
            return [problems[0], f"{len(problems) - 1} more are judged without an image."]
        if problems or only_problems or not link.used or self.control.value != BELOW:
            return problems
        return [f"The ranking uses the image {some_of(link.used, 3)}."]
