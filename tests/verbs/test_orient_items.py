import importlib.util
import re
import zipfile

import numpy as np
import pytest
import shapely
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

import meshrot
from tests.support import DATA, moved, turn
from tests.threemf import (
    bambu,
    block,
    boxes,
    built,
    item,
    members,
    mesh,
    model,
    package,
    prusa,
    without_item_transforms,
)

SLAB = block(2, 40, 60)  # stands on an edge; lies as 60 x 40
TILE = block(30, 30, 3)
ORIENT = "orient in.3mf -o out.3mf --verify --json --force"


def shadows(path):
    return [shapely.union_all(shapely.buffer(shapely.polygons(each[..., :2]), 1e-6)) for each in built(path)]


def least_gap(path):
    each = shadows(path)
    return min(a.distance(b) for n, a in enumerate(each) for b in each[:n])


def heights(path):
    return np.ptp(boxes(path)[..., 2], axis=1).round(6).tolist()


def unmoved(before="in.3mf", after="out.3mf"):
    return [np.array_equal(a, b) for a, b in zip(built(before), built(after), strict=True)]


def inside(box, low, high):
    return bool((box[0, :2] >= np.subtract(low, 1e-6)).all() and (box[1, :2] <= np.add(high, 1e-6)).all())


@pytest.mark.parametrize("bed", ["", "--bed 130x130x50"])
def test_each_item_turns_and_they_stay_apart(cli, bed):
    package(model(mesh(1, SLAB), "".join(item(1, 5 * n, 0, n) for n in range(4))))
    outcome = cli(ORIENT, bed, "--preview p.png")
    assert without_item_transforms("out.3mf") == without_item_transforms("in.3mf")
    assert_allclose(boxes("out.3mf")[..., 2], [[0, 2]] * 4, atol=1e-9)
    assert least_gap("out.3mf") > 1.99
    assert not bed or all(inside(box, 0, 130) for box in boxes("out.3mf"))
    for entry, before, after in zip(outcome.json["items"], built("in.3mf"), built("out.3mf"), strict=True):
        assert_allclose(moved(before, np.array(entry["matrix"])), after, atol=1e-9)
    cli("orient out.3mf -o again.3mf", bed)
    assert all(unmoved("out.3mf", "again.3mf"))
    assert "not together" in cli("orient in.3mf --bed 70x70x10", code=1).err
    assert "matrix" in cli("orient in.3mf --as-one -o one.3mf --json").json
    assert meshrot.recover("in.3mf", "one.3mf")


def test_a_turned_item_goes_no_further_than_it_must(cli):
    package(model(mesh(1, block(2, 60, 60)) + mesh(2, TILE), item(1, 100, 100) + item(2, 140, 100)), prusa())
    cli(ORIENT)
    assert unmoved() == [False, True]
    assert 2 <= least_gap("out.3mf") < 2.8
    assert_allclose(boxes("out.3mf")[0, :, :2].mean(axis=0), [93, 100], atol=0.8)


def test_a_turned_item_may_lie_in_the_hollow_of_another(cli):
    ring = trimesh.creation.annulus(45, 95, 3).apply_translation((0, 0, 1.5)).triangles
    package(model(mesh(1, SLAB) + mesh(2, ring), item(1, 120, 100) + item(2, 100, 100)), prusa())
    cli(ORIENT)
    assert heights("out.3mf") == [2, 3]
    assert unmoved() == [False, True]
    assert least_gap("out.3mf") >= 2


def test_without_room_the_old_pose_and_place_are_kept(cli):
    resources = mesh(1, SLAB) + mesh(2, block(170, 200, 3))
    package(
        model(resources, item(1, 190, 100) + item(2, 85, 100)), bambu([(1, 0), (2, 0)], names=["fin", "deck"])
    )
    outcome = cli(ORIENT)
    assert "item 1 (fin): the old pose is kept: plate 1 has no room" in outcome.err
    assert all(unmoved())
    assert outcome.json["items"][0]["after"]["height"] == 60


def test_one_that_finds_no_room_is_not_built_over(cli):
    package(model(mesh(1, SLAB), item(1, 20, 35) + item(1, 50, 35)), bambu(side=70))
    assert "old pose is kept" in cli(ORIENT).err
    assert sorted(heights("out.3mf")) == [2, 60]
    assert least_gap("out.3mf") >= 0.5
    assert all(inside(box, 0, 70) for box in boxes("out.3mf"))


def test_a_pose_that_is_too_large_for_the_plate_is_named(cli):
    package(model(mesh(1, block(3, 40, 150)), item(1, 50, 50)), bambu(side=100))
    assert "no room for the better one" in cli(ORIENT).err
    assert all(unmoved())


@pytest.mark.parametrize("options", ["", "--as-one", "--bed 200x200x200"])
def test_a_single_item_stays_on_its_stored_bed(cli, options):
    profile = {"Metadata/Slic3r_PE_layer_heights_profile.txt": "object_id=1|0;0.2;60;0.1\n"}
    package(model(mesh(1, SLAB, 'name="fin"'), item(1, 198, 30)), prusa() | profile)
    outcome = cli(ORIENT, options)
    assert "variable layer heights (fin)" in outcome.err
    assert heights("out.3mf") == [2]
    assert inside(boxes("out.3mf")[0], (139, 0), (200, 61))
    assert_allclose(
        moved(built("in.3mf")[0], np.array(outcome.json["matrix"])), built("out.3mf")[0], atol=1e-9
    )


ROUND = ",".join(f"{100 * np.cos(a):.3f}x{100 * np.sin(a):.3f}" for a in np.arange(72) * np.pi / 36)
TOWER = {
    "wipe_tower_x": ["100"],
    "wipe_tower_y": ["100"],
    "prime_tower_width": "35",
    "enable_prime_tower": "1",
}
KEPT_CLEAR = {
    "round bed": (
        prusa(bed_shape=ROUND),
        (65, 50),
        shapely.box(-200, -200, 200, 200) - shapely.Point(0, 0).buffer(100.01, 64),
    ),
    "excluded": (
        bambu(bed_exclude_area=["0x0", "18x0", "18x28", "0x28"]),
        (22, 25),
        shapely.box(0, 0, 18, 28),
    ),
    "prime tower": (
        bambu(filament_colour=["#000", "#fff"], **TOWER),
        (90, 115),
        shapely.box(100, 100, 135, 135),
    ),
    "wipe tower": (
        prusa(
            wipe_tower=1,
            nozzle_diameter="0.4,0.4",
            wipe_tower_x=100,
            wipe_tower_y=100,
            wipe_tower_width=60,
            wipe_tower_rotation_angle=90,
        ),
        (110, 130),
        shapely.box(80, 100, 100, 160),
    ),
}


@pytest.mark.parametrize("name", KEPT_CLEAR)
def test_areas_are_kept_clear(cli, name):
    settings, place, forbidden = KEPT_CLEAR[name]
    package(model(mesh(1, SLAB), item(1, *place)), settings)
    cli(ORIENT)
    assert heights("out.3mf") == [2]
    assert 0 < shadows("out.3mf")[0].distance(forbidden) < 7


def test_a_tower_that_one_filament_does_not_need_takes_no_room(cli):
    package(model(mesh(1, SLAB), item(1, 90, 115)), bambu(filament_colour=["#000"], **TOWER))
    cli(ORIENT)
    assert_allclose(boxes("out.3mf")[0, :, :2].mean(axis=0), [90, 115])


def test_locked_plates_and_items_that_are_switched_off_are_left_alone(cli):
    items = (
        item(1, 100, 100)
        + item(1, 340, 100)
        + item(1, 110, 100, attributes='printable="0"')
        + item(1, 100, -140)
    )
    package(
        model(mesh(1, SLAB), items), bambu([(1, 0), (1, 2)], [(1, 1)], [(1, 3)], names=["fin"], locked=[2])
    )
    for options in ("", "--as-one"):
        outcome = cli(ORIENT, options)
        assert unmoved() == [False, True, True, False]
        assert least_gap("out.3mf") >= 2
        assert "item 2 (fin): left alone: plate 2 is locked" in outcome.err
        assert "item 3 (fin): left alone: switched off" in outcome.err
        assert [(entry["name"], entry["plate"]) for entry in outcome.json["items"]] == [
            ("fin", n) for n in (1, 2, 1, 3)
        ]


def test_items_that_start_off_their_plates(cli):
    items = item(1, 100, 100) + item(1, -5, 100) + item(2, 195, 30) + item(2, 900, 900)
    package(model(mesh(1, SLAB) + mesh(2, TILE), items), bambu([(1, 0), (2, 0)], [(2, 1)]))
    outcome = cli(ORIENT)
    _, aside, overhanging, listed = boxes("out.3mf")
    assert aside[1, 0] < 0
    assert "item 2: not on any plate" in outcome.err
    assert_allclose(overhanging[:, :2], [[170, 15], [200, 45]])
    assert inside(listed, (240, 0), (440, 200))


def test_the_beds_of_a_recent_prusaslicer(cli):
    origin = 200 + 0.3 * np.hypot(200, 200)
    items = item(1, 3, 100) + item(1, origin + 3, 100) + item(1, 3, origin + 100)
    package(model(mesh(1, SLAB), items, application="PrusaSlicer-2.9.0"), prusa())
    assert [entry["plate"] for entry in cli(ORIENT).json["items"]] == [1, 2, 3]
    assert_allclose(boxes("out.3mf")[:, 0, 0], [0, origin, 0], atol=1e-9)


def test_instances_that_are_spun_scaled_and_mirrored_in_inches(cli):
    wedge = np.where(SLAB[..., 2:] > 0, SLAB * (1, 0.5, 1), SLAB) / 25.4
    linears = [np.eye(3), turn("z", 40)[:3, :3], np.diag([-1, 1, 1]), np.diag([1.5, 0.5, 0.5])]
    places = np.array([[40, 40], [140, 50], [40, 150], [198, 150]])
    items = "".join(item(1, *place / 25.4, linear=m) for place, m in zip(places, linears, strict=True))
    package(model(mesh(1, wedge), items, "inch"), prusa())
    outcome = cli(ORIENT)
    found = boxes("out.3mf")  # in millimetres now, since the items have moved
    assert_allclose(found[..., 2], [[0, 2], [0, 2], [0, 2], [0, 3]], atol=1e-9)
    assert_allclose(found[:3, :, :2].mean(axis=1), places[:3], atol=1e-6)
    assert inside(found[3], 0, 200)
    assert all(np.linalg.det(entry["matrix"]) == pytest.approx(1) for entry in outcome.json["items"])


def test_a_sunk_item_that_keeps_its_pose_stays_sunk(cli):
    package(model(mesh(1, TILE), item(1, 50, 50, -1) + item(1, 100, 50, 4)), prusa())
    assert "item 1: partly below the bed" in cli(ORIENT).err
    assert_allclose(boxes("out.3mf")[:, 0], [[35, 35, -1], [85, 35, 0]])


def test_stacked_copies_of_a_model_in_two_colours_come_apart_as_models(cli):
    resources = mesh(1, TILE) + mesh(2, block(5, 5, 1, at=(3, 0, 3)))
    package(model(resources, (item(1, 50, 50) + item(2, 50, 50)) * 2))
    outcome = cli(ORIENT)
    assert [entry["moves_with"] for entry in outcome.json["items"]] == [None, 1, None, 3]
    assert unmoved() == [True, True, False, False]
    shifts = (boxes("out.3mf") - boxes("in.3mf"))[:, 0]
    assert_allclose(shifts[2], shifts[3], atol=1e-9)
    assert 32 <= np.abs(shifts[2]).max() < 33


def test_objects_of_a_slicer_that_run_into_each_other_are_not_one_model(cli):
    items = item(1, 100, 100) + item(2, 100, 100, linear=turn("z", 30)[:3, :3])
    package(model(mesh(1, TILE) + mesh(2, SLAB), items), prusa())
    cli(ORIENT)
    assert heights("out.3mf") == [3, 2]
    assert least_gap("out.3mf") >= 2


def test_a_blocker_follows_the_part_that_it_meets(cli):
    flag = '<metadatagroup><metadata name="cura:anti_overhang_mesh">True</metadata></metadatagroup>'
    resources = mesh(1, SLAB) + mesh(2, block(6, 6, 6), head=flag)
    package(model(resources, item(2, 10, 0, 57) + item(1) + item(1, 10) + item(2, 300)))
    outcome = cli(ORIENT)
    assert [entry["moves_with"] for entry in outcome.json["items"]] == [3, None, None]
    assert meshrot.recover(*(np.concatenate(built(name)[::2]) for name in ("in.3mf", "out.3mf")))
    assert unmoved() == [False, False, False, True]
    assert "item 4: left alone" in outcome.err


def test_what_was_tied_to_the_old_pose_is_named(cli):
    pause = '<plate><plate_info id="{}"/><layer top_z="5" type="1"/></plate>'
    tied = {
        "Metadata/layer_heights_profile.txt": "object_id=1|0;0.2;3;0.1\nobject_id=2|0;0.2;60;0.1\n",
        "Metadata/layer_config_ranges.xml": '<objects><object id="2"><range max_z="2"/></object></objects>',
        "Metadata/custom_gcode_per_layer.xml": f"<a>{pause.format(1)}{pause.format(2)}</a>",
        "Metadata/plate_1.png": "",
        "Metadata/plate_1.gcode": "G1 X1",
        "Metadata/plate_2.gcode": "G1 X2",
    }
    settings = bambu([(1, 0)], [(2, 0)], names=["tile", "fin"], print_sequence="by object")
    package(model(mesh(1, TILE) + mesh(2, SLAB), item(1, 100, 100) + item(2, 340, 100)), settings | tied)
    outcome = cli(ORIENT)
    named = (
        "variable layer heights (fin); height ranges (fin); pauses and colour changes (plate 2); the clear"
    )
    assert outcome.err.count(named) == 1
    assert "pictures" in outcome.err
    assert "G-code" in outcome.err
    assert [name for name in members("out.3mf") if name.endswith("gcode")] == ["Metadata/plate_1.gcode"]
    assert not cli("orient out.3mf -o again.3mf").err
    assert members("again.3mf") == members("out.3mf")


def test_a_settings_file_that_cannot_be_read_is_named(cli):
    package(model(mesh(1, SLAB), item(1)), {"Metadata/project_settings.config": "{"})
    assert (
        "project_settings.config: it is not a JSON object, so the stored bed is not used" in cli(ORIENT).err
    )


class TestGivenCases:
    @pytest.fixture
    def orient(self, cli, shared):
        def run(name, options=""):
            (path,) = shared.glob(f"*/projects/{name}.3mf")
            with open("in.3mf", "wb") as file:
                file.write(path.read_bytes())
            return cli(ORIENT, options)

        return run

    @pytest.fixture
    def plates(self, shared):
        spec = importlib.util.spec_from_file_location("check_plates", shared / "tools/check_plates.py")
        spec.loader.exec_module(tool := importlib.util.module_from_spec(spec))

        def of(path):
            with zipfile.ZipFile(path) as archive:
                bed = tool.stored_bed(archive)
            count = members(path).get("Metadata/model_settings.config", b"").count(b"<plate>")
            return [tool.plate_of(each, bed, max(count, 1)) for each in built(path)]

        return of

    def test_a_disc_inside_a_ring_does_not_move(self, orient):
        assert not orient("dense_plate").err
        assert members("out.3mf") == members("in.3mf")

    @pytest.mark.parametrize("options", ["", "--down 1 0 0"])
    @pytest.mark.parametrize("name", ["two_colour_sign", "cura_blocker", "MUSTPASS*"])
    def test_one_model_moves_as_one(self, orient, name, options):
        assert [entry["moves_with"] for entry in orient(name, options).json["items"]] == [None, 1]
        assert meshrot.recover(np.concatenate(built("in.3mf")), np.concatenate(built("out.3mf")))
        assert not options or not any(unmoved())

    @pytest.mark.parametrize("name", ["two_plates", "two_full_plates"])
    def test_each_item_stays_on_its_plate(self, orient, plates, name):
        orient(name, "--bed 256x256x250")
        assert plates("out.3mf") == [0, 1]

    def test_layer_heights_are_named(self, orient):
        assert "variable layer heights" in orient("prusa_layer_profile").err

    def test_two_thousand_stacked_copies_come_apart(self, orient):
        assert len(orient("stacked2000").json["items"]) == 2000
        outlines = shapely.box(*boxes("out.3mf")[..., :2].reshape(-1, 4).T)
        assert_array_equal(*shapely.STRtree(outlines).query(outlines, "dwithin", 1.99))

    @pytest.mark.parametrize(
        "options", ["", "--down 1 0 0", "--as-one", "--split", "--process resin", "--pick 2"]
    )
    def test_a_sliced_object_is_not_tilted(self, orient, options):
        assert "stored as slices" in orient("box_sliced", options).err
        numbers = re.search(rb'<item[^>]*transform="([^"]*)', members("out.3mf")["3D/3dmodel.model"])[
            1
        ].split()
        assert [numbers[n] for n in (2, 5, 6, 7, 8)] == [b"0", b"0", b"0", b"0", b"1"]

    def test_a_beam_lattice_is_oriented(self, orient):
        assert orient("pyramid", "--down 1 0 0").json["matrix"][2][:3] == [-1, 0, 0]

    @pytest.mark.parametrize("stood", [False, True], ids=["as saved", "a third on their sides"])
    @pytest.mark.parametrize(
        "name", ["Clips-Only", "Print_Follower_Bambu_P1P", "orca_default", "wing-nut-m3"]
    )
    def test_real_projects_stay_on_their_plates(self, cli, shared, plates, name, stood):
        source = shared / f"public/projects/{name}.3mf"
        content, each = members(source), iter(enumerate(built(source)))

        def stand(match):
            number, triangles = next(each)
            if number % 3 or not stood:
                return match[0]
            matrix = np.eye(4)
            matrix[:3] = np.array(match[2].split(), float).reshape(4, 3).T
            tip = turn("xy"[number % 2], 90)
            tipped = moved(triangles, tip)
            tip[:3, 3] = (
                triangles.min((0, 1)) + triangles.max((0, 1)) - tipped.min((0, 1)) - tipped.max((0, 1))
            ) / 2
            tip[2, 3] = -tipped[..., 2].min()
            return match[1] + " ".join(map(repr, (tip @ matrix)[:3].T.ravel().tolist())).encode()

        content["3D/3dmodel.model"] = re.sub(
            rb'(<item[^>]*transform=")([^"]*)', stand, content["3D/3dmodel.model"]
        )
        with zipfile.ZipFile("in.3mf", "w") as archive:
            for member, text in content.items():
                archive.writestr(member, text)
        outcome = cli("orient in.3mf -o out.3mf --json")
        assert plates("out.3mf") == plates(source)
        assert np.abs(boxes("out.3mf")[:, 0, 2]).max() < 0.01
        if not stood:
            poses = [np.array(entry["matrix"])[2, 2] for entry in outcome.json.get("items", [outcome.json])]
            assert unmoved() == [pose == 1 for pose in poses]


def test_a_crowded_plate_is_settled_without_starting_afresh_for_ever(cli, monkeypatch):
    monkeypatch.setattr("meshrot.plates.keep_places.settling._MOST_PLACINGS", 0)
    items = "".join(item(1, 6 + 12 * (n % 5), 6 + 12 * (n // 5)) for n in range(25))
    package(model(mesh(1, block(1, 11, 13)), items), bambu(side=60))
    assert "old pose is kept" in cli(ORIENT).err
    assert [height == 13 for height in heights("out.3mf")] == unmoved()
    assert least_gap("out.3mf") >= 0.5
    assert all(inside(box, 0, 60) for box in boxes("out.3mf"))


def test_drain_holes_are_named_where_each_copy_ends_up(cli):
    hollow = np.concatenate([block(30, 30, 30), block(24, 24, 24, at=(0, 0, 3))[:, ::-1]])
    package(
        model(mesh(1, hollow), item(1, 10, 10) + item(1, 150, 100, linear=turn("z", 70)[:3, :3])), prusa()
    )
    warnings = cli(ORIENT, "--process resin").json["warnings"]
    for number, box in enumerate(boxes("out.3mf"), 1):
        (warning,) = (text for text in warnings if f"item {number}: a sealed hollow" in text)
        holes = np.array(re.findall(r"\(([-\d.]+), ([-\d.]+), ([-\d.]+)\)", warning), float)
        assert inside(np.array([holes.min(axis=0), holes.max(axis=0)]), *box[:, :2])


def test_parts_that_find_no_place_nearby_are_nested(cli):
    cli("orient", DATA / "plates/ells.stl", "--split --bed 130x130x50 -o out.3mf --verify")
    assert len(built("out.3mf")) == 13
    assert least_gap("out.3mf") >= 0.5
    assert all(inside(box, 0, 130) for box in boxes("out.3mf"))


def test_neighbours_make_room_and_are_named(cli):
    items = item(1, 8, 40) + item(2, 40, 40)
    package(model(mesh(1, SLAB) + mesh(2, TILE), items), bambu(side=80, names=["fin", "tile"]))
    assert "item 2 (tile): moved to make room for the others on plate 1" in cli(ORIENT).err
    assert heights("out.3mf") == [2, 3]
    assert least_gap("out.3mf") >= 0.5
    assert all(inside(box, 0, 80) for box in boxes("out.3mf"))


def test_flat_pieces_that_were_stood_on_edge_go_back_into_a_full_plate(cli):
    seeds = shapely.multipoints(np.random.default_rng(1).uniform(0, 200, (12, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds)) & shapely.box(0, 0, 200, 200)
    resources = items = ""
    for number, cell in enumerate(cells, 1):
        piece = trimesh.creation.extrude_polygon(cell.buffer(-0.4), 3)
        middle, tip = piece.bounds.mean(axis=0), turn("xy"[number % 2], 90 * (-1) ** (number // 6))
        resources += mesh(number, piece.triangles - middle)
        items += item(number, *middle, linear=np.eye(3) if number % 3 else tip[:3, :3])
    package(model(resources, items), bambu())
    assert all("too full to leave room" in line for line in cli(ORIENT).err.splitlines())
    assert_allclose(boxes("out.3mf")[..., 2], [[0, 3]] * 12, atol=1e-6)
    assert least_gap("out.3mf") >= 0.5


@pytest.mark.parametrize("settings", [bambu(side=70), {}], ids=["project", "plain"])
def test_a_part_that_finds_no_room_to_turn_is_not_left_through_the_bed(cli, settings):
    package(model(mesh(1, SLAB), item(1, 20, 35, -30) + item(1, 50, 35, -30)), settings)
    assert "below the bed" not in cli(ORIENT, "--bed 70").err
    assert sorted(heights("out.3mf")) == [2, 60]
    assert_allclose(boxes("out.3mf")[:, 0, 2], 0, atol=1e-9)
