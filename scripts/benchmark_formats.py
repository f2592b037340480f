#!/usr/bin/env python3
"""Rotate a sphere of 1.3 million facets as PLY, OBJ, GLB and 3MF, beside the fastest other tool for each.

Times whole processes, checks every output without meshrot, and prints Markdown tables. Needs Linux, GNU time,
the `dev` and `oracles` extras, and 3 GB of scratch space.
"""

from __future__ import annotations

import argparse
import compileall
import json
import struct
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import trimesh
from benchmark import MATRIX, MESHROT, TURN, Bench

import meshrot

MOST_MEGABYTES = 150
# What a user of each other tool would write. Each is given SOURCE, TARGET and the matrix M.
PYMESHLAB = """
import numpy, pymeshlab
meshes = pymeshlab.MeshSet()
meshes.load_new_mesh(SOURCE)
meshes.set_matrix(transformmatrix=numpy.array(M), freeze=True)
meshes.save_current_mesh(TARGET, save_vertex_normal=False)
"""
TRIMESH = """
import trimesh
scene = trimesh.load_scene(SOURCE, process=False)
scene.apply_transform(M)
scene.export(TARGET)
"""
LIB3MF = """
import lib3mf
wrapper = lib3mf.get_wrapper()
model = wrapper.CreateModel()
model.QueryReader("3mf").ReadFromFile(SOURCE)
transform, items = wrapper.GetIdentityTransform(), model.GetBuildItems()
for column in range(4):
    for row in range(3):
        transform.Fields[column][row] = M[row][column]
while items.MoveNext():
    items.GetCurrent().SetObjectTransform(transform)
model.QueryWriter("3mf").WriteToFile(TARGET)
"""
RACES = {
    "ply": ("binary PLY", "PyMeshLab", PYMESHLAB, 3),
    "obj": ("OBJ", "PyMeshLab", PYMESHLAB, 2.5),
    "glb": ("GLB", "trimesh", TRIMESH, 3),
    "3mf": ("3MF", "lib3mf", LIB3MF, 2),
}


def spheres(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and faces of a row of spheres of 1,310,720 facets each."""
    one = trimesh.creation.icosphere(8, 50)
    vertices = [one.vertices + np.array([110 * number, 0, 0]) for number in range(count)]
    faces = [one.faces + number * len(one.vertices) for number in range(count)]
    return np.concatenate(vertices).astype("<f4"), np.concatenate(faces).astype("<u4")


def lines(template: str, rows: np.ndarray) -> Iterator[bytes]:
    for part in np.array_split(rows, len(rows) // 100_000 + 1):
        yield (template * len(part) % tuple(part.ravel().tolist())).encode()


def write_ply(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    records = np.empty(len(faces), [("count", "u1"), ("indices", "<u4", 3)])
    records["count"], records["indices"] = 3, faces
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(vertices)}\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    path.write_bytes(header.encode() + vertices.tobytes() + records.tobytes())


def write_obj(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    with path.open("wb") as file:
        file.writelines(lines("v %f %f %f\n", vertices))
        file.writelines(lines("f %d %d %d\n", faces + 1))


def write_glb(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    path.write_bytes(trimesh.Trimesh(vertices, faces, process=False).export(file_type="glb"))


def write_3mf(path: Path, vertices: np.ndarray, faces: np.ndarray) -> None:
    """As lib3mf itself writes it."""
    import lib3mf

    model = lib3mf.get_wrapper().CreateModel()
    mesh = model.AddMeshObject()
    points = [lib3mf.Position.from_buffer_copy(row) for row in vertices]
    mesh.SetGeometry(points, [lib3mf.Triangle.from_buffer_copy(row) for row in faces])
    model.AddBuildItem(mesh, lib3mf.get_wrapper().GetIdentityTransform())
    model.QueryWriter("3mf").WriteToFile(str(path))


def first_vertices(path: Path, count: int) -> np.ndarray:
    """Where an output's first vertices stand, read without meshrot and without loading all of it."""
    if path.suffix == ".3mf":
        with zipfile.ZipFile(path) as archive:
            text = archive.read("3D/3dmodel.model").decode()
        rows = [row.split('"')[1:6:2] for row in text.split("<vertex ", count + 1)[1 : count + 1]]
        matrix = np.array(text.rpartition('transform="')[2].split('"')[0].split(), float).reshape(4, 3)
        return np.array(rows, float) @ matrix[:3] + matrix[3]
    if path.suffix == ".glb":
        scene = trimesh.load_scene(path, process=False)
        matrix, name = scene.graph[scene.graph.nodes_geometry[0]]
        return trimesh.transform_points(scene.geometry[name].vertices[:count], matrix)
    with path.open("rb") as file:
        head = file.read(1 << 20)
    if path.suffix == ".obj":
        return np.array([line.split()[1:4] for line in head.splitlines() if line[:2] == b"v "][:count], float)
    header, _, data = head.partition(b"end_header\n")
    record = struct.Struct("<3d" if b"double x" in header else "<3f")
    return np.array(list(record.iter_unpack(data[: count * record.size])))


def check(path: Path, vertices: np.ndarray) -> None:
    if np.abs(first_vertices(path, 5000) - vertices[:5000] @ MATRIX[:3, :3].T).max() > 2e-4:
        raise SystemExit(f"{path} is not the rotated input")


def rotate(
    bench: Bench, suffix: str, mesh: tuple[np.ndarray, np.ndarray], peer: str | None
) -> tuple[float, list]:
    """The input's size in MB, and the timings of meshrot and of the peer's script."""
    source, target = bench.folder / f"in.{suffix}", bench.folder / f"out.{suffix}"
    globals()[f"write_{suffix}"](source, *mesh)
    commands = {"meshrot": [MESHROT, "rotate", source, *TURN, "-o", target]}
    if peer:
        given = f"SOURCE, TARGET, M = {json.dumps([str(source), str(target), MATRIX.tolist()])}"
        commands["peer"] = [sys.executable, "-c", given + peer]
    timings = bench.time(commands, lambda _: check(target, mesh[0]), runs=0 if peer else 1)
    megabytes = source.stat().st_size / 1e6
    source.unlink()
    return megabytes, list(timings.values())


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(RACES), help=f"any of {', '.join(RACES)}")
    parser.add_argument("--runs", type=int, default=5, help="the median of so many is shown")
    parser.add_argument("--scratch", help="where to put the files")
    options = parser.parse_args()
    compileall.compile_dir(Path(meshrot.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        bench, mesh = Bench(Path(folder), options.runs, None), spheres(1)
        print(f"| {len(mesh[1]):,} facets | meshrot | Fastest other tool | Ratio | Target |")
        print("| --- | --- | --- | --- | --- |")
        for suffix in options.formats:
            label, name, script, target = RACES[suffix]
            size, (ours, theirs) = rotate(bench, suffix, mesh, script)
            ratio = theirs.seconds / ours.seconds
            row = f"{label}, {size:.0f} MB | {ours} | {name}: {theirs} | {ratio:.1f}x"
            met = verdict(ratio >= target and ours.megabytes < MOST_MEGABYTES)
            print(
                f"| {row} | {target}x in {MOST_MEGABYTES} MB: {met} |",
                flush=True,
            )
        mesh = spheres(10)
        print(f"\n| {len(mesh[1]):,} facets | meshrot | Within {MOST_MEGABYTES} MB |\n| --- | --- | --- |")
        for suffix in (suffix for suffix in options.formats if suffix != "3mf"):
            size, (ours,) = rotate(bench, suffix, mesh, None)
            met = verdict(ours.megabytes < MOST_MEGABYTES)
            print(
                f"| {RACES[suffix][0]}, {size:.0f} MB | {ours} | {met} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
