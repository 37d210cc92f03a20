"""A random chain, written in any layout, is read back as that chain or refused. FSAISING_TABLE_ROUNDS runs more of them."""

import os
from random import Random

import numpy as np
import pytest
from program_io import Exported, assert_refused
from tables_layouts import LAYOUTS, random_table


def read_back(process, names):
    """The transition matrix, in the order of these names."""
    exported = Exported(process)
    matrix = exported.matrix.toarray()
    matrix += np.diag(matrix.sum(axis=1) == 0)
    if names:
        assert sorted(exported.names) == sorted(names)
        order = [exported.names.index(name) for name in names]
        matrix = matrix[order][:, order]
    return matrix / matrix.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("seed", range(int(os.environ.get("FSAISING_TABLE_ROUNDS", "1"))))
def test_never_another_chain(fsaising, save, seed):
    refused = []
    for layout in LAYOUTS:
        chain, table = random_table(layout, Random(f"{seed} {layout}"))
        process = fsaising("export", save(table.text), *table.options)
        if process.returncode:
            assert_refused(process)
            refused.append(layout)
        elif Exported(process).kind == "unknown":  # stationary and absorb then ask for -kind
            refused.append(layout)
        else:
            np.testing.assert_allclose(read_back(process, table.names), chain, atol=1e-13, err_msg=f"{layout}\n{table.text}{process.stderr}")
    assert len(refused) <= len(LAYOUTS) / 4, refused
