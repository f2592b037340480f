import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

from meshrot.mesh.motion import Motion
from meshrot.preview.picture import canvas
from meshrot.preview.picture.raster import rasterise
from meshrot.preview.subject import make_subject
from tests.support import AIRPLANE, SAMPLES, WEDGE, binary, opened, save, turn


def share(pixels, channel):
    """The share of pixels in which one of red, green and blue stands out."""
    pixels = np.asarray(pixels, int)
    return (pixels[..., channel] > np.delete(pixels, channel, axis=-1).max(axis=-1) + 70).mean()


def test_rasteriser_agrees_with_a_ray_for_each_pixel():
    triangles = np.random.default_rng(0).uniform(-10, 70, (60, 3, 3))
    nearest, depth = rasterise(triangles.T, 64, 48)
    rows, columns = np.mgrid[:48, :64]
    pixels = np.stack([columns + 0.5, rows + 0.5, np.ones_like(rows)], -1)
    flat = np.concatenate([triangles[..., :2], np.ones((60, 3, 1))], -1)
    weights = np.einsum("hwi,nij->hwnj", pixels, np.linalg.inv(flat))
    depths = np.where((weights >= 0).all(-1), (weights * triangles[..., 2]).sum(-1), -np.inf)
    hit = np.isfinite(depths).any(-1)
    assert_array_equal(nearest, np.where(hit, depths.argmax(-1), -1))
    assert_allclose(depth[hit], depths.max(-1)[hit], atol=1e-5)


def test_no_pixel_falls_between_facets():
    ball = trimesh.creation.icosphere(5).triangles * 30 + 32
    rows, columns = np.mgrid[:64, :64] + 0.5
    assert (rasterise(ball.T, 64, 64)[0] >= 0)[np.hypot(rows - 32, columns - 32) < 29.9].all()


@pytest.mark.parametrize(("frame", "second_axis"), [("global", [0, 0, 1]), ("local", [0, -1, 0])])
def test_each_turn_goes_about_the_right_axis(frame, second_axis):
    with opened(str(AIRPLANE)) as reader:
        subject = make_subject(reader, "", reader.triangles(), Motion("xz", (90, -270), frame=frame))
    assert_allclose(subject.steps[0].matrix, turn("x", 90), atol=1e-15)
    assert_allclose(subject.steps[1].axis, second_axis, atol=1e-12)
    assert subject.steps[1].angle == -270


def test_png_shows_the_original_in_grey_and_the_result_in_colour(cli):
    cli("preview", AIRPLANE, "-x 30 -o view.png")
    left, right = np.array_split(np.asarray(Image.open("view.png")), 2, axis=1)
    assert share(right, 2) > 0.02 > 4 * share(left, 2)
    assert "already exists" in cli("preview", AIRPLANE, "-o view.png", code=2).err


def test_orient_paints_overhangs_red_and_contact_green(cli):
    cli("orient", SAMPLES / "table.stl", "--dry-run --preview view.png")
    before, after = np.array_split(np.asarray(Image.open("view.png")), 2, axis=1)
    assert share(before, 0) > 0.02 > 10 * share(after, 0)
    assert share(after, 1) > 0.02 > 5 * share(before, 1)


def test_gif_goes_through_the_turns_in_order(cli):
    cli("preview", SAMPLES / "knob.stl", "-x 20 -z 20 --frame local -o view.gif")
    with Image.open("view.gif") as gif:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(gif)]
    assert len(frames) > 20
    assert share(frames[5], 1) > 4 * max(share(frames[0], 1), share(frames[-1], 1))
    assert share(frames[-1], 0) > 4 * share(frames[5], 0)
    assert (frames[0][0, 0] == 255).all()


@pytest.mark.parametrize("triangles", [WEDGE[:1], WEDGE * 0, WEDGE * 1e-9, WEDGE * 1e12])
def test_odd_models_are_drawn(cli, triangles):
    cli("preview", save("in.stl", binary(triangles)), "--mirror x --scale 3 --quaternion 1 2 3 4 -o view.png")
    assert Image.open("view.png").width > 1000


def test_captions_stay_readable_without_a_system_font(monkeypatch):
    monkeypatch.setattr(canvas, "_FONTS", ())
    monkeypatch.setattr(canvas, "font", canvas.font.__wrapped__)
    assert canvas.drawable("é\n5 mm², 45°") == "e?5 mm2, 45°"


@pytest.mark.parametrize(("command", "images"), [("rotate -x 30 --verify", 2), ("info", 1)])
def test_pages_for_the_other_commands(cli, command, images):
    cli(command, save("in.stl", binary()), "--report report.html")
    assert Path("report.html").read_text(encoding="utf-8").count("<img") == images


def test_a_resin_pose_is_painted_with_its_cups_and_not_its_overhangs(cli):
    cup = trimesh.creation.revolve([(0, 0), (10, 0), (10, 8), (8, 8), (8, 2), (0, 2)], sections=24)
    cli("orient", save("cup.stl", binary(cup.triangles)), "--process resin --down 0 1 1 --preview view.png")
    before, after = np.array_split(np.asarray(Image.open("view.png")), 2, axis=1)
    assert share(before, 2) > 0.02 > 5 * share(after, 2)
    assert share(before, 1) < 0.002


@pytest.mark.parametrize("content", ["v 0 0 0\nv 1 2 3\nv 3 1 0\n", "v 0 0 0\nv 1 2 3\nv 3 1 0\nl 1 2 3\n"])
def test_points_and_lines_are_drawn(cli, content):
    cli("rotate", save("in.obj", content), "-x 30 --report report.html")
    assert Path("report.html").read_text(encoding="utf-8").count("<img") == 2
    for picture in re.findall('base64,([^"]+)', Path("report.html").read_text(encoding="utf-8")):
        assert np.asarray(Image.open(io.BytesIO(base64.b64decode(picture)))).min() < 200
