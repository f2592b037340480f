import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from meshrot.formats.listed import source
from tests.formats.models import ANGLES, CORNERS, FACES, MIRRORED, TETRA, TETRA_FACES, meshlab_mesh, picture
from tests.support import WEDGE, corners, moved, opened, save

ODD = """# made in C:\\models\\
o lid
v\t0 0 0 1.0
  v 10.5   0 0  # a remark
vt 0.25 0.5
v 0 \\
 20.25 0 0.1 0.2 0.3
f 1/1 -1/1 -2/1
vn 0 0 2
vn -1.#IND00 -1.#IND00 -1.#IND00
s off
usemtl Material #25
f 1//1 2//1 \\
  4//2
v +1.5 25e-1 3.0125D+01
vp 0.5 0.5
f 2/1/1 3/1/1 4/1/1
f -2 -4 -1"""


@pytest.mark.parametrize("piece", [1 << 18, 16])
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("latin-1", "\r"),
    ],
)
def test_every_spelling_is_read_and_all_else_is_kept(cli, here, monkeypatch, encoding, newline, piece):
    monkeypatch.setattr(source, "PIECE_BYTES", piece)
    text = ODD.replace("lid", "Tür").replace("\n", newline)
    save("in.obj", text.encode(encoding))
    cli("rotate in.obj -x 0 -o out.stl")
    assert_array_equal(corners("out.stl"), WEDGE)
    assert not cli("rotate in.obj -x 90 -o out.obj --verify").err
    for old, new in (
        ("v 0 \\\n 20.25 0 ", "v 0.0 \\\n 0.0 20.25 "),
        ("vn 0 0 2", "vn 0.0 -2.0 0.0"),
        ("+1.5 25e-1 3.0125D+01", "1.5 -30.125 2.5"),
    ):
        text = text.replace(old.replace("\n", newline), new.replace("\n", newline))
    assert (here / "out.obj").read_bytes() == text.encode(encoding)


def test_a_mirror_reverses_whole_corners(cli, here, oracle):
    cli("rotate", save("in.obj", ODD), ANGLES, "--mirror x -o out.obj --verify")
    assert {"f 1/1 -2/1 -1/1", "f 1//1 4//2 \\", "  2//1"} <= set((here / "out.obj").read_text().splitlines())
    cli("rotate", save("plain.obj", TETRA + TETRA_FACES), ANGLES, "--mirror x --in-place")
    meshes, mesh = meshlab_mesh(oracle, "plain.obj")
    assert_allclose(mesh.vertex_matrix(), moved(CORNERS, MIRRORED), atol=1e-12)
    assert_array_equal(mesh.face_matrix(), FACES[:, (0, 2, 1)])
    assert meshes.get_geometric_measures()["mesh_volume"] > 0


def test_normals_stay_square_to_a_stretched_surface(here):
    meshrot.transform_file(
        save("in.obj", TETRA + "vn 0.6 0.8 0\n" + TETRA_FACES), "out.obj", np.diag([3, 4, 1]), verify=True
    )
    normal = re.search(r"vn (.*)", (here / "out.obj").read_text())[1].split()
    assert_allclose(np.array(normal, float), [0.5**0.5, 0.5**0.5, 0])


def test_long_indices_are_read_exactly(cli):
    count = 120_000
    text = (
        "".join(f"v {n} {n % 7} 0\n" for n in range(count))
        + "f 9 099999 000000000120000\nf 100 -1000 12345\n"
    )
    cli("rotate", save("in.obj", text), "-x 0 -o out.stl")
    assert_array_equal(corners("out.stl")[:, :, 0], [[8, 99_998, 119_999], [99, 119_000, 12_344]])


def test_lines_and_points_move_and_are_compared(cli):
    cli("rotate", save("in.obj", TETRA + "l 1 2 3\np 4\n"), ANGLES, "--drop -o out.obj --verify")
    assert "2 lines, 1 point" in cli("verify in.obj out.obj", ANGLES, "--drop").out
    cli("verify in.obj", save("backwards.obj", TETRA + "l 3 2\nl 2 1\np 4\n"))
    cli("verify in.obj", save("other.obj", TETRA + "l 1 3 2\np 4\n"), code=1)
    cli(
        "verify",
        save("a.obj", TETRA + TETRA_FACES + "l 1 2\n"),
        save("b.obj", TETRA + TETRA_FACES + "l 1 3\n"),
        code=1,
    )


def test_material_libraries_lead_to_every_picture(cli, here):
    maps = {
        "map_Kd -o 0.5 0.25 -s 2 2 1 -clamp on": "maps/oak grain.png",
        "bump -bm 0.5": "1 2.png",
        "map_Ks": '"../shine.png"',
        "norm": "maps\\normal.png",
    }
    save("in/my lib/a b.mtl", "newmtl oak\n" + "".join(f"{start} {name}\r\n" for start, name in maps.items()))
    pictures = ["my lib/maps/oak grain.png", "my lib/1 2.png", "shine.png", "my lib/maps/normal.png"]
    for name in [*pictures, "b.mtl", "c.mtl"]:
        save(f"in/{name}", picture() if name.endswith("png") else "newmtl other\n")
    save("in/m.obj", f"mtllib my lib/a b.mtl\nmtllib b.mtl c.mtl\n{TETRA}vt 1 1\nusemtl oak\nf 1/1 2/1 3/1\n")
    assert not cli("rotate in/m.obj -x 5 -o out/").err
    copied = {path.relative_to(here / "out").as_posix() for path in (here / "out").rglob("*.*")}
    assert copied == {*pictures, "my lib/a b.mtl", "b.mtl", "c.mtl", "m.obj"}
    with opened("in/m.obj") as reader:
        (body,) = reader.bodies()
    assert body.materials[0].texture == picture()
    assert_array_equal(body.uv.values[body.uv.corners[0]], [[2.5, 2.25]] * 3)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"{TETRA}o a\n{TETRA_FACES}o b\n{TETRA_FACES}", ["a", "b"]),
        (f"{TETRA}g a\n{TETRA_FACES}g b\n{TETRA_FACES}", ["a", "b"]),
        (f"{TETRA}g a\nf 1 3 2\ng b\nf 1 2 4\nf 2 3 4\nf 3 1 4\n", [""]),
    ],
)
def test_groups_are_objects_only_if_each_is_closed(here, text, names):
    with opened(str(save("in.obj", text))) as reader:
        assert [body.name for body in reader.bodies()] == names
        assert reader.not_in_bodies() == ["groups"] * (names == [""])


def test_each_object_has_only_its_own_materials(here):
    text = f"{TETRA}o a\nf 1 2 3\nusemtl red\nf 1 2 4\no b\nusemtl blue\nf 2 3 4\n"
    with opened(str(save("in.obj", text))) as reader:
        found = [([m.name for m in body.materials], list(body.face_materials)) for body in reader.bodies()]
    assert found == [(["red"], [-1, 0]), (["blue"], [0])]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("v 1 2", "line 5: a vertex does not have 3 coordinates"),
        ("v 1 2 1e39", "line 5: the coordinate '1e39' is beyond the range of float32"),
        ("v 1 true 2", "line 5: the coordinate 'true' is not a number"),
        ("v 1 1_0 2", "line 5: the coordinate '1_0' is not a number"),
        ("f 1 2 5", "line 5: there is no vertex 5: the file has 4"),
        ("f 0 1 2", "line 5: there is no vertex 0"),
        ("f 1 2 -5/1", "line 5: there is no vertex -5"),
        ("f 1 2 x/1", "line 5: 'x' is not a whole number"),
        ("f 1 2 3\0\0\0\0 4", "line 5: there are zero bytes"),
    ],
)
def test_faults_are_named_with_their_line(cli, line, message):
    save("in.obj", f"{TETRA}{line}\n{TETRA_FACES}")
    for command in ("info in.obj", "rotate in.obj -x 1 -o out.obj"):
        assert cli(command, code=2).err.startswith(f"error: in.obj: {message}")


def test_the_line_limit_holds(cli):
    save("in.obj", f"{TETRA}# {'x' * 3000}\n{TETRA_FACES}")
    assert "line 5: it is longer than the limit of 1 KiB" in cli("info in.obj --max-line 1K", code=2).err
    cli("info in.obj --max-line 4K")
