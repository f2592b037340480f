"""The measures of one pose, against arithmetic, exact sections, plain image processing and PrusaSlicer."""

import importlib.util

import numpy as np
import pytest
import trimesh
from manifold3d import Manifold
from scipy import ndimage

import meshrot
from meshrot.orientation.resin.cups import find_cups
from meshrot.orientation.resin.islands import find_growth, find_islands
from meshrot.orientation.resin.layers import Layers
from meshrot.orientation.resin.runs import PixelRuns
from tests.support import load_triangles


def as_it_lies(triangles):
    return meshrot.orient(triangles, process="resin", down=(0, 0, -1)).after


@pytest.fixture(scope="module")
def judge(shared, program):
    program("prusa-slicer")
    spec = importlib.util.spec_from_file_location("judge_resin", shared / "tools" / "judge_resin.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_a_level_box_starts_all_at_once(shapes):
    found = as_it_lies(shapes.box((30, 20, 10)))
    assert (found.islands, found.cup_volume, found.height) == (1, 0, 10)
    assert found.peak_area == found.peak_growth == pytest.approx(600, rel=0.005)


def test_a_tilted_box_grows_gently(shapes):
    found = as_it_lies(shapes.tilted(shapes.box((30, 20, 10)), "xy", (40, 35)))
    assert found.islands == 1
    assert found.peak_growth < 1


@pytest.mark.parametrize("degrees", [35, 45, 55])
@pytest.mark.parametrize("lift", [0.01, 0.03, 0.06])
def test_a_level_knife_edge_is_one_island(shapes, degrees, lift):
    edge = shapes.tilted(shapes.box((40, 5, 5)), "x", degrees)
    foot = shapes.box((3, 3, 6), (45, 0, -1.1 + lift))  # puts a layer's cut `lift` above the edge
    assert as_it_lies(np.concatenate([edge, foot])).islands == 2


@pytest.mark.parametrize("lengths", [(9,), (9, 9), (3, 12, 7, 12, 1)])
def test_each_hanging_tooth_is_an_island(vessels, shapes, lengths):
    assert as_it_lies(vessels.comb(lengths)).islands == len(lengths)
    assert as_it_lies(shapes.tilted(vessels.comb(lengths), "x", 180)).islands == 1


def test_a_tray_is_a_cup_unless_it_is_drained_or_upside_down(vessels, shapes):
    assert as_it_lies(vessels.tray()).cup_volume == pytest.approx(480, rel=0.01)
    assert as_it_lies(vessels.tray(hole=True)).cup_volume == 0
    assert as_it_lies(shapes.tilted(vessels.tray(), "x", 180)).cup_volume == 0


def test_a_tilted_tray_holds_what_does_not_spill(vessels, shapes):
    spilt = 10 * 8 * 8 * np.tan(np.radians(20)) / 2
    assert as_it_lies(shapes.tilted(vessels.tray(), "x", 20)).cup_volume == pytest.approx(
        480 - spilt, rel=0.03
    )


def test_shells_that_overlap_are_united(shapes):
    both = np.concatenate([shapes.box((20, 10, 10)), shapes.box((20, 10, 4), (10.5, 0, 3))])
    found = as_it_lies(both)
    assert (found.islands, found.cup_volume) == (1, 0)
    assert found.peak_area == pytest.approx(305, rel=0.01)


@pytest.mark.parametrize("scale", [0.02, 1, 40])
def test_the_largest_layer_is_that_of_exact_sections_at_any_size(shapes, scale):
    solid = (Manifold.sphere(9, 24) + shapes.block((25, 6, 5))).rotate((20, 70, 5)).scale((scale,) * 3)
    _, _, low, _, _, high = solid.bounding_box()
    exact = max(solid.slice(z).area() for z in np.linspace(low, high, 200))
    assert as_it_lies(shapes.triangles(solid)).peak_area == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_runs_give_what_images_of_the_layers_give(seed):
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.normal(size=(25, 30, 35)), rng.uniform(0.5, 2))
    stack = np.pad(noise > np.quantile(noise, rng.uniform(0.1, 0.95)), ((0, 0), (3, 3), (3, 3)))
    islands, growth, shut = 0, [], 0
    before, vented = np.zeros_like(stack[0]), np.ones_like(stack[0])
    for image in stack:
        held = ndimage.binary_dilation(before, iterations=2)
        regions, count = ndimage.label(image, np.ones((3, 3)))
        islands += count - len(set(regions[image & held]))
        growth.append((image & ~held).sum())
        before, vented = image, ndimage.binary_propagation(vented & ~image, mask=~image)
        shut += (~image & ~vented).sum()

    changes = np.flatnonzero(np.diff(stack.ravel(), prepend=False))
    solid = PixelRuns(changes[::2], changes[1::2])
    layers = Layers(solid, stack.shape[2], stack[0].size, 1.0, np.eye(3), np.zeros(3))
    grown = find_growth(layers)
    assert np.trim_zeros(layers.areas(grown), "b").tolist() == np.trim_zeros(growth, "b")
    assert find_islands(layers, grown).count == islands
    assert find_cups(layers).volumes.sum() == shut


def test_the_measures_agree_with_prusaslicers_layers(judge, shared, shapes, tmp_path):
    names = (
        "figures/cat",
        "figures/koala",
        "organic/cow",
        "parts/klicky_dockmount-variable",
        "parts/klicky_probe-pressfit-holder",
        "parts/voron0_a-fs-hotend-mount-dragonfly-bms-7-fins",
    )
    islands = []
    for seed, name in enumerate(names):
        triangles = shapes.scrambled(load_triangles(shared / f"{name}.stl.gz"), seed)
        trimesh.Trimesh(**trimesh.triangles.to_kwargs(triangles)).export(tmp_path / "posed.stl")
        ours, theirs = as_it_lies(triangles), judge.judge(tmp_path / "posed.stl")
        assert ours.cup_volume == pytest.approx(theirs.cups_mm3, abs=4, rel=0.06), name
        assert ours.peak_area == pytest.approx(theirs.peak_mm2, rel=0.02), name
        assert ours.peak_growth == pytest.approx(theirs.jump_mm2, abs=3, rel=0.15), name
        assert ours.height == pytest.approx(theirs.height_mm, abs=0.5), name
        islands.append((ours.islands, theirs.islands))
    # A region right at the limit of reach is an island or not as the pixels fall, in the slicer too.
    ours, theirs = np.transpose(islands)
    assert np.abs(ours - theirs).sum() <= 0.2 * theirs.sum()
