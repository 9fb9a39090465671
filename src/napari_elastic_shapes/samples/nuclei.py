"""Real nuclei, downloaded on first use.

The image and its labels are from the 2018 Data Science Bowl (Caicedo et al. 2019), as StarDist
distributes them.
"""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs
import tifffile
from scipy import ndimage
from skimage.filters import gaussian, threshold_otsu

from ..errors import InputError

CREDIT = "2018 Data Science Bowl (Caicedo et al. 2019), as distributed with StarDist"
FOLDER_VARIABLE = "ELASTIC_SHAPES_DOWNLOADS"
COMMIT = "650d3a19bf7380ec0476d672397ff0388687a9d3"
ADDRESS = f"https://raw.githubusercontent.com/stardist/stardist/{COMMIT}/stardist/data/images/"
IMAGE_FILE, LABELS_FILE = "img2d.tif", "mask2d.tif"
SHA256 = {
    IMAGE_FILE: "f9ccc1571b92c861ff87e28463068b43f61bd47357ed0503f711e5cd1eb97750",
    LABELS_FILE: "59ad5e820b7982ca9d13e946fa6e7f64e2714899e00a2ae6c69aa79aad53d46f",
}
TIMEOUT_SECONDS = 15


@dataclass(frozen=True)
class Nuclei:
    image: np.ndarray
    true_labels: np.ndarray
    threshold_labels: np.ndarray


def downloads_folder() -> Path:
    usual = platformdirs.user_cache_path("napari-elastic-shapes", appauthor=False)
    return Path(os.environ.get(FOLDER_VARIABLE) or usual)


def _fetch(name: str) -> str:
    """The path of a file with the right hash. It is downloaded unless it is there already."""
    import pooch
    import requests

    folder = downloads_folder()
    by_hand = f"download {' and '.join(SHA256)} elsewhere from {ADDRESS} and put them in {folder}"
    try:
        return pooch.retrieve(
            ADDRESS + name,
            known_hash=f"sha256:{SHA256[name]}",
            fname=name,
            path=folder,
            downloader=pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS),
        )
    except requests.HTTPError as error:
        problem = f"the server refused ({error})"
        remedy = "Try again later"
    except requests.RequestException:
        problem = "there is no network, or it does not reach the server"
        remedy = "Connect and try again"
    except ValueError:  # pooch has deleted what came
        problem = f"the downloaded file is not {name}, as its hash differs"
        remedy = "If this network has a sign-in page, sign in and try again"
    raise InputError(
        f"The sample of real nuclei could not be downloaded: {problem}. {remedy}, or {by_hand}. "
        "The synthetic samples need no network."
    )


def load_nuclei() -> Nuclei:
    image = tifffile.imread(_fetch(IMAGE_FILE))
    true_labels = tifffile.imread(_fetch(LABELS_FILE))
    # One threshold merges nuclei that touch and loses dim ones, so there are errors to repair.
    smooth = gaussian(image, sigma=1)
    threshold_labels, _ = ndimage.label(smooth > threshold_otsu(smooth))
    return Nuclei(image, true_labels, threshold_labels.astype(np.uint16))
