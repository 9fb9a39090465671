from napari_elastic_shapes.plugin.widgets import chart


def pixels(view, title):
    view.show_drawing(lambda figure: figure.suptitle(title))
    view.draw()
    return bytes(view.buffer_rgba())


def test_a_chart_draws_chinese_and_tells_once_of_what_it_cannot(app, monkeypatch):
    said = []
    monkeypatch.setattr(chart, "show_warning", said.append)
    view = app.open("Shape analysis").cluster_chart
    assert pixels(view, "对照") != pixels(view, "药物")
    assert not said
    for _ in range(2):
        pixels(view, "\U00018b00")  # Khitan, which hardly any font has
    assert len(said) == 1
    assert "Install" in said[0]
