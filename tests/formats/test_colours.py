"""A colour looks the same after every conversion. three.js says how glTF looks."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh

import meshrot
from tests.conftest import missing
from tests.support import DATA, ROOT, WEDGE, binary, save
from tests.threemf import members

CASES = DATA / "readers"


@pytest.fixture
def drawn(program):
    if not (ROOT / "node_modules/three").is_dir():
        missing("three.js is not installed; run npm ci")
    script = [program("node"), Path(__file__).with_name("three.mjs")]
    return lambda path: json.loads(subprocess.run([*script, path], capture_output=True, check=True).stdout)


def colours_in(path):
    return set(re.findall(r'color="#(\w{6})', members(path)["3D/3dmodel.model"].decode()))


def test_step_keeps_its_colour(cli, oracle, drawn):
    oracle("cascadio")
    for suffix in ("3mf", "obj", "glb"):
        cli("convert", CASES / "orange.step", f"-o out.{suffix}")
    assert colours_in("out.3mf") == {"CC6633", "00FF00"}
    assert "Kd 0.8 0.4 0.2" in Path("out.mtl").read_text()
    assert {"colour": "CC6633", "opacity": 255, "metalness": 0} in drawn("out.glb")


def test_gltf_factors_are_linear(cli, drawn):
    cli("convert", CASES / "grey.gltf", "-o same.glb")
    cli("convert", CASES / "grey.gltf", "-o out.3mf")
    assert colours_in("out.3mf") == {drawn("same.glb")[0]["colour"]} == {"808080"}
    meshrot.save(trimesh.load_scene("same.glb"), "saved.3mf")
    assert colours_in("saved.3mf") == {"808080"}


@pytest.mark.parametrize("name", ["orange", "alpha"])
def test_vertex_colours_in_gltf(cli, drawn, name):
    given = trimesh.load_mesh(CASES / f"{name}.ply").visual.vertex_colors[0]
    cli("convert", CASES / f"{name}.ply", "-o out.glb")
    assert drawn("out.glb") == [
        {"colour": bytes(given[:3]).hex().upper(), "opacity": given[3], "metalness": 0}
    ]
    assert "drops" not in cli("convert out.glb -o back.ply").err
    assert trimesh.load_mesh("back.ply").visual.vertex_colors[0].tolist() == given.tolist()


def test_every_byte_survives_gltf(cli):
    ball = trimesh.creation.icosphere(3)
    ball.visual.vertex_colors = colours = (np.arange(4 * len(ball.vertices)).reshape(-1, 4) // 3) % 256
    meshrot.save(ball, "ball.glb")
    cli("convert ball.glb -o ball.ply")
    assert trimesh.load_mesh("ball.ply", process=False).visual.vertex_colors.tolist() == colours.tolist()


def test_a_factor_and_vertex_colours_multiply(cli, drawn):
    cli("convert", CASES / "orange.ply", "-o tinted.gltf")
    document = json.loads(Path("tinted.gltf").read_text())
    document["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = [0.5, 1, 0.25, 1]
    cli("convert", save("in.gltf", json.dumps(document)), "-o in.glb")
    cli("convert in.gltf -o out.3mf")
    assert drawn("in.glb")[0]["colour"] in colours_in("out.3mf")


def test_a_plain_model_is_not_metal_and_gains_no_colour(cli, drawn, program):
    cli("convert", save("in.stl", binary(WEDGE)), "-o out.glb")
    assert drawn("out.glb") == [{"colour": "FFFFFF", "opacity": 255, "metalness": 0}]
    assert "drops" not in cli("convert out.glb -o out.3mf").err
    assert not colours_in("out.3mf")


def test_each_off_colour_is_fractions_or_bytes_on_its_own(cli):
    cli("convert", CASES / "mixed_colours.off", "-o out.3mf")
    assert colours_in("out.3mf") == {"FF0000", "00FF00", "0000FF", "FFFF00"}
    text = (CASES / "mixed_colours.off").read_text().replace("255", "1").replace("1.0 0.0 0.0", "0.2 0 0")
    cli("convert", save("shares.off", text), "-o shares.3mf")
    assert colours_in("shares.3mf") == {"330000", "00FF00", "0000FF", "FFFF00"}
