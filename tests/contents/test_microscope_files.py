"""ND2, CZI and LIF through bioio. The files are synthetic, and hold only what the readers need."""

import struct
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import napari_elastic_shapes as es
from napari_elastic_shapes.io.images import files

from stained_cells import NAMES, stained, write

needs_bioio = pytest.mark.skipif(not find_spec("bioio"), reason="the extra bioio is missing")


def write_czi(path, image):
    from pylibCZIrw import czi

    with czi.create_czi(path) as file:
        for channel, plane in enumerate(image):
            file.write(plane[..., None], plane={"C": channel})
        file.write_metadata(channel_names=dict(enumerate(NAMES)))


def nd2_entries(entries):
    def entry(name, value):
        label = bytes([len(name) + 1]) + f"{name}\0".encode("utf-16-le")
        if isinstance(value, dict):
            inner = nd2_entries(value)
            sizes = struct.pack("<IQ", len(value), 13 + len(label) + len(inner))
            return b"\x0b" + label + sizes + inner + bytes(8 * len(value))
        if isinstance(value, str):
            return b"\x08" + label + f"{value}\0".encode("utf-16-le")
        kind, code = (b"\x06", "<d") if isinstance(value, float) else (b"\x03", "<I")
        return kind + label + struct.pack(code, value)

    return b"".join(entry(*each) for each in entries.items())


def write_nd2(path, image):
    def chunk(name, data, room=4072):
        return struct.pack("<IIQ", 0x0ABECEDA, room, len(data)) + name.ljust(room, b"\0") + data

    count, height, width = image.shape
    sizes = {"uiWidth": width, "uiHeight": height, "uiWidthBytes": 2 * count * width}
    sizes |= {"uiComp": count, "uiBpcInMemory": 16, "uiBpcSignificant": 16, "uiSequenceCount": 1}
    plane = {"uiCompCount": 1, "pFluorescentProbe": {"m_sName": "probe"}}
    planes = {f"a{at}": plane | {"sDescription": name} for at, name in enumerate(NAMES)}
    about = {"bCalibrated": 0, "dCalibration": 1.0, "dTimeAbsolute": 2460000.0}
    about["sPicturePlanes"] = {"uiCount": count, "sPlaneNew": planes}
    chunks = {
        b"ImageAttributesLV!": nd2_entries({"SLxImageAttributes": sizes}),
        b"ImageMetadataSeqLV|0!": nd2_entries({"SLxPictureMetadata": about}),
        b"CustomData|AcqTimesCache!": bytes(8),
        b"ImageDataSeq|0!": bytes(8) + np.moveaxis(image, 0, -1).tobytes(),
    }
    file, index = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32), b""
    for name, data in chunks.items():
        index += name + struct.pack("<QQ", len(file), len(data))
        file += chunk(name, data)
    index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(file))
    Path(path).write_bytes(file + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index))


def write_lif(path, images):
    def block(content):
        return struct.pack("<II", 0x70, len(content)) + content

    def text(words):
        return b"*" + struct.pack("<I", len(words)) + words.encode("utf-16-le")

    elements, memory = "", b""
    for name, image in images.items():
        channels = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="0" Resolution="16" Min="0" Max="65535" '
            f'Unit="" NameOfMeasuredQuantity="" LUTName="{colour}" IsLUTInverted="0" '
            f'BytesInc="{at * image[0].nbytes}" BitInc="0"/>'
            for at, colour in enumerate(["Blue", "Red"])
        )
        dimensions = "".join(
            f'<DimensionDescription DimID="{number}" NumberOfElements="{image.shape[-number]}" '
            f'Origin="0" Length="1e-4" Unit="m" BytesInc="{image.strides[-number]}" BitInc="0"/>'
            for number in (1, 2)
        )
        elements += (
            f'<Element Name="{name}" UniqueID="{name}"><Data><Image><ImageDescription><Channels>'
            f"{channels}</Channels><Dimensions>{dimensions}</Dimensions></ImageDescription></Image>"
            f'</Data><Memory Size="{image.nbytes}" MemoryBlockID="Mem{name}"/></Element>'
        )
        memory += block(b"*" + struct.pack("<Q", image.nbytes) + text(f"Mem{name}"))
        memory += image.tobytes()
    root = f'<Element Name="project"><Children>{elements}</Children></Element>'
    header = f'<LMSDataContainerHeader Version="2">{root}</LMSDataContainerHeader>'
    Path(path).write_bytes(block(text(header)) + memory)


@needs_bioio
@pytest.mark.slow
@pytest.mark.parametrize(("name", "save"), [("a.czi", write_czi), ("a.nd2", write_nd2)])
def test_a_file_with_its_channels_names(field, name, save):
    write("cells/a_masks.tif", field.cells)
    save(name, field.image)
    study = es.Study.open("cells", images=".")
    assert study.channels == NAMES
    assert study.table["actin_mean"].tolist() == pytest.approx(field.means(1))


@needs_bioio
@pytest.mark.slow
@pytest.mark.parametrize("mask", ["plate - {}.tif", "plate.lif - {}_masks.tif", "{}.tif"])
def test_each_series_of_a_lif_file_has_its_own_mask(rng, mask):
    fields = {name: stained(rng) for name in ("Series001", "Series002")}
    for name, field in fields.items():
        write("cells/" + mask.format(name), field.cells)
    write_lif("plate.lif", {name: field.image for name, field in fields.items()})
    es.Study.open("cells", images="plate.lif", channels=NAMES).save("s.elshapes")
    expected = [mean for field in fields.values() for mean in field.means(1)]
    assert es.Study.open("s.elshapes").table["actin_mean"].tolist() == pytest.approx(expected)


def test_without_the_extra_the_error_says_what_to_install(field, monkeypatch):
    monkeypatch.setattr(files, "find_spec", lambda name: None)
    write("a.tif", field.cells)
    write_nd2("a.nd2", field.image)
    with pytest.raises(es.InputError, match=r"a.nd2.*pip install bioio bioio-nd2"):
        es.Study.open("a.tif", images="a.nd2")
