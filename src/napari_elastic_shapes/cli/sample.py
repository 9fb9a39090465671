"""`elastic-shapes sample`."""

from pathlib import Path
from typing import Annotated

import typer

from ..samples.writing import SAMPLES, write_sample
from .console import say
from .options import Force, output_option


def sample(
    name: Annotated[str, typer.Argument(metavar="|".join(SAMPLES), show_default=False)],
    output: Annotated[Path | None, output_option("The folder. Default: the sample's name.")] = None,
    seed: Annotated[int, typer.Option(help="Each seed gives another experiment.")] = 0,
    force: Force = False,
) -> None:
    """Write a sample's images and labels into a folder.

    \b
    cells       synthetic, with four planted segmentation errors
    nuclei      real, with true labels and a threshold's; downloads 1 MB once
    experiment  synthetic: two conditions in three paired repeats
    stained     synthetic: the same design, with nuclei and two channels
    crawling    synthetic: a movie of four cells, with actin at the edge

    \b
    Examples:
      elastic-shapes sample nuclei
      elastic-shapes sample experiment --seed 2 -o another
    """
    folder = write_sample(name, output, seed=seed, force=force)
    say(f"Wrote the sample to {folder.absolute()}.")
