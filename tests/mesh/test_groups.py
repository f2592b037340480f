import numpy as np
from numpy.testing import assert_array_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from meshrot.mesh.groups import label_groups


def test_groups_are_numbered_as_scipy_numbers_them_at_any_size():
    rng = np.random.default_rng(0)
    for count in range(1, 400, 3):
        first, second = rng.integers(count, size=(2, rng.integers(count + 1)))
        links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
        assert_array_equal(label_groups(count, first, second), connected_components(links, directed=False)[1])
