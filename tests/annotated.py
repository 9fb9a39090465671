"""The six known cells, as annotation tools and instruments write them."""

import base64
import csv
import io
import json
import uuid
import warnings

import numpy as np
import shapely
import tifffile
from known_cells import SHAPE, labels, polygons, write_json, xy
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi
from scipy import ndimage

LABELS, RINGS = labels(), polygons()
HEIGHT, WIDTH = SHAPE
PHOTOGRAPH = np.random.default_rng(0).integers(0, 80, SHAPE, np.uint8) + (LABELS > 0) * np.uint8(99)
SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
FIRST_ENTITY = 3_731_200_450_100_000_001


def run_lengths(mask):
    from pycocotools.mask import encode

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        encoded = encode(np.asfortranarray(mask, np.uint8))
    return {"size": encoded["size"], "counts": encoded["counts"].decode()}


def coco_document(segmentations, **entries):
    return {
        "images": [{"id": 1, "file_name": "a.png", "height": HEIGHT, "width": WIDTH}],
        "categories": [{"id": 1, "name": "cell"}],
        "annotations": [
            {"id": number, "image_id": 1, "category_id": 1, "segmentation": each, **entries}
            for number, each in enumerate(segmentations, start=1)
        ],
    }


def coco_masks(folder):
    masks = [run_lengths(label == LABELS) for label in range(1, 7)]
    return write_json(folder / "coco.json", coco_document(masks))


def labelme_masks(folder):
    shapes = []
    for label, box in enumerate(ndimage.find_objects(LABELS), start=1):
        png = io.BytesIO()
        Image.fromarray(LABELS[box] == label).save(png, "PNG")
        corners = [[box[1].start, box[0].start], [box[1].stop - 1, box[0].stop - 1]]
        mask = base64.b64encode(png.getvalue()).decode()
        shapes.append({"label": "cell", "shape_type": "mask", "points": corners, "mask": mask})
    document = {"shapes": shapes, "imageHeight": HEIGHT, "imageWidth": WIDTH}
    return write_json(folder / "labelme.json", document)


def via_regions():
    return [
        {
            "shape_attributes": {"name": "polygon", "all_points_x": x, "all_points_y": y},
            "region_attributes": {"type": "cell", "marks": {"dead": True, "odd": False}},
        }
        for x, y in (np.transpose(xy(ring)).tolist() for ring in RINGS)
    ]


def via_2(folder):
    image = {"filename": "a.png", "regions": via_regions(), "file_attributes": {}}
    return write_json(folder / "via.json", {"a.png1": image})


def via_1(folder):
    image = {"filename": "a.png", "regions": dict(enumerate(via_regions()))}
    return write_json(folder / "via.json", {"a.png1": image})


def via_project(folder):
    images = {"a.png1": {"filename": "a.png", "regions": via_regions()}}
    return write_json(folder / "via.json", {"_via_settings": {}, "_via_img_metadata": images})


def via_3(folder):
    regions = [{"vid": "1", "z": [], "xy": [7, *np.ravel(xy(r))], "av": {"1": "0"}} for r in RINGS]
    project = {
        "project": {},
        "attribute": {"1": {"aname": "type", "options": {"0": "cell"}}},
        "file": {"4": {"fname": "a.png"}},
        "view": {"1": {"fid_list": ["4"]}},
        "metadata": dict(enumerate(regions)),
    }
    return write_json(folder / "via.json", project)


def via_csv(folder):
    with (folder / "via.csv").open("w", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(["filename", "region_id", "region_shape_attributes", "region_attributes"])
        for number, region in enumerate(via_regions()):
            table.writerow(["a.png", number, *map(json.dumps, region.values())])
        table.writerow(["empty.png", 0, "{}", "{}"])
    return folder / "via.csv"


def yolo(folder, ending=""):
    for name in "images", "labels":
        (folder / name / "train").mkdir(parents=True, exist_ok=True)
    Image.fromarray(PHOTOGRAPH).save(folder / "images/train/a.png")
    fractions = (np.divide(xy(ring), (WIDTH, HEIGHT)).ravel() for ring in RINGS)
    lines = ["1 " + " ".join(f"{each:.6f}" for each in own) + ending + "\n" for own in fractions]
    (folder / "labels/train/a.txt").write_text("".join(lines))
    return folder / "labels/train/a.txt"


def geoparquet(folder, depths=(3,), name="cell_boundaries.parquet"):
    """Vizgen's. Each cell is largest at the depth 3."""
    import pyarrow
    from pyarrow import parquet

    rows = [
        {
            "EntityID": FIRST_ENTITY + number,
            "ZIndex": depth,
            "Geometry": shapely.MultiPolygon(
                [cell.buffer(-abs(depth - 3)) if depth != 3 else cell]
            ).wkb,
            "Type": "cell",
        }
        for number, cell in enumerate(shapely.Polygon(ring[:, ::-1]) for ring in RINGS)
        for depth in depths
    ]
    described = {"primary_column": "Geometry", "columns": {"Geometry": {"encoding": "WKB"}}}
    table = pyarrow.Table.from_pylist(rows, metadata={"geo": json.dumps(described)})
    parquet.write_table(table, folder / name, compression="none")
    return folder / name


def overlay(folder, pixels=PHOTOGRAPH, name="a.tif"):
    rois = [ImagejRoi.frompoints(np.array(xy(ring))) for ring in RINGS]
    rois.append(ImagejRoi(roitype=ROI_TYPE.RECT, name="|SB|", left=9, top=99, right=40, bottom=104))
    metadata = {"Overlays": [roi.tobytes() for roi in rois], "unit": "um"}
    tifffile.imwrite(folder / name, pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    return folder / name


def npz(folder):
    np.savez(folder / "a.npz", X=PHOTOGRAPH, y=LABELS, spacing=[1, 1])
    return folder / "a.npz"


def imod(folder, numbers=(1, 1, 1, 1, 1, 1)):
    pairs = zip(numbers, RINGS, strict=True)
    lines = [f"{number:6} {x:9.2f} {y:9.2f} 0.00\n" for number, ring in pairs for y, x in ring]
    (folder / "imod.txt").write_text("".join(lines))
    return folder / "imod.txt"


def tps(folder, scale="", missing="-1 -1"):
    points = ["".join(f"{x} {y}\n" for y, x in ring) + f"{missing}\n" for ring in RINGS]
    (folder / "a.tps").write_text("".join(f"LM=41\n{each}SCALE={scale}\n" for each in points))
    return folder / "a.tps"


def ome_set(folder, images, compression=None):
    """A file for each plane. `images` is a list of planes in time for each position."""
    names = [[f"m_s{s}_t{t}.ome.tif" for t in range(len(own))] for s, own in enumerate(images)]
    ids = {name: uuid.uuid5(uuid.NAMESPACE_URL, name).urn for own in names for name in own}
    described = "".join(
        f'<Image ID="Image:{s}"><Pixels ID="Pixels:{s}" DimensionOrder="XYZCT" Type="uint8" '
        f'SizeX="{WIDTH}" SizeY="{HEIGHT}" SizeZ="1" SizeC="1" SizeT="{len(own)}" '
        f'PhysicalSizeX="{s + 1}" PhysicalSizeY="{s + 1}">'
        + "".join(
            f'<TiffData FirstT="{t}" IFD="0" PlaneCount="1"><UUID FileName="{name}">{ids[name]}'
            "</UUID></TiffData>"
            for t, name in enumerate(own)
        )
        + "</Pixels></Image>"
        for s, own in enumerate(names)
    )
    for own, planes in zip(names, images, strict=True):
        for name, plane in zip(own, planes, strict=True):
            start = f'<OME xmlns="{SCHEMA}" UUID="{ids[name]}">'
            xml = f'<?xml version="1.0" encoding="UTF-8"?>{start}{described}</OME>'
            tifffile.imwrite(
                folder / name, plane, description=xml, metadata=None, compression=compression
            )
    return folder / names[0][0]
