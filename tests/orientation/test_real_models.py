"""Other people's models, judged by tools that share no code with meshrot."""

import importlib.util
import sys

import numpy as np
import pytest

from meshrot import orient
from tests.support import load_triangles


def load_tool(shared, name):
    path = shared / "tools" / f"{name}.py"
    tool = importlib.util.module_from_spec(importlib.util.spec_from_loader(name, None))
    sys.modules[name] = tool  # the tools import each other
    exec(compile(path.read_text(), path, "exec"), vars(tool))  # an import would write bytecode beside it
    return tool


@pytest.fixture(scope="module")
def scorer(shared):
    return load_tool(shared, "score_orientation")


@pytest.fixture
def judge(shared, scorer, program, tmp_path):
    """PrusaSlicer's verdict on (n, 3, 3) triangles as they lie."""
    program("prusa-slicer")
    load_tool(shared, "slice_cost")
    tool = load_tool(shared, "judge_pose")

    def verdict(triangles):
        (tmp_path / "posed.stl").write_bytes(scorer.stl_bytes(triangles))
        return tool.judge(tmp_path / "posed.stl")

    return verdict


def score(scorer, shapes, folder, seed):
    """The share of parts that end in their designers' poses, and how many are told that they need support."""
    hits, told = [], 0
    for name, designed in scorer.load_parts(folder).items():
        start = designed if seed is None else shapes.saved(designed @ scorer.scramble(name, seed).T)
        result = orient(start)
        hits.append(scorer.same_pose(designed, shapes.moved(start, result.matrix)))
        told += result.needs_support
    return np.mean(hits), told


@pytest.mark.parametrize(("seed", "at_least"), [(0, 0.94), (None, 0.97)], ids=["scrambled", "as designed"])
def test_designers_poses_come_back(shared, scorer, shapes, seed, at_least):
    share, told = score(scorer, shapes, shared / "parts", seed)
    assert share >= at_least
    assert told <= 10


def test_poses_from_other_fields_come_back(shared, scorer, shapes):
    share, _ = score(scorer, shapes, shared / "parts_wide", 0)
    assert share >= 0.92


def test_figures_slice_with_little_support_and_stay_up(shared, scorer, shapes, judge):
    verdicts = []
    for name, model in scorer.load_parts(shared / "figures").items():
        start = shapes.saved(model @ scorer.scramble(name, 0).T)
        result = orient(start)
        verdicts.append(judge(shapes.moved(start, result.matrix)))
        assert result.needs_support == (verdicts[-1].support_mm > 150), name
        if name in ("demosthenes.stl", "hand.stl", "springer.stl"):  # on a pedestal or a cut, with Y up
            assert (result.matrix[:3, :3] @ scorer.scramble(name, 0))[2, 1] > 0.98, name
    assert sum(verdict.support_mm for verdict in verdicts) <= 10_500
    assert sum(verdict.minutes for verdict in verdicts) <= 618
    assert sum(verdict.steady for verdict in verdicts) >= 9


def test_airplane_is_steady_and_no_worse_than_as_it_lies(pytestconfig, shapes, judge):
    airplane = load_triangles(pytestconfig.rootpath / "sample_models" / "airplane.stl")
    start = shapes.scrambled(airplane, 0)
    ours, as_it_lies = judge(shapes.moved(start, orient(start).matrix)), judge(airplane)
    assert ours.steady
    assert ours.support_mm <= as_it_lies.support_mm and ours.minutes <= as_it_lies.minutes
