"""Models and readers for tests that share no code with meshrot."""

import gzip
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import stl
from scipy.spatial.transform import Rotation

from meshrot.files.source import source_at
from meshrot.formats.opening import open_model

ROOT = Path(__file__).resolve().parents[1]
SAMPLES = ROOT / "sample_models"
DATA = ROOT / "tests/data"
AIRPLANE = SAMPLES / "airplane.stl"
MESHROT = [sys.executable, "-m", "meshrot"]
_CORNERS = np.array([[0, 0, 0], [10.5, 0, 0], [0, 20.25, 0], [1.5, 2.5, 30.125]])
WEDGE = _CORNERS[[[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]]]


def normals_of(triangles):
    vectors = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def binary(triangles=WEDGE, header=b"", attributes=0, normals=None, count=None):
    records = np.zeros(len(triangles), stl.Mesh.dtype)
    records["vectors"], records["attr"][:, 0] = triangles, attributes
    records["normals"] = normals_of(np.asarray(triangles, float)) if normals is None else normals
    count = len(records) if count is None else count
    return header.ljust(80, b"\0") + count.to_bytes(4, "little") + records.tobytes()


def text(triangles=WEDGE, name="wedge", number="%f"):
    triple = " ".join([number] * 3)
    facet = (
        f"  facet normal {triple}\n    outer loop\n"
        + f"      vertex {triple}\n" * 3
        + "    endloop\n  endfacet\n"
    )
    values = np.concatenate([normals_of(triangles)[:, None], triangles], axis=1)
    return f"solid {name}\n{facet * len(values) % tuple(values.ravel().tolist())}endsolid {name}\n"


def save(path, content):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def records(path):
    data = Path(path).read_bytes()
    return np.frombuffer(
        gzip.decompress(data) if str(path).endswith(".gz") else data, stl.Mesh.dtype, offset=84
    )


def corners(path):
    """The triangles of a well-formed STL of either kind."""
    data = Path(path).read_bytes()
    if b"endsolid" in data[-200:]:
        lines = (line.split() for line in data.splitlines())
        return np.array([words[1:] for words in lines if words[:1] == [b"vertex"]], float).reshape(-1, 3, 3)
    return records(path)["vectors"].astype(float)


def moved(triangles, matrix):
    return triangles @ matrix[:3, :3].T + matrix[:3, 3]


def turn(order, angles, translation=(0, 0, 0)):
    """SciPy's matrix: an upper-case order is local."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler(order, angles, degrees=True).as_matrix(), translation
    return matrix


def shuffled(triangles, seed=0):
    """The same facets in another order, each starting at another corner."""
    rng = np.random.default_rng(seed)
    starts = (rng.integers(3, size=(len(triangles), 1)) + np.arange(3)) % 3
    return rng.permutation(np.take_along_axis(triangles, starts[:, :, None], axis=1))


def soup(count, seed=0):
    return np.random.default_rng(seed).uniform(-100, 100, (count, 3, 3)).astype("f4").astype(float)


def tree(folder):
    """Every file below a folder, hidden ones too, with its bytes."""
    return {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.Popen([*MESHROT, *map(str, arguments)], **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.002)
    return value


def kit(count):
    """Separate wedges in a row, each of a size of its own."""
    return np.concatenate([WEDGE * (1 + n / 8) + (40 * n, 0, 0) for n in range(count)])


def painted(path, colour="1 0 0", texture=None):
    """An OBJ of one wedge, beside an m.mtl that gives it this colour, and any texture."""
    points, faces = np.unique(WEDGE.reshape(-1, 3), axis=0, return_inverse=True)
    lines = [f"v {x} {y} {z}" for x, y, z in points] + [
        f"f {a} {b} {c}" for a, b, c in faces.reshape(-1, 3) + 1
    ]
    material = f"newmtl paint\nKd {colour}\n"
    if texture:
        material += f"map_Kd {texture}\n"
        save(Path(path).parent / texture, f"a picture in {colour}")
    save(Path(path).with_name("m.mtl"), material)
    return save(path, "\n".join(["mtllib m.mtl", "usemtl paint", *lines, ""]))


def opened(path, *reading):
    """The reader of a file, as a context manager."""
    return open_model(source_at(os.fspath(path)), *reading)


def load_triangles(path):
    """The corners of a file's facets, as meshrot reads them."""
    with opened(path) as reader:
        return reader.triangles()
