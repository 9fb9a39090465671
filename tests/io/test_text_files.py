import csv
import io
import warnings

import numpy as np
import pytest
from skimage.morphology import erosion

import napari_elastic_shapes as es

from helpers import blob, cell_image


def as_people_save(rows, rng):
    """A table's bytes, in a random one of the forms that spreadsheets and people produce."""
    delimiter = rng.choice(list(",;\t"))
    comma = delimiter == ";" and rng.random() < 0.7
    case = rng.choice([str.lower, str.upper, str.title])
    pad, spare = " " * rng.integers(2), [""] * rng.integers(3)
    order = rng.permutation(len(rows[0]))
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=delimiter,
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    if rng.random() < 0.5:
        writer.writerows([["Plate 3: x and y of each file and label"], []])
    writer.writerow([pad + case(rows[0][k]) + pad for k in order] + spare)
    for row in rows[1:]:
        fields = [
            str(v).replace(".", ",") if comma and isinstance(v, float) else str(v) for v in row
        ]
        writer.writerow([pad + fields[k] + pad for k in order] + spare)
        if rng.random() < 0.1:
            writer.writerow([""] * rng.choice([0, len(order)]))
    return text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


def read(path, content, **keywords):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return es.read_outlines(path, **keywords)


def test_coordinate_tables_in_any_form(rng, tmp_path):
    for _ in range(150):
        shapes = [np.round(blob(rng, 6) * 90, rng.integers(1, 6)) for _ in range(2)]
        rows = [("id", "x", "y", "kind")]
        rows += [
            (7 * k + 3, x, y, "µ, é") for k, shape in enumerate(shapes) for y, x in shape.tolist()
        ]
        outlines = read(tmp_path / "t.csv", as_people_save(rows, rng))
        assert outlines.table[["label", "kind"]].values.tolist() == [[3, "µ, é"], [10, "µ, é"]]
        assert np.array_equal(list(outlines), shapes)


def test_metadata_in_any_form(rng, tmp_path):
    es.write_outlines([blob(rng), blob(rng)], tmp_path / "né 1.zip")
    rows = [("file", "label", "drug", "dose", "well")]
    rows += [("né 1.zip", 2, "None", 0.5, "01"), ("NÉ 1", 1, "NA; µ", 12.25, "1E3")]
    for _ in range(100):
        (tmp_path / "m.csv").write_bytes(as_people_save(rows, rng))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*cp1252")
            table = es.read_outlines(tmp_path / "né 1.zip", metadata=tmp_path / "m.csv").table
        assert table[["drug", "dose", "well"]].values.tolist() == [
            list(rows[2][2:]),
            list(rows[1][2:]),
        ]


def test_blocks_in_any_form(rng, tmp_path):
    for _ in range(60):
        shapes = [np.round(blob(rng, 5) * 90, 2) for _ in range(3)]
        between, mark = [(" ", "."), ("\t", ","), (",", "."), (", ", "."), (";", ","), ("  ", ",")][
            rng.integers(6)
        ]
        blocks = [
            "\n".join(between.join(str(v).replace(".", mark) for v in row[::-1]) for row in shape)
            for shape in shapes
        ]
        text = "My cells\n" * rng.integers(2) + rng.choice(["\n\n", "\n \n\n"]).join(blocks)
        assert np.array_equal(list(read(tmp_path / "b.txt", text)), shapes)


def test_damaged_text_is_refused_or_read_never_crashes(rng, tmp_path):
    clean = b"id,x,y\n" + b"".join(
        b"%d,%.2f,%.2f\n" % (k, *p) for k in (1, 2) for p in blob(rng, 5)
    )
    refused = 0
    for _ in range(300):
        content = bytearray(clean)
        content[rng.integers(len(content))] = rng.choice(list(b'",;x \n\xff\0-'))
        try:
            assert np.isfinite(np.concatenate(list(read(tmp_path / "t.csv", bytes(content))))).all()
        except es.InputError as error:
            refused += 1
            assert "t.csv" in str(error)  # noqa: PT017
    assert refused > 150


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,x,y\n1,0,0\n1,5,oops\n1,0,5", "Line 3 has 'oops'"),
        ("id,x,y\n1,0,0\n1,5,\n1,0,5", "Line 3 has ''"),
        ("id,x,y\n1,0,5,0,5\n1,5,1,2,2", "Line 2 has more fields"),
        ("id;x;y\n1;0,5;0\n1;5.5;1\n1;0,2;4", "other decimal mark"),
        ("id;x;y\n1;998;990\n1;1.002;995\n1;999;1.010", "Line 3 has '1.002'.*thousands"),
        ('id,x,y\n1,"1,200","1,300"\n1,"1,250","1,300"\n1,"1,200","1,350"', "thousands"),
        ("id,x,y\n1,0,0\n2,0,0\n1,5,5", "starts again on line 4"),
        ("id,x,y\n1,0,0\n,5,0\n,0,5", "Line 3 has no id"),
        ("id,x,y\n1,0,0\n2,5,0\n3,0,5", "table of points"),
        ("id,x,X,y\n1,0,0,0", "Two columns"),
        ("nr,x,y\n" + "1,0,0\n1,5,0\n1,0,5\n2,0,0\n2,5,0\n2,0,5", "'nr' seems to tell"),
        ("1,0,0\n1,5,0\n1,0,5", "no header"),
        ("0 0\n5 0\n5\n0 5", "Line 3"),
        ("0 0\n\n5 0\n\n0 5", "Empty lines"),
        ("", "no header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_ambiguous_text_names_the_cause(tmp_path, content, cause):
    with pytest.raises(es.InputError, match=cause):
        read(tmp_path / "t.csv", content)


def test_text_ids_vertex_numbers_and_bad_outlines(tmp_path):
    rows = "b,2,0,5\na,0,1,1\nb,0,0,0\na,1,2,2\nb,1,5,0\na,2,NA,3\n"
    outlines = read(tmp_path / "t.csv", "Name,vertex,X (µm),Y (µm)\n" + rows)
    assert outlines[0].tolist() == [[0, 0], [0, 5], [5, 0]]
    assert outlines.table["name"].tolist() == ["b"]
    assert outlines.skipped[["name", "reason"]].values.tolist() == [
        ["a", "has NaN or infinite coordinates"]
    ]


def test_columns_that_cannot_be_used_as_they_look_are_reported(tmp_path):
    (tmp_path / "m.csv").write_text('label,dose\n1,"1,200.5"')
    content = "id,x,y,kind\n1,0,0,a\n1,5,0,A\n1,0,5,a"
    notes = " ".join(read(tmp_path / "t.csv", content, metadata=tmp_path / "m.csv").notes)
    assert "'kind' varies" in notes
    assert "'dose' was kept as text" in notes


def test_another_code_page_is_announced_and_can_be_named(tmp_path):
    content = "id,x,y\nčas,0,0\nčas,5,0\nčas,0,5".encode("cp1250")
    assert "Line 2 is not UTF-8" in read(tmp_path / "t.csv", content).notes[0]
    assert read(tmp_path / "t.csv", content, encoding="cp1250").table["name"][0] == "čas"


def test_cellpose_outlines_are_those_of_its_masks(rng, tmp_path):
    labels, lines = cell_image(rng, 4), []
    labels[labels == 2] = 0
    for label in range(1, 5):
        rim = np.argwhere((labels == label) & ~erosion(labels == label))
        spokes = (rim - rim.sum(axis=0) / max(len(rim), 1)) @ [1, 1j]
        lines.append(",".join(map(str, rim[np.argsort(np.angle(spokes)), ::-1].ravel())))
    outlines = read(tmp_path / "a_cp_outlines.txt", "\n".join(lines) + "\n")
    expected = es.extract_outlines(labels)
    assert outlines.table["label"].tolist() == [1, 3, 4]
    for found, known in zip(outlines, expected, strict=True):
        np.testing.assert_allclose(np.sort(found, axis=0), np.sort(known, axis=0), atol=1e-9)
    with pytest.raises(es.InputError, match=r"Line 1 .* cut short"):
        read(tmp_path / "a_cp_outlines.txt", "1,2,3,4,5,6,7")


def test_napari_shapes_csv(tmp_path):
    from napari_builtins.io import napari_write_shapes

    corners = np.array([[2, 0, 0], [2, 0, 8], [2, 4, 8], [2, 4, 0]])
    kinds = {"shape_type": ["rectangle", "ellipse", "path"]}
    napari_write_shapes(str(tmp_path / "s.csv"), [corners] * 3, kinds)
    outlines = es.read_outlines(tmp_path / "s.csv")
    assert outlines.table["area"].tolist() == pytest.approx([32, 8 * np.pi], rel=1e-3)
    assert outlines.table["frame"].tolist() == [2, 2]
    assert outlines.skipped["reason"].tolist() == ["is an open line"]


def test_public_blocks(data):
    path = data / "osteosarcoma" / "cells.txt"
    outlines = es.read_outlines(path, pixel_smoothing=0)
    assert len(outlines) == 650
    first = np.loadtxt(io.StringIO(path.read_text().split("\n\n")[0]))[:, ::-1]
    assert (outlines[0] == first[: len(outlines[0])]).all()
    np.testing.assert_allclose(es.read_outlines(path).table["area"], outlines.table["area"], 5e-3)
