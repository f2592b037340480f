import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from meshrot import MeshrotError
from meshrot.files.source import FileSource
from meshrot.options.matrix_file import read_matrix
from tests.support import save, turn

MATRIX = turn("xyz", [10, 20, 30], (1.5, -2, 3))


def rows(separator=" ", number="{:.6f}", matrix=MATRIX, end="\n"):
    return end.join(separator.join(number.format(x) for x in row) for row in matrix)


def savetxt():
    file = io.StringIO()
    np.savetxt(file, MATRIX, header="pose of part 7")
    return file.getvalue()


SPELLINGS = {
    "plain": rows(),
    "three rows": rows(matrix=MATRIX[:3]),
    "one line": rows(end=" "),
    "print": str(MATRIX),
    "repr": repr(MATRIX),
    "repr, wrapped": np.array_repr(MATRIX.astype("f4"), max_line_width=40),
    "assignment": f"T1 = np.array({MATRIX.tolist()})",
    "scalars": str([list(row) for row in MATRIX]),
    "savetxt": savetxt(),
    "Octave": "ans =\n\n" + rows("   ", "{:.4f}") + "\n\n",
    "Octave literal": "T = [" + rows(end="; ") + "];",
    "Octave, split": f"T =\n\n Columns 1 through 3:\n\n{rows(matrix=MATRIX[:, :3])}\n\n"
    f" Column 4:\n\n{rows(matrix=MATRIX[:, 3:])}",
    "Octave save": "# name: T\n# type: matrix\n# rows: 4\n# columns: 4\n" + rows(),
    "common factor": "T =\n   1.0e+02 *\n" + rows(number="{:.8f}", matrix=MATRIX / 100),
    "CSV": rows(","),
    "CSV, quoted decimal commas": rows(",", '"{:.6f}"').replace(".", ","),
    "semicolons and decimal commas": rows(";").replace(".", ","),
    "tabs, a title and UTF-16": ("Pose of part 7\r\n" + rows("\t", end="\r\n")).encode("utf-16"),
    "mark and typographic minus": "\ufeff" + rows().replace("-", "\u2212"),
    "JSON": json.dumps({"input": "a.stl", "matrix": MATRIX.tolist()}),
    "JSON from PowerShell": json.dumps({"matrix": MATRIX.tolist()}, indent=2).encode("utf-16"),
    "JSON report of one": json.dumps([{"matrix": MATRIX.tolist()}]),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_an_exact_rotation(here, name):
    numbers, rotation, warnings = read_matrix(FileSource(str(save("m.txt", SPELLINGS[name]))))
    matrix = numbers if rotation is None else rotation
    assert_allclose(matrix, MATRIX, atol=1e-4)
    assert_allclose(matrix[:3, :3] @ matrix[:3, :3].T, np.eye(3), atol=1e-13)
    assert not warnings


@pytest.mark.parametrize(
    "content", ["0,-1,0\n1,0,0\n0,0,1", "0, -1, 0\n1, 0, 0\n0, 0, 1", "0;-1;0\n1,0;0;0\n0;0;1"]
)
def test_commas_between_whole_numbers(here, content):
    assert_allclose(read_matrix(FileSource(str(save("m.txt", content))))[0], turn("z", 90), atol=1e-15)


@pytest.mark.parametrize(("scale", "name"), [(1.0005, "scale"), (25.4, "scale by 25.4"), (-1, "reflection")])
def test_a_matrix_that_is_no_rotation_is_kept_with_a_warning(here, scale, name):
    matrix, _, (warning,) = read_matrix(FileSource(str(save("m.txt", rows(matrix=np.eye(3) * scale)))))
    assert_array_equal(matrix[:3, :3], np.eye(3) * scale)
    assert name in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("1 0\n0 1", "found 4 numbers"),
        ("1 0 0 0\n1 0\n0 0 1", "rows of 4, 2, 3"),
        ("1 0 0\n0 nan 0\n0 0 1", "'nan' in row 2"),
        ("1 0 0\n0 1 0\n0 0 0", "singular"),
        ("#DIV/0!,0,0,5\n0,1,0,0\n0,0,1,0\n1,0,0,1", "#DIV/0!"),
        ("1,0,0\n0,1,0\n0,0,50%", "50%"),
        (rows(matrix=MATRIX.T), "transpose"),
        ('{"matrix": [[1]]}', "shape"),
        ('{"status": "failed"}', "no 'matrix'"),
        ('{"matrix": 1}\n{"matrix": 2}', "several"),
        ('{"matrix": [', "broken JSON"),
    ],
)
def test_faults_name_the_file_and_cause(here, content, cause):
    with pytest.raises(MeshrotError, match=f"^m.txt: .*{cause}"):
        read_matrix(FileSource(str(save("m.txt", content))))


def test_a_sheared_pose_is_refused(here):
    with pytest.raises(MeshrotError, match="shear"):
        read_matrix(FileSource(str(save("m.txt", "1 0.5 0\n0 1 0\n0 0 1"))), as_pose=True)
