"""Finding the files in folders and patterns, and naming them."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path, PurePath, PurePosixPath

from ..errors import InputError

PathLike = str | os.PathLike[str]
# What segmenters and people add to a field's name, to say which of its files this is.
_MASK = re.compile("masks?|labels?|lbl|seg(?:mentation|mented)?")
_PICTURE = re.compile("(?<![a-z])(?:outlines?|overlay|flows|output|preview)$")
_ROLE = (
    rf"mask of|cp|{_MASK.pattern}|rois?|roiset|outlines?|overlay|flows|output|preview"
    "|img|images?|raw"
)
ROLE_WORD = re.compile(_ROLE)
_ROLE_AT_AN_END = re.compile(rf"(?:[-_. ](?:{_ROLE}|ome))+$|^(?:(?:{_ROLE})(?:[-_. ]|(?=\d)))+")
_WORD = re.compile(r"[^\W\d_]+\d*|\d+")
# As in Fiji's "a.lif - Series001.tif", and the identifier that ImageXpress gives each file.
_NO_WORD = re.compile(r"\.(?:lif|nd2|czi)(?![a-z0-9])|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}")
CELL_WORD = re.compile("(?:whole)?cells?|cyto(?:plasm)?\\d?|membranes?")
NUCLEUS_WORD = re.compile("nuc(?:s|l|lei|leus|lear)?|dapi|hoechst|dna|h2b")
CHANNEL_WORD = re.compile(
    rf"(?:c|w)\d|(?:ch|chan|channel)\d+|{CELL_WORD.pattern}|{NUCLEUS_WORD.pattern}"
    r"|[ey]?[gyrc]fp|fitc|tritc|cy\d|mcherry|actin|phalloidin|tubulin|phase|dic|bf|red|green|blue"
)
_EXTENSION = re.compile(
    r"(\.ome)?\.(tiff?|png|bmp|jpe?g|np[yz]|csv|tsv|txt|tps|roi|zip|(geo)?json|(geo)?parquet|zarr"
    r"|czi|nd2|lif|lsm|oi[bfr]|vsi|svs|ndpi|dv|ims|stk|c01)(\.gz)?$",
    re.IGNORECASE,
)


def listed_paths(path: PathLike | Iterable[PathLike]) -> list[PathLike]:
    return [path] if isinstance(path, str | os.PathLike) else list(path)


def is_zarr(path: Path) -> bool:
    markers = ".zgroup", ".zarray", "zarr.json"
    return path.is_dir() and any((path / name).exists() for name in markers)


def _within(folder: Path, above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """A Zarr store counts as one file. Links to folders are followed, but not in a circle."""
    above |= {folder.resolve()}
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")):
            continue
        if not path.is_dir() or is_zarr(path):
            yield path
        elif path.resolve() not in above:
            yield from _within(path, above)


def find_files(
    names: Iterable[PathLike], suffixes: Collection[str] | None = None
) -> dict[Path, bool]:
    """Each file once, and whether it was merely found in a folder."""
    files: dict[Path, bool] = {}
    for name in [os.fspath(each) for each in names]:
        paths = [Path(name).expanduser()]
        if not paths[0].exists() and glob.has_magic(name):
            paths = sorted(map(Path, glob.glob(str(paths[0]), recursive=True)))  # noqa: PTH207
            if not paths:
                raise InputError(f"No file matches {name}. Check the pattern.")
        for path in paths:
            if not path.is_dir() or is_zarr(path):
                files[path] = False
                continue
            for found in _within(path):
                if suffixes is None or found.suffix.lower() in suffixes:
                    files.setdefault(found, True)
    return dict({path.absolute(): (path, found) for path, found in files.items()}.values())


def short_names(paths: Iterable[Path]) -> list[str]:
    """Each path from the deepest folder that holds them all."""
    return names_within_common_folder([Path(os.path.normpath(path.absolute())) for path in paths])


def names_within_common_folder(paths: Sequence[PurePath]) -> list[str]:
    """Of absolute paths. If they are on several drives, each drive counts as a folder."""
    if not paths:
        return []
    for folder in paths[0].parents:
        if all(folder in path.parents for path in paths):
            return [path.relative_to(folder).as_posix() for path in paths]
    names = []
    for path in paths:
        drive = re.findall(r"[^\\/:?]+", path.drive)  # a letter, or a server and its share
        names.append("/".join([*drive, *path.parts[1:]]))
    return names


def without_extension(name: str) -> str:
    return _EXTENSION.sub("", name)


def field_name(name: str) -> tuple[str, ...]:
    """A file's folders and name, without what says whether it is a mask or an image."""
    path = PurePosixPath(name.casefold())
    folders = [folder for folder in path.parent.parts if not re.fullmatch(_ROLE, folder)]
    return (*folders, _ROLE_AT_AN_END.sub("", without_extension(path.name)))


def words_of(name: str, with_folders: bool = True) -> tuple[str, ...]:
    """Those of a `field_name`. "Well3/xy01c2_masks.tif" has "well3", "xy01" and "c2"."""
    text = "/".join(field_name(name)[0 if with_folders else -1 :])
    return tuple(_WORD.findall(_NO_WORD.sub("", text)))


def is_named_as_mask(name: str) -> bool:
    bare = without_extension(name.rpartition("/")[2].casefold())
    return any(_MASK.search(end) for end in _ROLE_AT_AN_END.findall(bare)) and not _PICTURE.search(
        bare
    )


def is_named_as_picture(name: str) -> bool:
    """Whether it is named like what a segmenter draws for people to look at."""
    return _PICTURE.search(without_extension(name.casefold())) is not None


def folder_of(source: str, path: Path) -> str:
    """The folders in a source's name, or else the one that holds its file."""
    parts = source.split("/")
    file = next((at for at, part in enumerate(parts) if _EXTENSION.search(part)), len(parts) - 1)
    if file:
        return "/".join(parts[:file])
    path = Path(os.path.normpath(path.absolute()))
    stores = [each for each in path.parents if each.suffix.lower() == ".zarr"]
    return (stores[-1] if stores else path).parent.name
