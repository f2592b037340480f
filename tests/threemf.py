"""3MF packages and slicer projects for tests, written and read without meshrot."""

import json
import re
import zipfile
from functools import lru_cache
from xml.etree import ElementTree

import numpy as np
import trimesh

from tests.support import WEDGE, corners

_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
CORE = f"{_SCHEMAS}/core/2015/02"
_SPACES = {
    "p": f"{_SCHEMAS}/production/2015/06",
    "m": f"{_SCHEMAS}/material/2015/02",
    "s": f"{_SCHEMAS}/slice/2015/07",
    "b": f"{_SCHEMAS}/beamlattice/2017/02",
    "slic3rpe": "http://schemas.slic3r.org/3mf/2017/06",
}
_OPC = "http://schemas.openxmlformats.org/package/2006"
_PACKAGE = {
    "[Content_Types].xml": f'<Types xmlns="{_OPC}/content-types">'
    '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    '<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>'
    "</Types>",
    "_rels/.rels": f'<Relationships xmlns="{_OPC}/relationships">'
    f'<Relationship Id="a" Target="/3D/3dmodel.model" Type="{_SCHEMAS}/2013/01/3dmodel"/></Relationships>',
}


def block(*size, at=(0, 0, 0)):
    """A box that stands on z = 0, about the Z axis."""
    return trimesh.creation.box(size).triangles + np.add(at, (0, 0, size[2] / 2))


def item(number, x=0, y=0, z=0, attributes="", linear=np.eye(3)):  # noqa: B008
    numbers = " ".join(map(repr, [*np.transpose(linear).ravel().tolist(), float(x), float(y), float(z)]))
    return f'<item objectid="{number}" transform="{numbers}" {attributes}/>'


def _metadata(**values):
    return "".join(f'<metadata key="{key}" value="{value}"/>' for key, value in values.items())


def bambu(*plates, names=(), locked=(), side=200, **settings):
    """The members that make a package a Bambu Studio project. Each plate lists (object, instance) pairs."""
    objects = "".join(f'<object id="{n}">{_metadata(name=name)}</object>' for n, name in enumerate(names, 1))
    listed = "".join(
        f"<plate>{_metadata(plater_id=n, locked=str(n in locked).lower())}"
        + _metadata(gcode_file=f"Metadata/plate_{n}.gcode")
        + "".join(
            f"<model_instance>{_metadata(object_id=a, instance_id=b)}</model_instance>" for a, b in plate
        )
        + "</plate>"
        for n, plate in enumerate(plates or [[]], 1)
    )
    area = ["0x0", f"{side}x0", f"{side}x{side}", f"0x{side}"]
    return {
        "Metadata/model_settings.config": f"<config>{objects}{listed}</config>",
        "Metadata/project_settings.config": json.dumps(
            {"printable_area": area, "printable_height": "200", "skirt_loops": "0", **settings}
        ),
    }


def prusa(**settings):
    settings = {"bed_shape": "0x0,200x0,200x200,0x200", "max_print_height": 200, "skirts": 0, **settings}
    return {
        "Metadata/Slic3r_PE.config": "; generated\n" + "".join(f"; {k} = {v}\n" for k, v in settings.items())
    }


@lru_cache(maxsize=16)
def _parsed(text):
    tree, meshes = ElementTree.fromstring(text), {}
    for found in tree.iterfind(".//{*}object"):
        points = [[v.get(axis) for axis in "xyz"] for v in found.iterfind(".//{*}vertex")]
        faces = [[t.get("v1"), t.get("v2"), t.get("v3")] for t in found.iterfind(".//{*}triangle")]
        own = np.array(points, float).reshape(-1, 3)[np.array(faces, int).reshape(-1, 3)]
        meshes[int(found.get("id"))] = own, found.findall(".//{*}component")
    return meshes, tree.findall(".//{*}item")


def built(path):
    """The corners of each build item, modifiers and all, in the file's unit."""
    content = members(path)

    def triangles(part, use):
        part = next((value[1:] for key, value in use.attrib.items() if key.endswith("}path")), part)
        own, components = _parsed(content[part])[0][int(use.get("objectid"))]
        rows = np.array(use.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3)
        return np.concatenate([own, *(triangles(part, inner) for inner in components)]) @ rows[:3] + rows[3]

    return [triangles("3D/3dmodel.model", use) for use in _parsed(content["3D/3dmodel.model"])[1]]


def boxes(path):
    """The low and the high corner of each build item, (n, 2, 3)."""
    return np.array([[each.min(axis=(0, 1)), each.max(axis=(0, 1))] for each in built(path)])


def mesh(number, triangles=WEDGE, attributes="", head=""):
    vertices, faces = np.unique(triangles.reshape(-1, 3), axis=0, return_inverse=True)
    points = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in vertices)
    facets = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in faces.reshape(-1, 3))
    content = f"<vertices>{points}</vertices><triangles>{facets}</triangles>"
    return f'<object id="{number}" {attributes}>{head}<mesh>{content}</mesh></object>'


def group(number, *components):
    return f'<object id="{number}"><components>{"".join(components)}</components></object>'


def model(resources, items="", unit="millimeter", prologue="", application="test"):
    used = [prefix for prefix in _SPACES if re.search(f"[< ]{prefix}:", resources + items)]
    spaces = " ".join(f'xmlns:{prefix}="{_SPACES[prefix]}"' for prefix in used)
    return (
        f'<?xml version="1.0"?>{prologue}<model unit="{unit}" xmlns="{CORE}" {spaces}>'
        f'<metadata name="Title">é</metadata><metadata name="Application">{application}</metadata>'
        f"<resources>{resources}</resources><build>{items}</build></model>"
    )


def package(root, others=(), level=6):
    with zipfile.ZipFile("in.3mf", "w", zipfile.ZIP_DEFLATED, compresslevel=level) as archive:
        for name, content in {**_PACKAGE, "3D/3dmodel.model": root, **dict(others)}.items():
            archive.writestr(name, content)
    return "in.3mf"


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def without_item_transforms(path):
    return {
        name: re.sub(
            rb"<item[^>]*>", lambda item: re.sub(rb"""\s+transform\s*=\s*["'][^"']*.""", b"", item[0]), data
        )
        for name, data in members(path).items()
    }


def read_with_lib3mf(lib3mf, path):
    """The corners of the built triangles, in millimetres."""
    document = lib3mf.get_wrapper().CreateModel()
    reader = document.QueryReader("3mf")
    reader.ReadFromFile(str(path))
    document.QueryWriter("stl").WriteToFile("lib3mf.stl")
    return corners("lib3mf.stl"), reader.GetWarningCount()
