"""Which column of a table of vertices is which."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..tables.table import Table, assignments, simplified

ID_NAMES = (
    *("id", "label", "cell", "cellid", "outline", "outlineid", "object", "objectid", "roi"),
    *("shape", "contour", "polygon", "name", "trackid", "track", "labelid", "objectnumber"),
)
# These may divide the rows of one id into several outlines.
PART_NAMES = (*ID_NAMES, "contourid", "polygonid", "nucleus", "nucleusid", "z", "zindex")
FIELD_NAMES = "fov", "sample", "well", "plate", "field", "site"  # in which ids may start again
ORDER_NAMES = "vertex", "vertexindex", "order", "point"
PLACE_NAMES = {
    "source": ("source", "file", "filename", "image"),
    "frame": ("frame", "t"),
    "slice": ("slice",),
}
_AXIS_FORMS = "{}", "vertex{}", "{}localpx", "{}globalpx", "{}px", "{}um", "{}coord", "pos{}"
AXIS_NAMES = [(form.format("y"), form.format("x")) for form in _AXIS_FORMS]
AXIS_NAMES[1:1] = [("row", "column"), ("row", "col")]
ROLES = "id", "x", "y", "vertex", *PLACE_NAMES


@dataclass
class Roles:
    axes: list[int]  # row, then column
    identity: int | None
    order: int | None
    places: dict[str, int]


def given_columns(columns: str) -> dict[str, str]:
    return assignments(columns, "columns", ROLES)


def is_napari_header(names: list[str]) -> bool:
    return {"index", "shapetype", "axis0", "axis1"} <= set(names)


def is_header(names: list[str], given: Mapping[str, str] | None = None) -> bool:
    """Whether these simplified names include an x and a y."""
    given = given or {}
    pairs = [{simplified(given.get("y", y)), simplified(given.get("x", x))} for y, x in AXIS_NAMES]
    return is_napari_header(names) or any(pair <= set(names) for pair in pairs)


def roles_of(table: Table, given: Mapping[str, str]) -> Roles:
    def column(role: str, *names: str) -> int | None:
        if role in given:
            return table.named(given[role])
        found = table.find(*names)
        return None if found in [table.named(name) for name in given.values()] else found

    pairs = ([column("y", y), column("x", x)] for y, x in AXIS_NAMES)
    axes = [axis for axis in next(pair for pair in pairs if None not in pair) if axis is not None]
    # CosMx numbers the cells of each field of view, and also gives them longer names.
    id_names = ID_NAMES if table.find("xlocalpx") is None else ("cellid", *ID_NAMES)
    places = {name: column(name, *names) for name, names in PLACE_NAMES.items()}
    return Roles(
        axes,
        column("id", *id_names),
        column("vertex", *ORDER_NAMES),
        {name: at for name, at in places.items() if at is not None},
    )
