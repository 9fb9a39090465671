"""Opening one of the plugin's widgets, as the Plugins menu does."""

from typing import Any

from npe2 import PluginManager

from .layers import PLUGIN

WORKBENCH = "Workbench"


def _titles(name: str) -> tuple[str, str]:
    """napari's menu gives a dock one title and `add_plugin_dock_widget` another.

    Neither finds the other's. With the menu's title, the menu makes no second copy.
    """
    manifest = PluginManager.instance().get_manifest(PLUGIN)
    return f"{name} ({manifest.display_name})", f"{name} ({PLUGIN})"


def is_open(viewer: Any, name: str) -> bool:
    return any(title in viewer.window.dock_widgets for title in _titles(name))


def open_widget(viewer: Any, name: str) -> Any:
    """Bring a widget to the front, and return it. It is made only if it is not open."""
    menus_title, scripts_title = _titles(name)
    docked = viewer.window.dock_widgets
    widget: Any = docked.get(menus_title, docked.get(scripts_title))
    if widget is None:
        manifest = PluginManager.instance().get_manifest(PLUGIN)
        offered = {each.display_name: each for each in manifest.contributions.widgets or []}
        widget = offered[name].get_callable()(viewer)
        viewer.window.add_dock_widget(widget, name=menus_title, area=widget.area, tabify=True)
    dock = widget.native.parent()
    dock.show()
    dock.raise_()
    return widget


def open_step(viewer: Any, name: str) -> Any:
    """As `open_widget`, for a widget that is also a step of the workbench.

    If the workbench is open, it goes to that step, so that the user does not get the widget twice.
    """
    if is_open(viewer, WORKBENCH) and not is_open(viewer, name):
        return open_widget(viewer, WORKBENCH).show_widget(name)
    return open_widget(viewer, name)
