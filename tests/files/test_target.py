"""No fault may harm a file. The signals and the full disk are tried on real processes."""

import os
import signal
import stat
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import meshrot
from meshrot import MeshrotError
from meshrot.files import target
from meshrot.formats.stl import writer
from tests.support import MESHROT, WEDGE, binary, corners, save, soup, text, tree, wait_until

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's /proc, signals and limits")
# As on macOS, Windows and network drives, where a file being written must have a name.
NAMED = [sys.executable, "-c", "import os; del os.O_TMPFILE; from meshrot.__main__ import main; main()"]
commands = pytest.mark.parametrize("command", [MESHROT, NAMED], ids=["unnamed", "named"])


@pytest.fixture(params=["unnamed", "named"])
def either_way(request, monkeypatch):
    if request.param == "named":
        monkeypatch.setattr(target, "_UNNAMED", 0)


def is_writing(process, folder):
    with suppress(OSError):
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            if os.readlink(link).startswith(f"{folder}/") and link.stat().st_size > 100_000:
                return True
    assert process.poll() is None, "it ended before it could be stopped"
    return False


@linux
@commands
@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (9, -9)])
def test_a_signal_midway_leaves_the_old_file(here, command, number, code):
    save("in.stl", binary(np.tile(soup(1000), (600, 1, 1)), normals=0))
    save("out/old.stl", "old")
    process = subprocess.Popen(
        [*command, "rotate", "in.stl", "-x", "30", "--ascii", "--force", "-o", "out/old.stl"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    wait_until(lambda: is_writing(process, here / "out"))
    process.send_signal(number)
    try:
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == code
    left = tree("out")
    assert left.pop("old.stl") == b"old"
    assert not left or (number == 9 and all(name.startswith(".meshrot-") for name in left))


@linux
@commands
@pytest.mark.parametrize("facets", [3000, 200_000])
def test_running_out_of_space_leaves_the_old_file(here, command, facets):
    import resource

    before = {"in.stl": save("in.stl", binary(soup(facets))).read_bytes()}
    done = subprocess.run(
        [*command, "rotate", "in.stl", "-x", "30", "--in-place"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert (done.returncode, done.stderr) == (2, b"error: in.stl: cannot write: file too large\n")
    assert tree(here) == before


@linux
def test_a_full_device_is_reported(cli):
    assert "no space left" in cli("rotate", save("in.stl", binary()), "-x 1 -o /dev/full", code=2).err
    assert stat.S_ISCHR(os.stat("/dev/full").st_mode)


@pytest.mark.usefixtures("either_way")
def test_bad_data_halfway_leaves_the_old_file(cli, here):
    triangles = soup(200_000)
    triangles[150_000, 1, 1] = np.nan
    save("in.stl", binary(triangles))
    save("out/old.stl", "old")
    assert "facet 150001" in cli("rotate in.stl -x 1 --force -o out/old.stl", code=2).err
    assert tree("out") == {"old.stl": b"old"}


@pytest.mark.usefixtures("either_way")
def test_verification_catches_a_faulty_write_before_the_rename(cli, here, monkeypatch):
    encode = writer.BinaryWriter.encode
    faulty = staticmethod(lambda block: encode(block._replace(values=block.values * np.float32(1.0001))))
    monkeypatch.setattr(writer.BinaryWriter, "encode", faulty)
    save("in.stl", binary())
    assert "failed verification" in cli("rotate in.stl -x 30 --in-place --verify", code=1).err
    assert tree(here) == {"in.stl": binary()}


@pytest.mark.usefixtures("either_way")
def test_replacing_needs_force_and_syncs_first(cli, here, monkeypatch):
    save("in.stl", binary())
    seen = []
    monkeypatch.setattr(os, "fsync", lambda _: seen.append((here / "out.stl").read_bytes()))
    save("out.stl", "old")
    assert "--force" in cli("rotate in.stl -z 0 -o out.stl", code=2).err
    cli("rotate in.stl -z 0 -o out.stl --force")
    assert seen == [b"old"]
    assert tree(here) == {"in.stl": binary(), "out.stl": binary()}


@pytest.mark.usefixtures("either_way")
def test_a_file_that_appears_meanwhile_is_not_replaced(here):
    with (
        pytest.raises(MeshrotError, match="already exists"),
        target.drafted("out.stl", False) as draft,
    ):
        draft.file.write(b"ours")
        save("out.stl", "theirs")
        draft.put_in_place(adopt=True)
    assert tree(here) == {"out.stl": b"theirs"}


@linux
@pytest.mark.usefixtures("either_way")
def test_in_place_keeps_permissions_and_follows_a_symlink(cli, here):
    save("real/part.stl", binary()).chmod(0o640)
    os.symlink("real/part.stl", "link.stl")
    cli("rotate link.stl --scale 2 --in-place")
    assert (here / "link.stl").is_symlink()
    assert stat.S_IMODE(os.stat("real/part.stl").st_mode) == 0o640
    assert_array_equal(corners("real/part.stl"), WEDGE * 2)


@linux
@pytest.mark.parametrize("alias", ["in.stl", "./in.stl", "soft.stl", "hard.stl", "."])
def test_the_input_under_another_name_is_caught(cli, here, alias):
    save("in.stl", binary())
    os.symlink("in.stl", "soft.stl")
    os.link("in.stl", "hard.stl")
    assert "--in-place" in cli("rotate in.stl -x 90 --force -o", alias, code=2).err
    assert (here / "in.stl").read_bytes() == binary()


def test_the_library_guards_files_too(here):
    save("in.stl", binary())
    with pytest.raises(MeshrotError, match="is the input"):
        meshrot.rotate_file("in.stl", here / "in.stl", (0, 0, 90), force=True)
    meshrot.rotate_file("in.stl", "in.stl", (0, 0, 180), in_place=True)
    assert_array_equal(corners("in.stl"), WEDGE * (-1, -1, 1))


@pytest.mark.parametrize("content", [binary(), text().encode()])
def test_pipes_work_at_both_ends(here, content):
    command = [*MESHROT, "rotate", "-", "-z", "180", "--drop", "--verify"]
    done = subprocess.run(command, input=content, capture_output=True, check=True)
    assert_array_equal(corners(save("out.stl", done.stdout)), WEDGE * (-1, -1, 1))
    done = subprocess.run(command, input=content[:-40], capture_output=True)
    assert (done.returncode, done.stdout) == (2, b"")
    assert b"standard input" in done.stderr


@linux
def test_a_reader_that_goes_away_is_no_traceback(here):
    save("in.stl", binary(soup(50_000)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*MESHROT, "rotate", "in.stl", "-x", "1", "-o", "-"], **pipes) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode != 0
