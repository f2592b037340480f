import io
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from meshrot.errors import MeshrotError
from meshrot.files.limits import STRICT
from meshrot.formats.reader import Output
from meshrot.formats.threemf.editing import Edit, edited
from meshrot.formats.threemf.model import ModelPart
from meshrot.formats.threemf.reader import ThreeMfReader
from tests.support import WEDGE, moved, opened, turn
from tests.threemf import bambu, built, group, item, members, mesh, model, package, prusa, read_with_lib3mf

TURN = turn("xyz", [10, 20, 30], (1, 2, 3))


def bodies(path):
    with opened(str(path)) as reader:
        return reader.bodies()


def test_the_samples_have_the_facets_that_lib3mf_finds(here, shared, oracle):
    projects = [
        shared / f"public/projects/{name}.3mf" for name in ("wing-nut-m3", "orca_default", "box_sliced")
    ]
    for path in [*sorted((shared / "public/3mf").glob("*.3mf")), *projects]:
        with opened(str(path)) as reader:
            assert_allclose(reader.triangles(), read_with_lib3mf(oracle("lib3mf"), path)[0], atol=2e-3)


def test_instances_share_a_body_that_has_the_slicers_name(here):
    package(
        model(mesh(1, WEDGE, 'name="x"') + mesh(2, WEDGE, 'name="y"'), item(1) + item(1, 50) + item(2)),
        bambu(names=["clip"]),
    )
    assert [(body.name, len(body.placements)) for body in bodies("in.3mf")] == [("clip", 2), ("y", 1)]


@pytest.mark.parametrize("name", ["pyramid_vertexcolor", "sphere_logo", "multiple_cylinders"])
def test_colours_and_textures_are_those_that_lib3mf_finds(shared, oracle, name):
    lib3mf, path = oracle("lib3mf"), shared / f"public/3mf/{name}.3mf"
    document = lib3mf.get_wrapper().CreateModel()
    document.QueryReader("3mf").ReadFromFile(str(path))
    (meshes := document.GetMeshObjects()).MoveNext()
    found, (body,) = meshes.GetCurrentMeshObject(), bodies(path)
    for face in range(0, len(body.faces), 1 + len(body.faces) // 100):
        picks = found.GetTriangleProperties(face)
        kind = document.GetPropertyTypeByID(picks.ResourceID)
        for corner, pick in enumerate(picks.PropertyIDs):
            if kind == lib3mf.PropertyType.TexCoord:
                place = document.GetTexture2DGroupByID(picks.ResourceID).GetTex2Coord(pick)
                assert_allclose(body.uv.values[body.uv.corners[face, corner]], [place.U, place.V], atol=1e-6)
                assert body.materials[body.face_materials[face]].texture in members(path).values()
                continue
            if kind == lib3mf.PropertyType.BaseMaterial:
                theirs = document.GetBaseMaterialGroupByID(picks.ResourceID).GetDisplayColor(pick)
                ours = body.materials[body.face_materials[face]].colour
            else:
                theirs = document.GetColorGroupByID(picks.ResourceID).GetColor(pick)
                ours = (
                    body.colours.values[body.colours.corners[face, corner]]
                    if body.colours
                    else body.face_colours[face]
                )
            assert tuple(ours) == (theirs.Red, theirs.Green, theirs.Blue, theirs.Alpha)


def test_a_mirrored_component_keeps_its_colours_on_their_corners(cli):
    colours = "".join(f'<m:color color="#{n:02X}0000"/>' for n in range(4))
    tinted = re.sub(
        r'v1="(.)" v2="(.)" v3="(.)"', r'\g<0> p1="\1" p2="\2" p3="\3"', mesh(1, WEDGE, 'pid="5" pindex="0"')
    )
    mirror = group(2, '<component objectid="1" transform="-1 0 0 0 1 0 0 0 1 0 0 0"/>')
    package(model(f'<m:colorgroup id="5">{colours}</m:colorgroup>{tinted}{mirror}', item(2)))
    assert "colours" not in cli("convert in.3mf -o out.ply --verify").err
    result = trimesh.load("out.ply", process=False)
    assert result.volume > 0
    by_red = result.vertices[result.visual.vertex_colors[:, 0].argsort()]
    assert_allclose(by_red * (-1, 1, 1), np.unique(WEDGE.reshape(-1, 3), axis=0))
    assert "colours" in cli("convert in.3mf -o out.stl").err


def test_components_may_nest_to_any_depth(cli, shared):
    assert cli("info", shared / "cases/formats/deep500.3mf", "--json").json["facets"] == 12
    step = '<component objectid="{}" transform="1 0 0 0 1 0 0 0 1 1 0 0"/>'
    package(model(mesh(1) + "".join(group(n + 1, step.format(n)) for n in range(1, 3001)), item(3001)))
    assert meshrot.verify(np.add(WEDGE, (3000, 0, 0)), "in.3mf")


def test_a_beam_lattice_has_its_beams_as_facets(cli):
    beams = '<b:beams><b:beam v1="0" v2="1" r2="2"/></b:beams>'
    lattice = f'<b:beamlattice radius="1" minlength="0">{beams}</b:beamlattice>'
    points = '<vertices><vertex x="0" y="0" z="0"/><vertex x="0" y="0" z="20"/></vertices>'
    package(model(f'<object id="1"><mesh>{points}<triangles/>{lattice}</mesh></object>', item(1)))
    assert not cli("rotate in.3mf -y 90 --verify -o out.3mf").err
    assert "beam lattices" in cli("convert out.3mf -o out.stl").err
    rod = trimesh.load("out.stl")
    assert rod.is_volume
    assert_allclose(rod.bounds, [[-1, -2, -2], [22, 2, 2]], atol=1e-5)


SPELLINGS = [
    lambda text: text,
    lambda text: text.replace("/><", " />\r\n\t<"),
    lambda text: text.replace('"', "'"),
    lambda text: text.replace('<vertex x="1.5"', '<vertex  x="+15E-1"').replace('"0.0"', '"00.0e+00"'),
    lambda text: text.replace(
        '<triangle v1="2"', '<!-- <triangle v1="9" v2="9" v3="9"/> --><triangle v1="2"'
    ),
    lambda text: text.replace("<mesh>", '<mesh><!-- <vertices><vertex x="1" y="1" z="1"/> -->'),
    lambda text: text.replace(
        "<mesh>", '<mesh><vertices xmlns="other"><vertex x="1" y="1" z="1"/></vertices>'
    ),
    lambda text: re.sub(r'(v3="\d")/>', r'\1 paint_color="0C"/>', text),
    lambda text: re.sub(r'(v1="\d") (v2="\d")', r"\2 \1", text),
    lambda text: re.sub("<(/?)(?=[a-z])", r"<\1c:", text).replace("xmlns=", "xmlns:c="),
]


@settings(max_examples=120)
@given(st.sampled_from(SPELLINGS), st.integers(5, 900))
def test_any_spelling_in_pieces_of_any_size_gives_the_same_mesh(spelling, size):
    content = spelling(model(mesh(1) + mesh(2, WEDGE * 2), item(1) + item(2))).encode()
    part = ModelPart(lambda take: [take(content[n : n + size]) for n in range(0, len(content), size)])
    for scale, found in enumerate(part.objects.values(), 1):
        assert_array_equal(found.mesh.vertices[found.mesh.faces], WEDGE * scale)
    assert all(re.fullmatch(rb"<(c:)?item [^<]*/>", content[use.offset : use.closes]) for use in part.items)


@given(st.lists(st.integers(0, 60), unique=True, max_size=12), st.integers(1, 70))
def test_edits_do_not_depend_on_the_pieces(ends, size):
    content, ends = bytes(range(97, 157)), sorted(ends)
    edits = [
        Edit(start, stop, lambda old: b"<%b>" % old)
        for start, stop in zip(ends[::2], ends[1::2], strict=False)
    ]
    expected = content
    for start, stop, _ in reversed(edits):
        expected = b"%b<%b>%b" % (expected[:start], expected[start:stop], expected[stop:])
    assert b"".join(edited((content[n : n + size] for n in range(0, 60, size)), edits)) == expected


@pytest.mark.parametrize("command", ["rotate in.3mf -x 5 -o out.3mf", "info in.3mf"])
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('z="30.125"', 'z="30,125"', "'30,125' is not a number"),
        ('z="30.125"', 'z="1e39"', "the number '1e39' is not finite in float32"),
        ('z="30.125"', 'z="3" z="3"', "broken XML (duplicate attribute)"),
        ('v1="3" v2="1"', 'v1="3.0" v2="1"', "'3.0' is not a whole number"),
    ],
)
def test_a_fault_among_plain_rows_is_placed(cli, command, old, new, cause):
    lines = model(mesh(1) + mesh(2), item(1)).replace("><", ">\n<").splitlines()
    number = max(n for n, line in enumerate(lines) if old in line)
    lines[number] = lines[number].replace(old, new)
    package("\n".join(lines))
    assert f"in.3mf: 3D/3dmodel.model: line {number + 1}: {cause}" in cli(command, code=2).err


def test_a_damaged_member_that_is_only_copied_is_refused(cli, here):
    package(model(mesh(1), item(1)))
    with zipfile.ZipFile("in.3mf", "a") as archive:
        archive.writestr("Metadata/notes.txt", "my own words")
    Path("in.3mf").write_bytes(Path("in.3mf").read_bytes().replace(b"own", b"OWN"))
    assert (
        "in.3mf: Metadata/notes.txt: the ZIP archive is damaged"
        in cli("rotate in.3mf -x 5 -o out.3mf", code=2).err
    )
    assert not (here / "out.3mf").exists()


def read_and_move(content):
    """The facets of a package, and of its turned copy; None for each that is refused."""
    outcomes = []
    for moving in (False, True):
        try:
            reader = ThreeMfReader(io.BytesIO(content), "in.3mf", STRICT)
            if moving:
                reader.move(Output(file := io.BytesIO(), "out.3mf", "3mf", TURN))
        except MeshrotError as error:
            outcomes.append(refusal(error))
            continue
        if moving:  # what was written must open
            reader = ThreeMfReader(file, "out.3mf", STRICT)
            outcomes.append(reader.triangles())
            continue
        try:
            reader.project(), reader.bodies(), reader.extras(), reader.precision()
            outcomes.append(reader.triangles())
        except MeshrotError as error:
            outcomes.append(refusal(error))
    return outcomes


def refusal(error):
    assert str(error).startswith("in.3mf: ")
    assert not re.search("invalid literal|could not convert|Error|Bad ", str(error))


def rich_package():
    colours = '<m:colorgroup id="5"><m:color color="#FF0000"/></m:colorgroup>'
    resources = colours + mesh(1, WEDGE, 'pid="5" pindex="0"') + group(2, '<component objectid="1"/>')
    tied = {"Metadata/layer_heights_profile.txt": "object_id=1|0;0.2\n", "Metadata/plate_1.gcode": "G28"}
    return model(resources, item(1) + item(2, 40)), bambu([(1, 0), (2, 0)], names=["a"]) | prusa() | tied


def mutations(content, rng, count, alphabet):
    for _ in range(count):
        at, span = int(rng.integers(len(content))), int(rng.choice([1, 1, 1, 3, 20]))
        new = bytes(rng.choice(list(alphabet), rng.choice([0, span, span])).tolist())
        yield content[:at] + new + content[at + span :] if rng.random() < 0.9 else content[:at]


def test_a_mutated_or_cut_archive_is_right_or_refused(here):
    package(*rich_package())
    whole, read = np.concatenate(built("in.3mf")), 0
    for content in mutations(Path("in.3mf").read_bytes(), np.random.default_rng(0), 500, range(256)):
        facets, turned = read_and_move(content)
        assert facets is None or np.array_equal(facets, whole)
        assert turned is None or np.allclose(turned, moved(whole, TURN))
        read += turned is not None
    assert 10 < read < 400


def test_mutated_or_cut_members_are_right_or_refused(here):
    root, others = rich_package()
    rng, read = np.random.default_rng(1), 0
    for name, text in {"3D/3dmodel.model": root, **others}.items():
        for content in mutations(text.encode(), rng, 600 if text is root else 40, b'0123456789.-e"<>/= x'):
            facets, turned = read_and_move(Path(package(root, others | {name: content})).read_bytes())
            assert (facets is None) == (turned is None)
            if facets is not None:
                read += 1
                assert_allclose(turned, moved(facets, TURN), atol=1e-9)
                assert meshrot.verify(
                    np.concatenate([np.empty((0, 3, 3)), *built("in.3mf")]), facets
                ) or not len(facets)
    assert 100 < read < 500
