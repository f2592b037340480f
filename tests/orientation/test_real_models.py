"""Other people's models, judged by tools that share no code with meshrot."""

import importlib.util

import pytest

from meshrot.orientation import orient

TWEAKER_SUPPORT_MM = {"cow.stl": 2213, "spot.stl": 1741, "stanford-bunny.stl": 6344}


def load_tool(shared, name):
    path = shared / "tools" / f"{name}.py"
    tool = importlib.util.module_from_spec(importlib.util.spec_from_loader(name, None))
    exec(compile(path.read_text(), path, "exec"), vars(tool))  # an import would write bytecode beside it
    return tool


@pytest.fixture(scope="module")
def scorer(shared):
    return load_tool(shared, "score_orientation")


@pytest.mark.parametrize(("seed", "at_least"), [(0, 0.93), (None, 0.97)], ids=["scrambled", "as designed"])
def test_designers_poses_come_back(shared, scorer, shapes, seed, at_least):
    hits = []
    for name, designed in scorer.load_parts(shared / "parts").items():
        start = designed if seed is None else shapes.saved(designed @ scorer.scramble(name, seed).T)
        hits.append(scorer.same_pose(designed, shapes.moved(start, orient(start).matrix)))
    assert sum(hits) / len(hits) >= at_least


def test_free_form_models_slice_with_little_support(shared, scorer, shapes, program, tmp_path):
    program("prusa-slicer")
    slicer = load_tool(shared, "slice_cost")
    filament = {}
    for name, model in scorer.load_parts(shared / "organic").items():
        start = shapes.saved(model @ scorer.scramble(name, 0).T)
        (tmp_path / name).write_bytes(
            scorer.stl_bytes(shapes.moved(start, orient(start, goal="support").matrix))
        )
        filament[name], _ = slicer.slice_cost(tmp_path / name)
    assert all(filament[name] <= limit for name, limit in TWEAKER_SUPPORT_MM.items())
    assert sum(filament.values()) <= 0.6 * sum(TWEAKER_SUPPORT_MM.values())
