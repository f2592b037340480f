"""Small files in each format, and other programs' views of an output. None of it shares code with meshrot."""

import base64
import io
import json
import struct
import subprocess
from pathlib import Path

import numpy as np
import trimesh
from PIL import Image

from tests.conftest import missing
from tests.support import ROOT, turn

ANGLES = "--angles 10 20 30 --translate 1 2 3"
TURN = turn("xyz", [10, 20, 30], (1, 2, 3))
MIRRORED = TURN @ np.diag([-1.0, 1, 1, 1])
CORNERS = np.array([[0, 0, 0], [10.5, 0, 0], [0, 20.25, 0], [1.5, 2.5, 30.125]])
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])
TETRA = "".join("v %r %r %r\n" % tuple(row) for row in CORNERS.tolist())  # noqa: UP031
TETRA_FACES = "".join(f"f {a} {b} {c}\n" for a, b, c in FACES + 1)
QUARTERS = [(255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 0)]  # upper left, upper right, then lower

_TYPES = {"i1": 5120, "u1": 5121, "i2": 5122, "u2": 5123, "u4": 5125, "f4": 5126}
_SHAPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
_VALIDATE = """
const fs = require("fs"), path = require("path"), validator = require("gltf-validator");
const read = async (file) => new Uint8Array(fs.readFileSync(file));
Promise.all(process.argv.slice(1).map(async (file) => {
  const externalResourceFunction = (uri) => read(path.join(path.dirname(file), decodeURIComponent(uri)));
  const report = await validator.validateBytes(await read(file), { externalResourceFunction });
  return report.issues.messages.filter((found) => found.severity === 0).map((found) => found.code);
})).then((codes) => console.log(JSON.stringify(codes)));
"""


def picture(kind="PNG"):
    content = io.BytesIO()
    Image.fromarray(np.array(QUARTERS, np.uint8).reshape(2, 2, 3)).save(content, kind)
    return content.getvalue()


def area_and_volume(triangles):
    mesh = trimesh.Trimesh(**trimesh.triangles.to_kwargs(np.asarray(triangles, float)), process=False)
    return mesh.area, np.linalg.det(mesh.triangles).sum() / 6


def gltf_errors(program, *paths):
    """The codes of the errors that Khronos's validator finds in each file."""
    if not (ROOT / "node_modules" / "gltf-validator").is_dir():
        missing("gltf-validator is not installed: run npm ci")
    words = [program("node"), "-e", _VALIDATE, *(str(Path(path).resolve()) for path in paths)]
    return json.loads(subprocess.run(words, cwd=ROOT, check=True, capture_output=True).stdout)


def meshlab_mesh(oracle, path):
    meshes = oracle("pymeshlab").MeshSet()
    meshes.load_new_mesh(str(path))
    mesh = meshes.current_mesh()
    return meshes, mesh  # the mesh lives only as long as its set


def lib3mf_model(oracle, path):
    model = oracle("lib3mf").get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(path))
    items, found = model.GetBuildItems(), []
    while items.MoveNext():
        found.append(model.GetMeshObjectByID(items.GetCurrent().GetObjectResourceID()))
    return model, found


def gltf_parts(path):
    """A glTF file's JSON, and the bytes that follow it."""
    data = Path(path).read_bytes()
    if not data.startswith(b"glTF"):
        return json.loads(data), b""
    end = 20 + int.from_bytes(data[12:16], "little")
    return json.loads(data[20:end]), data[end:]


class Gltf(dict):
    """A document with one buffer."""

    def __init__(self, **fields):
        super().__init__(asset={"version": "2.0"}, **fields)
        self.data = b""

    def add(self, key, entry):
        self.setdefault(key, []).append(entry)
        return len(self[key]) - 1

    def view(self, data, **fields):
        start, self.data = len(self.data), self.data + data + bytes(-len(data) % 4)
        return self.add("bufferViews", {"buffer": 0, "byteOffset": start, "byteLength": len(data), **fields})

    def accessor(self, values, type="f4", box=False, **fields):
        rows = np.asarray(values, type).reshape(len(values), -1)
        fields |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()} if box else {}
        shape = {"componentType": _TYPES[type], "type": _SHAPES[rows.shape[1]], "count": len(rows)}
        return self.add("accessors", {"bufferView": self.view(rows.tobytes()), **shape, **fields})

    def mesh(self, vertices=CORNERS, indices=FACES, attributes=(), **fields):
        primitive = {
            "attributes": {"POSITION": self.accessor(vertices, box=True), **dict(attributes)},
            **fields,
        }
        if indices is not None:
            primitive["indices"] = self.accessor(np.ravel(indices), "u2")
        return self.add("meshes", {"primitives": [primitive]})

    def show(self, *nodes, roots=None):
        self["nodes"] = list(nodes)
        self["scenes"] = [{"nodes": list(range(len(nodes))) if roots is None else roots}]
        return self

    def glb(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.data)}]} | self).encode()
        text += b" " * (-len(text) % 4)
        head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(self.data), len(text), b"JSON")
        return head + text + struct.pack("<I4s", len(self.data), b"BIN\0") + self.data

    def text(self, uri=None):
        uri = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        return json.dumps(self | {"buffers": [{"byteLength": len(self.data), "uri": uri}]}, indent=1)


def rigged():
    """A tetrahedron on an animated skeleton. Its apex follows a joint that is 5 higher than when bound."""
    doc = Gltf()
    joints = doc.accessor([[0, 0, 0, 0]] * 3 + [[1, 0, 0, 0]], "u1")
    doc.mesh(attributes={"JOINTS_0": joints, "WEIGHTS_0": doc.accessor([[1, 0, 0, 0]] * 4)})
    bound = turn("x", 0, (0, 0, -30))
    doc["skins"] = [{"joints": [1, 2], "inverseBindMatrices": doc.accessor([np.eye(4), bound.T])}]
    sampler = {"input": doc.accessor([0, 1], box=True), "output": doc.accessor([[0, 0, 0], [0, 9, 0]])}
    channel = {"sampler": 0, "target": {"node": 1, "path": "translation"}}
    doc["animations"] = [{"samplers": [sampler], "channels": [channel]}]
    return doc.show({"mesh": 0, "skin": 0}, {"children": [2]}, {"translation": [0, 0, 35]}, roots=[0, 1])


def scan(encoding, position="f4"):
    """A PLY file with much to keep. Its faces come first, and its vertices have a list."""
    import plyfile

    fields = [("tag", "O"), ("x", position), ("y", position), ("quality", "u2"), ("z", position)]
    vertex = np.zeros(
        5, [*fields, ("nx", "f4"), ("ny", "f4"), ("nz", "f4"), ("red", "u1"), ("green", "u1"), ("blue", "u1")]
    )
    vertex["x"], vertex["y"], vertex["z"] = np.array(
        [[0, 0, 0], [900, 0, 0], [900, 800, 0], [0, 800, 0], [400, 300, 700]]
    ).T
    vertex["nx"], vertex["nz"], vertex["quality"], vertex["red"] = (
        0.6,
        0.8,
        np.arange(5) * 1000,
        np.arange(5) * 50,
    )
    vertex["tag"] = [np.arange(count, dtype="i2") for count in (2, 0, 1, 3, 1)]
    polygons = [[0, 3, 2, 1], [0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
    face = np.zeros(5, [("flags", "i4"), ("vertex_indices", "O"), ("texcoord", "O")])
    face["flags"], face["vertex_indices"] = np.arange(5), [np.array(p, "i4") for p in polygons]
    face["texcoord"] = [np.array([[i / 8, i / 16] for i in p], "f4").ravel() for p in polygons]
    elements = [
        plyfile.PlyElement.describe(face, "face", val_types={"texcoord": "f4"}),
        plyfile.PlyElement.describe(vertex, "vertex", val_types={"tag": "i2"}),
        plyfile.PlyElement.describe(np.array([(1.5, 7)], [("gain", "f8"), ("id", "u1")]), "sensor"),
    ]
    content = io.BytesIO()
    order = {"ascii": "=", "little": "<", "big": ">"}[encoding]
    if encoding == "big":  # plyfile writes the numbers beside a list in the machine's own order
        return _big_endian(scan("little", position))
    plyfile.PlyData(elements, encoding == "ascii", order, ["scanned on a Tuesday"], ["unit mm"]).write(
        content
    )
    return content.getvalue()


def _big_endian(little):
    import plyfile

    header = little[: little.index(b"end_header\n") + 11].replace(b"little", b"big")
    parts = [header]
    for element in plyfile.PlyData.read(io.BytesIO(little)):
        for record in element.data:
            for prop, value in zip(element.properties, record, strict=True):
                parts += [bytes([len(value)])] if isinstance(prop, plyfile.PlyListProperty) else []
                parts.append(np.asarray(value, ">" + prop.val_dtype).tobytes())
    return b"".join(parts)
