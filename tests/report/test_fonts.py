import io

import matplotlib
import pytest
from matplotlib import font_manager

from napari_elastic_shapes.report import fonts
from napari_elastic_shapes.report.paper import drawn

CONTROL, TREATED = "对照", "药物"


def titled(title):
    return drawn((3, 2), lambda figure: figure.subplots().set_yticks([0], [title]))


def saved(title, kind):
    stream = io.BytesIO()
    titled(title).savefig(stream, format=kind)
    return stream.getvalue()


@pytest.fixture
def only_matplotlibs_fonts_listed(monkeypatch):
    """As when matplotlib made its list before any other font was installed."""
    manager = font_manager.fontManager
    own = [font for font in manager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(manager, "ttflist", own)
    fonts._installed_fonts.cache_clear()
    yield
    fonts._installed_fonts.cache_clear()


@pytest.fixture
def no_chinese_font(only_matplotlibs_fonts_listed, monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)


def test_an_installed_font_draws_chinese(only_matplotlibs_fonts_listed, caplog):
    """Needs a Chinese font, such as fonts-wqy-microhei. Boxes would all look alike."""
    assert saved(CONTROL, "png") != saved(TREATED, "png")
    assert "WenQuanYi" in saved(CONTROL, "svg").decode() or "CJK" in saved(CONTROL, "svg").decode()
    assert saved(CONTROL, "pdf").startswith(b"%PDF")
    assert not caplog.messages


def test_without_a_font_svg_keeps_the_text(no_chinese_font, caplog):
    assert f">{CONTROL}</text>" in saved(CONTROL, "svg").decode()
    assert not caplog.messages


@pytest.mark.parametrize("kind", ["png", "pdf"])
def test_without_a_font_a_picture_says_what_to_install(no_chinese_font, caplog, tmp_path, kind):
    titled(CONTROL).savefig(tmp_path / f"a.{kind}")
    (message,) = caplog.messages
    assert CONTROL in message
    assert "fonts-wqy-microhei" in message


def test_the_report_has_chinese_groups(command, plate, no_chinese_font, tmp_path):
    (plate / "control").rename(plate / CONTROL)
    rows = [f"{file},{file.parent.parent.name}" for file in plate.rglob("*.tif")]
    (tmp_path / "plate.csv").write_text("\n".join(["file,condition", *rows]), "utf-8")
    options = "--metadata", "plate.csv", "--group", "condition"
    status, _, err = command("report", plate, "-o", "out", *options)
    assert status == 0, err
    for name in "gallery", "means", "map", "clusters":
        assert f"{CONTROL}</text>" in (tmp_path / "out" / f"{name}.svg").read_text("utf-8")
