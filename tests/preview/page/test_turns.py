import io
import itertools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from meshrot.rotation.conventions import FRAMES, ORDERS
from tests.support import AIRPLANE, WEDGE, binary, save, turn

TURNS = "--angles 30 60 90 --order xzy --frame local"
EDIT = """(turns) => turns.map(([order, frame, angles]) => {
    const set = (field, value, event) => { field.value = value; field.dispatchEvent(new Event(event)); };
    set(document.getElementById("order"), order, "change");
    document.querySelector(`[name=frame][value=${frame}]`).click();
    angles.forEach((angle, i) => set(document.getElementById(`angle${i + 1}`), angle, "input"));
    return ["matrix", "lock"].map((id) => document.getElementById(id).textContent);
})"""


def matrix_of(tab):
    return np.loadtxt(io.StringIO(tab.text_content("#matrix")))


def model_pixels(pixels):
    """Where the blue model is."""
    red, green, blue, alpha = pixels.transpose(2, 0, 1)
    return (alpha == 255) & (blue > red + 50) & (green > red + 20) & (green > 0.7 * blue)


def differing(one, other):
    return (one != other).any(axis=2).mean()


def centre(mask):
    return np.argwhere(mask).mean(axis=0)[::-1]


def test_orbit_pan_and_zoom_by_mouse_and_keyboard(cli, visit):
    cli("preview", AIRPLANE, "-o view.html")
    tab = visit("view.html")
    start = model_pixels(tab.pixels())
    assert start.mean() > 0.02
    tab.drag(100, 0)  # 45 degrees
    assert (model_pixels(tab.pixels()) != start).sum() > start.sum() / 2
    tab.keyboard.press("a")
    assert (model_pixels(tab.pixels()) != start).sum() < start.sum() / 100
    tab.drag(30, -20, "right")
    assert_allclose(centre(model_pixels(tab.pixels())) - centre(start), [30, -20], atol=1)
    tab.keyboard.press("0")
    tab.mouse.wheel(0, 300)
    assert model_pixels(tab.pixels()).sum() < 0.6 * start.sum()
    tab.look("fit")
    tab.focus("#view")
    tab.keyboard.press("Shift+ArrowRight")
    assert_allclose(centre(model_pixels(tab.pixels())) - centre(start), [20, 0], atol=1)
    tab.keyboard.press("+")
    assert model_pixels(tab.pixels()).sum() == pytest.approx(1.25**2 * start.sum(), rel=0.15)


def test_two_fingers_zoom_and_nothing_overflows_a_phone(cli, visit):
    cli("preview", save("a_long_name_" * 8 + ".stl", binary()), TURNS, "-o view.html")
    tab = visit("view.html", phone=True)
    start, (x, y) = model_pixels(tab.pixels()), tab.middle()
    screen = tab.context.new_cdp_session(tab.page)
    for kind, spread in (("touchStart", [60]), ("touchMove", [30]), ("touchEnd", [])):
        fingers = [{"x": x + side * away, "y": y} for away in spread for side in (-1, 1)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert 0.1 < model_pixels(tab.pixels()).sum() / start.sum() < 0.35
    assert tab.evaluate("document.documentElement.scrollWidth") == 360


def test_playing_goes_through_the_turns_and_each_stop_is_that_much_of_the_transform(cli, visit):
    cli("preview", AIRPLANE, "-x 30 -z 60 --frame local -o view.html")
    tab = visit("view.html", motion="no-preference")
    end = tab.pixels()
    assert tab.locator("#steps button").all_inner_texts()[1:] == [
        "30° about its own x",
        "60° about its own z",
    ]
    tab.evaluate("""() => {
        const slider = document.getElementById("progress");
        window.seen = [];
        new MutationObserver(() => seen.push(slider.valueAsNumber)).observe(slider, { attributes: true });
    }""")
    tab.click("#play")
    tab.wait_for_selector("#play:text-is('Play')")
    seen = tab.evaluate("seen")
    assert seen == sorted(seen)
    assert seen[0] < seen[-1] == 2
    assert differing(tab.pixels(), end) < 0.003
    box = tab.locator("#progress").bounding_box()
    tab.mouse.click(box["x"] + 0.3 * box["width"], box["y"] + box["height"] / 2)
    assert tab.text_content("[aria-current]") == "30° about its own x"
    tab.click("text=30° about its own x")
    after_one = tab.pixels()
    assert differing(after_one, end) > 0.02
    tab.fill("#angle3", "0")
    assert differing(tab.pixels(), after_one) < 0.003


def test_the_matrix_is_the_librarys_in_all_24_conventions_and_lock_is_flagged(cli, visit):
    cli("preview", save("in.stl", binary()), "-o view.html")
    tab = visit("view.html")
    tab.settle()
    rng = np.random.default_rng(0)
    turns = [
        (order, frame, angles)
        for order, frame in itertools.product(ORDERS, FRAMES)
        for angles in (rng.uniform(-400, 400, 3).tolist(), [20, -90, 45], [-270, 180, 90])
    ]
    for (order, frame, angles), (text, lock) in zip(turns, tab.evaluate(EDIT, turns), strict=True):
        found, expected = np.loadtxt(io.StringIO(text)), meshrot.euler_matrix(angles, order, frame)
        assert_allclose(found, expected, rtol=0, atol=0 if angles[0] == -270 else 1e-15)
        assert_allclose(found, turn(order.upper() if frame == "local" else order, angles), atol=1e-14)
        assert lock.startswith("Gimbal lock") == meshrot.gimbal_locked(expected, order, frame)


@pytest.mark.parametrize(
    "options",
    [
        "-y 0.5 -x -1 --radians --pivot center --scale 2 --mirror y --translate 1 -2 3 --drop",
        "-x 10 -z 20 -x 30 -y 40 --frame local --pivot=-1,2,3 --pose pose.txt",
        "--matrix pose.txt --frame local --pose pose.txt --translate 0 0 1",
        "--matrix shear.txt --pivot centroid --mirror x",
        "--units in --up y:x -z 30 --scale 1,2,3 --size x=40,y=50 --center --drop",
        "--aim 1 2 3 0 0 1 --up y --pivot center --size 30 --translate 1 2 3",
    ],
    ids=[
        "two turns",
        "a chain with a pose",
        "a matrix with a pose",
        "a shear",
        "units and size",
        "aim and size",
    ],
)
def test_the_command_gives_the_matrix_on_the_page_before_and_after_an_edit(cli, visit, options):
    np.savetxt("pose.txt", turn("xyz", [10, 20, 30], (4, 5, 6)))
    np.savetxt("shear.txt", [[1, 0.5, 0, 1], [0, -2, 0, 2], [0.1, 0, 1, 3], [0, 0, 0, 1]])
    model = save("-a 'b' $(c).stl", binary(WEDGE + 7))
    asked = cli("preview", options, "-o view.html --json --", model).json["matrix"]
    tab = visit("view.html")
    tab.settle()
    assert_array_equal(matrix_of(tab), asked)
    for edit in (None, "-12.5"):
        if edit:
            tab.fill("#angle2", edit)
            assert np.abs(matrix_of(tab) - asked).max() > 0.1
        if tab.is_visible("#needs-matrix"):
            tab.download("#save-matrix", ".")
        assert_allclose(cli(*tab.command(), "--dry-run --json").json["matrix"], matrix_of(tab), atol=1e-11)
    # Undoing the edit by way of a whole turn makes the page work out for itself what meshrot had given it.
    tab.reload()
    tab.settle()
    tab.fill("#angle2", repr(float(tab.input_value("#angle2")) + 360))
    assert_allclose(matrix_of(tab), asked, atol=1e-11)


def test_far_tiny_and_faceless_models_are_drawn(cli, visit):
    def obj(points, faces=""):
        return "".join(f"v {x!r} {y!r} {z!r}\n" for x, y, z in points.reshape(-1, 3).tolist()) + faces

    faces = "".join(f"f {n} {n + 1} {n + 2}\n" for n in range(1, 12, 3))
    save("in/1.stl", binary(WEDGE * 1e-9))
    save("in/2.obj", obj(WEDGE / 30 + 5e6, faces))
    save("in/3.obj", obj(np.random.default_rng(0).normal(size=(3000, 3))))
    cli("preview in -z 40 -o view.html")
    tab = visit("view.html")
    for index in range(3):
        tab.select_option("#model", index=index)
        tab.wait_for_selector(f"#command:has-text('in/{index + 1}.')")
        assert model_pixels(tab.pixels()).mean() > 0.002
    assert tab.text_content("#reduced") == "A point cloud."


def test_without_scripts_the_pictures_and_the_matrix_show(cli, visit):
    cli("rotate", save("in.stl", binary()), "-z 90 --preview view.html")
    tab = visit("view.html", java_script_enabled=False)
    assert tab.locator("img:visible").count() == 2
    assert tab.inner_text("table").split()[:4] == ["0", "-1", "0", "0"]
    assert "default-src 'none'" in Path("view.html").read_text(encoding="utf-8")
