import re

import numpy as np
import pytest

from tests.formats.models import scan
from tests.support import WEDGE, binary, corners, save, soup, text


@pytest.mark.parametrize("content", [binary(), text(), binary(soup(20_000) / 8)])
def test_rounding_is_passed_then_named_then_refused(cli, here, content):
    """The models' diagonals are about 40, and float32's steps at these distances 0.008, 0.5 and 8."""
    save("in.stl", content)
    assert not cli("rotate in.stl -z 10 --translate 1e5 0 0 -o near.stl --verify").err
    assert "of the model's diagonal" in cli("rotate in.stl -z 10 --translate 5e6 0 0 -o far.stl").err
    error = cli("rotate in.stl -z 10 --translate 1e8 0 0 -o out.stl", code=2).err
    assert not (here / "out.stl").exists()
    enough = re.search(r"--tolerance (\S+)", error)[1]
    cli(f"rotate in.stl -z 10 --translate 1e8 0 0 -o out.stl --tolerance {float(enough) / 2}", code=2)
    cli(f"rotate in.stl -z 10 --translate 1e8 0 0 -o out.stl --tolerance {enough} --verify")


def test_visible_rounding_is_not_verified(cli, here):
    error = cli(
        "rotate", save("in.stl", binary()), "-z 10 --translate 5e6 0 0 -o out.stl --verify", code=1
    ).err
    assert "--tolerance" in error and not (here / "out.stl").exists()


def test_a_turn_that_rounds_nothing_is_allowed_anywhere(cli):
    assert not cli("rotate", save("in.stl", binary(WEDGE + 3e7)), "-z 90 -o out.stl --verify").err
    cli("rotate in.stl -z 30 -o other.stl", code=2)


def test_the_translation_that_is_offered_is_a_way_out(cli):
    save("in.stl", text(WEDGE / 30 + 5_412_345.678))
    shift = re.search(
        r"--translate \S+ \S+ [-\d.]+", cli("rotate in.stl -z 10 --binary -o out.stl", code=2).err
    )[0]
    assert not cli("rotate in.stl -z 10 --binary -o out.stl --verify", shift).err
    assert np.abs(corners("out.stl")).max() < 2


@pytest.mark.parametrize("encoding", ["ascii", "little"])
def test_a_ply_file_is_judged_by_its_own_number_type(cli, encoding):
    cli("rotate", save("single.ply", scan(encoding)), "-z 10 --translate 1e10 0 0 --in-place", code=2)
    assert not cli(
        "rotate", save("double.ply", scan(encoding, "f8")), "-z 10 --translate 1e10 0 0 --in-place"
    ).err
