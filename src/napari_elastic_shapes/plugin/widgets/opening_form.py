"""The fields that say which files to open, and how to read them."""

from typing import Any

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, ComboBox, FileEdit, FloatSpinBox, LineEdit
from qtpy.QtWidgets import QAbstractButton, QLineEdit

from ...settings import FileReading, options

OF_METADATA = "join_by", "sheet", "keep_na"


def folder_field(name: str, label: str, tooltip: str, placeholder: str) -> FileEdit:
    field = FileEdit(
        name=name,
        label=label,
        mode=FileDialogMode.EXISTING_DIRECTORY,
        tooltip=tooltip,
        nullable=True,
        value=None,
    )
    field.choose_btn.text = "…"
    field.native.findChild(QLineEdit).setPlaceholderText(placeholder)
    field.native.findChild(QAbstractButton).setToolTip(tooltip)
    return field


def pixel_size_field() -> FloatSpinBox:
    tooltip = (
        "The width of a pixel in micrometres, in place of what the files say. Then press Open or "
        "Reload files."
    )
    field = FloatSpinBox(name="pixel_size", label="Pixel size", max=1e6, step=0.01, tooltip=tooltip)
    field.native.setDecimals(4)
    field.native.setSuffix(" µm")
    field.native.setSpecialValueText("as in the files")
    return field


def reading_field(name: str) -> CheckBox | ComboBox | LineEdit:
    option = options(FileReading)[name]
    then = "Metadata file…" if name in OF_METADATA else "Open"
    common: dict[str, Any] = {
        "name": name,
        "label": option.label,
        "tooltip": f"{option.help} Then press {then}.",
    }
    if option.kind is bool:
        return CheckBox(**common)
    if option.choices:
        return ComboBox(choices=option.choices, **common)
    field = LineEdit(**common)
    field.native.setPlaceholderText("auto")
    return field
