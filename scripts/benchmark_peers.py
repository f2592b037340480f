"""What a user of each other library would write to rotate an STL. Run by benchmark.py.

benchmark_peers.py PEER SOURCE TARGET binary|ascii MATRIX_AS_JSON
"""

import json
import os
import sys

import numpy as np


def numpy_stl(source, target, text, matrix):
    import stl

    mesh = stl.Mesh.from_file(source)
    mesh.transform(matrix)
    mesh.save(target, mode=stl.Mode.ASCII if text else stl.Mode.BINARY)


def numpy_stl_loop(source, target, text, matrix):
    os.makedirs(target)
    for name in os.listdir(source):
        numpy_stl(os.path.join(source, name), os.path.join(target, name), text, matrix)


def openstl(source, target, text, matrix):
    import openstl

    openstl.set_activate_overflow_safety(False)
    facets = openstl.read(source)
    turned = (facets.reshape(-1, 3) @ matrix[:3, :3].T.astype(np.float32)).reshape(-1, 4, 3)
    openstl.write(target, turned, openstl.format.ascii if text else openstl.format.binary)


def trimesh(source, target, text, matrix):
    import trimesh

    mesh = trimesh.load_mesh(source, process=False)
    mesh.apply_transform(matrix)
    mesh.export(target, file_type="stl_ascii" if text else "stl")


if __name__ == "__main__":
    peer, source, target, kind, rows = sys.argv[1:]
    globals()[peer](source, target, kind == "ascii", np.array(json.loads(rows)))
