"""Asking for files."""

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ..errors import InputError


def ask_where_to_save(parent: Any, name: str, suffix: str, *others: str) -> Path | None:
    """A path that the user has agreed to overwrite if it exists; None if they cancel."""
    patterns = " ".join(f"*{each}" for each in (suffix, *others))
    chosen = QFileDialog.getSaveFileName(parent, "Save", name, patterns)[0]
    if not chosen:
        return None
    path = Path(chosen)
    if not path.suffix.lower().startswith((suffix, *others)):
        path = path.with_name(path.name + suffix)
        if path.exists():
            raise InputError(f"{path} exists. Choose it by its full name to replace it.")
    return path


def ask_for_file(parent: Any, title: str, patterns: str) -> Path | None:
    chosen = QFileDialog.getOpenFileName(parent, title, "", patterns)[0]
    return Path(chosen) if chosen else None


def ask_for_folder(parent: Any, title: str) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title)
    return Path(chosen) if chosen else None
