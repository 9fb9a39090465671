"""The output folders of Xenium and Vizgen, of whose many files one holds the cells."""

from collections.abc import Mapping
from pathlib import Path

CELLS, NUCLEI = "cell_boundaries", "nucleus_boundaries"
ENDINGS = ".csv.gz", ".csv", ".parquet"  # of the same table. The first ones need no extra package
SIGNS = {NUCLEI, "transcripts", "cell_feature_matrix", "detected_transcripts", "cell_by_gene"}


def _first(folder: Path, stem: str, files: Mapping[Path, bool]) -> Path | None:
    return next((path for end in ENDINGS if (path := folder / f"{stem}{end}") in files), None)


def others_in_bundles(files: Mapping[Path, bool]) -> set[Path]:
    """The files not to open. Among them are tables of a billion transcripts, and whole slides.

    `files` says of each whether it was merely found in a folder.
    """
    bundles = {path.parent for path in files if path.name.partition(".")[0] in SIGNS}
    bundles = {folder for folder in bundles if _first(folder, CELLS, files)}
    wanted = {_first(folder, stem, files) for folder in bundles for stem in (CELLS, NUCLEI)}
    return {
        path
        for path, in_folder in files.items()
        if bundles and in_folder and path not in wanted and not bundles.isdisjoint(path.parents)
    }
