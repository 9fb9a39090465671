"""The manual as a site: `make docs`."""

from typer.main import get_command
from typer.testing import CliRunner

import napari_elastic_shapes
from napari_elastic_shapes.cli.main import app

project = "Elastic Shapes"
release = napari_elastic_shapes.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3  # as GitHub makes them, so that one link works in both places
default_role = "literal"
add_module_names = False
autodoc_typehints = "none"  # the docstrings give the types, with the arrays' shapes
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False


def help_of(command):
    arguments = [command, "--help"]
    shown = CliRunner().invoke(
        app, arguments, prog_name="elastic-shapes", terminal_width=88, catch_exceptions=False
    )
    return f"\n### {command}\n\n```text\n{shown.output}```\n"


def add_command_help(sphinx, page, source):
    if page == "reference/command":
        source[0] += "\n## Every flag\n" + "".join(map(help_of, get_command(app).commands))


def setup(sphinx):
    sphinx.connect("source-read", add_command_help)
