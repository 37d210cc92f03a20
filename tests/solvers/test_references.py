"""The two sources of reference answers, closed forms and elimination, against each other and against LAPACK."""

import elimination
import families as f
import numpy as np
import pytest


@pytest.mark.parametrize(
    "chain",
    [
        f.double_well((20, 8), 100, swirl=5.0),
        f.narrow_and_wide((150,), 40, 0.1),
        f.many_wells((12, 12), 30, 3, swirl=1.0),
        f.clusters(4, 30, 1e-18, links=3),
        f.clusters(4, 25, 1e-18, "lattice"),
        f.hidden_link(50, 1e-100),
        f.nested(3, 10, 1e-5),
        f.cycle(100, 12).shuffled(),
        f.periodic(5, 20),
        f.mixing(100, 12),
        f.conductances((10, 10), 12),
        f.hubs(100, 4, 0.1),
        f.tree(100, 6),
    ],
    ids=lambda chain: chain.name,
)
def test_closed_forms_agree_with_elimination(chain):
    assert np.allclose(elimination.stationary(chain.rates), chain.exact, rtol=1e-12, atol=1e-300)


def test_elimination_agrees_with_lapack():
    chain = f.random_band(80, 6, 1)
    A = f.laplacian(chain.rates).toarray()
    assert np.allclose(chain.exact, np.linalg.solve((A + 1).T, np.ones(80)), rtol=0, atol=1e-13)
    inside, rewards = np.arange(80) % 9 > 0, np.random.default_rng(0).random((80, 2))
    assert np.allclose(elimination.until_exit(chain.rates, inside, rewards)[inside], np.linalg.solve(A[inside][:, inside], rewards[inside]), rtol=1e-12)
