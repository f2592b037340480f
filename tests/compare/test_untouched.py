"""Faults that leave every facet right must still fail --verify, and tolerances must follow the files."""

import numpy as np
import pytest

import meshrot
from meshrot.run import checking
from tests.formats.models import CORNERS, TETRA, TETRA_FACES, rigged, scan
from tests.formats.test_off import off
from tests.support import WEDGE, binary, save, text, turn

OBJ = f"# keep\n{TETRA}v 7 7 7\nvt 0.5 0.5\nvn 0 0 1\nf 1/1/1 2/1/1 3/1/1\n"


@pytest.mark.parametrize(
    ("name", "content", "old", "new", "cause"),
    [
        ("a.obj", OBJ, b"keep", b"kept", "neither a position nor a normal"),
        ("a.obj", OBJ, b"vt 0.5", b"vt 0.6", "neither a position nor a normal"),
        ("a.obj", OBJ, b"1/1/1", b"1/2/1", "a change in"),
        ("a.obj", OBJ, b"vn 0.0 -1.0 0.0", b"vn 0.0 0.00 1.0", "normals that point wrongly"),
        ("a.obj", OBJ, b"-7.0 7.0", b"-7.0 7.1", "out of place"),
        ("a.off", off(face=" 10 20 30"), b"10 20 30", b"10 20 31", "a change in"),
        ("a.ply", scan("ascii"), b"1.5 7", b"1.5 8", "a change in"),
        ("a.ply", scan("little"), b"Tuesday", b"Tuesdai", "a change in"),
        ("a.ply", scan("big"), (3000).to_bytes(2), (3001).to_bytes(2), "a change in"),
        ("a.glb", rigged().glb(), b'"path": "translation"', b'"path": "scale"      ', "the animations"),
        ("a.glb", rigged().glb(), np.float32(9).tobytes(), np.float32(8).tobytes(), "the binary data"),
        ("a.stl", binary(header=b"head"), b"head", b"heat", "the header"),
        ("a.stl", binary(attributes=0x4142), b"BA", b"BB", "the attribute bytes"),
        ("a.stl", text(), b"solid wedge", b"solid hedge", "their names"),
    ],
)
@pytest.mark.parametrize("mirror", ["", "--mirror x"])
def test_a_spoilt_output_is_not_written(cli, here, monkeypatch, name, content, old, new, cause, mirror):
    check_draft = checking.check_draft

    def spoil(product, file, *rest):
        file.seek(0)
        written = file.read()
        assert old in written
        file.seek(0)
        file.write(written.replace(old, new))
        return check_draft(product, file, *rest)

    cli("rotate", save(name, content), "-x 90 --verify -o good/", mirror)
    monkeypatch.setattr(checking, "check_draft", spoil)
    assert cause in cli("rotate", name, "-x 90 --verify -o bad/", mirror, code=1).err
    assert not (here / "bad" / name).exists()


@pytest.mark.parametrize("number", ["{:.4f}", "{!r}", "{:.0f}"])
def test_a_small_model_far_out_fails_on_a_small_error(here, number):
    place = np.array([5e5, 5e6, 300])
    vertices = np.sign(CORNERS) + place
    save(
        "a.obj",
        "".join(f"v {' '.join(map(number.format, row))}\n" for row in vertices.tolist()) + TETRA_FACES,
    )
    assert meshrot.verify("a.obj", "a.obj").tolerance < 0.002
    assert not meshrot.verify("a.obj", "a.obj", turn("z", 0, (0.05, 0, 0)))
    assert not meshrot.verify("a.obj", "a.obj", meshrot.about_pivot(turn("z", 1), vertices.mean(axis=0)))


def test_a_crushed_model_is_no_match():
    far = WEDGE / 300 + 5e7
    outcome = meshrot.verify(far, far.astype(np.float32))
    assert not outcome and "too coarse" in outcome.hint


def test_polygons_match_however_rounding_tips_their_cut(cli):
    """The third corner is a sliver away from making the first three a line."""
    corners = np.array([[0, 0, 0], [1, 0, 0], [2, 1e-4, 0], [1, 1, 0]])
    for name, nudge in (("a.obj", 1e-6), ("b.obj", -1e-6)):
        rows = corners + np.outer([0, 0, 1, 0], [0, nudge, 0])
        save(name, "".join("v {} {} {}\n".format(*row) for row in rows) + "f 1 2 3 4\n")
    assert not meshrot.verify(*(meshrot.load(name) for name in ("a.obj", "b.obj")), tolerance=1e-4)
    cli("verify a.obj b.obj --tolerance 1e-4")
