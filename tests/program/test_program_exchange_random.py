"""Random chains, graphs, labels, rewards and vectors, written in the formats of other tools, come back as they were. Cut or changed, they never come back as others."""

import gzip
import os

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from exchange import dimacs, load_all, metis, npy, npz, saved, tar, umb_members
from program_io import needs_archives

SEEDS = int(os.environ.get("FSAISING_SEEDS", "8"))
TYPES = ["<f8", ">f8", "<f4", ">f4", "<f2", "<c16", ">c8", "<i8", ">i4", "<i2", "|i1", "|u1", ">u2", "<u4", "<u8"]
pytestmark = [needs_archives, pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")]


def random_rates(rng):
    """Whole numbers, which every type holds, with self-loops and without empty rows."""
    count = int(rng.choice([2, 3, 4, 6, 12, 66]))
    rates = rng.integers(2, 100, (count, count)) * (rng.random((count, count)) < rng.choice([0.5, 2, 4]) / count)
    rates[np.arange(count), (np.arange(count) + 1) % count] = rng.integers(2, 100, count)
    return rates.astype(float)


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def arrays(rng):
    rates = random_rates(rng)
    yield npy(rates.astype(rng.choice(TYPES), order=rng.choice(["C", "F"])), version=(int(rng.integers(1, 4)), 0)), {"matrix": rates}
    yield gzip.compress(npy(generator(rates).T)), {"matrix": generator(rates)}
    yield saved(np.savez_compressed, P=rates.astype("<i2")), {"matrix": rates}
    yield npy(rates > 0), {"matrix": rates > 0}
    for layout in ("csr", "csc", "coo", "dia", "bsr"):
        sparse = scipy.sparse.csr_matrix(rates.astype(rng.choice(["f8", "f4", "i8", "u1"]))).asformat(layout)
        if layout == "bsr" and len(rates) % 6 == 0:
            sparse = sparse.tobsr((2, 3))
        if layout == "dia":
            sparse.data = np.array(sparse.data, order=rng.choice(["C", "F"]))
        yield npz(sparse, rng.random() < 0.5), {"matrix": rates}


def graphs(rng):
    arcs = random_rates(rng)
    weights = np.triu(arcs, 1) + np.triu(arcs, 1).T
    if len(weights) > 4:
        lone = rng.integers(len(weights))
        weights[lone] = weights[:, lone] = 0
    yield metis(weights, own=int(rng.integers(3)), sizes=rng.random() < 0.3), {"matrix": weights}
    yield metis(weights, weighted=False), {"matrix": weights > 0, "may ask": len(weights) <= 4}
    yield dimacs(weights), {"matrix": weights}
    yield dimacs(weights, "col", weighted=False), {"matrix": weights > 0}
    yield dimacs(arcs, rng.choice(["sp", "max"])), {"matrix": arcs}


def models(rng):
    rates, timed = random_rates(rng), rng.random() < 0.5
    rates = rates if timed else rates / rates.sum(axis=1, keepdims=True)
    count, kind, pairs = len(rates), "CTMC" if timed else "DTMC", list(zip(*np.nonzero(rates)))
    full = sorted({count - 1, *np.flatnonzero(rng.random(count) < 0.4)})
    stay, leave, move = rng.integers(1, 9, count) / 4, -rng.integers(1, 9, count) / 2, rng.integers(1, 9, (count, count)) * (rates > 0)
    common = {"matrix": generator(rates) if timed else rates, "labels": {"init": [0], "Full": full}}
    by_choice = {"states": stay, "transitions": leave * rates.sum(axis=1)}
    by_branch = {"states": stay, "transitions": (move * rates).sum(axis=1)}

    rewards = {"a": {"states": stay, "choices": leave}, "b": {"states": stay, "branches": move[rates > 0].astype(float)}}
    members = list(umb_members(rates, timed, {"Full": full}, rewards, rational=int(rng.choice([0, 0, 256, 640]))).items())
    yield tar([members[k] for k in rng.permutation(len(members))], rng.choice(["", "gz", "xz"])), {**common, "rewards": {"a": by_choice, "b": by_branch}}

    drn = f"@type: {kind}\n@parameters\n\n@reward_models\n a \n@nr_states\n{count}\n@model\n"
    for i, row in enumerate(rates):
        drn += f"state {i} [0, {stay[i]}]{' init' * (i == 0)}{' Full' * (i in full)}\n\taction 0 [0, {leave[i]}]\n" + "".join(f"\t\t{j} : {row[j]}\n" for j in np.flatnonzero(row))
    yield drn, {**common, "rewards": {"a": by_choice, "default": {}}}

    transitions, states = "".join(f"{i} {j} {rates[i, j]}\n" for i, j in pairs), "".join(f"{i} {r}\n" for i, r in enumerate(stay))
    moves = "".join(f"{i} {j} {move[i, j]}\n" for i, j in pairs)
    by_rows = "".join(f"{i} " + " ".join(f"{move[i, j]}:{j}" for j in np.flatnonzero(row)) + "\n" for i, row in enumerate(rates))
    prism = {
        "m.tra": f"# Transitions ({kind})\n{count} {len(pairs)}\n{transitions}",
        "m.lab": '# Labels\n0="init" 1="deadlock" 2="Full"\n0: 0\n' + "".join(f"{i}: 2\n" for i in full),
        "m.srew": f"{count} {count}\n{states}",
        "m.trew.gz": gzip.compress(f"{count} {len(pairs)}\n{moves}".encode()),
        "m2.trew": f'# Reward structure "b"\n# Transition rewards\n{count} {len(pairs)}\n{by_rows}',
        "m3.srew": f"{count} 0\n",
    }
    yield prism, {**common, "rewards": {"default": by_branch, "b": {"transitions": by_branch["transitions"]}, "3": {}}}
    labels = "#DECLARATION\ninit deadlock Full\n#END\n0 init\n" + "".join(f"{i} Full\n" for i in full)
    yield {"m.tra": f"{kind}\n{transitions}", "m.lab": labels, "m.state.rew": states, "m.trans.rew": moves}, {**common, "rewards": {"default": by_branch}}


def vectors(rng):
    rates = random_rates(rng)
    count = len(rates)
    values = (rng.integers(-99, 99, (count, int(rng.integers(1, 4)))) + 0.5) / 2
    order, titles = rng.permutation(count), [f"b{k}" for k in range(values.shape[1])]
    forms = [
        npy(np.array(values.squeeze(), rng.choice(TYPES[:7]), order=rng.choice(["C", "F"]))),
        npz(scipy.sparse.csc_matrix(values)),
        saved(scipy.io.mmwrite, values, symmetry="general"),
    ]
    for separator in (",", " ", "\t", ";"):
        rows = [separator.join(map(str, row)) for row in values]
        forms += ["\n".join(rows), "\n".join([separator.join(titles), *rows])]
        forms.append("\n".join([separator.join(["node", *titles]), *(f"{i}{separator}{rows[i]}" for i in order)]))
    forms.append("\n".join([",".join(["", "id", *titles]), *(",".join(map(str, [k, i, *values[i]])) for k, i in enumerate(order))]))
    for form in forms:
        yield {"input": npy(rates), "rhs": form}, {"matrix": rates, "vectors": values}


def check(loaded, expected):
    assert not loaded.error
    np.testing.assert_allclose(loaded.matrix, np.array(expected["matrix"], float), rtol=1e-14)
    assert loaded.labels == expected.get("labels", {})
    assert {name: set(parts) for name, parts in loaded.rewards.items()} == {name: set(parts) for name, parts in expected.get("rewards", {}).items()}
    for name, parts in expected.get("rewards", {}).items():
        for part, values in parts.items():
            np.testing.assert_allclose(loaded.rewards[name][part], values, rtol=1e-13)
    np.testing.assert_array_equal(loaded.vectors, expected.get("vectors", []))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("family", [arrays, graphs, models, vectors])
def test_read_back(run, build, tmp_path, family, ranks):
    cases = {(seed, k): case for seed in range(SEEDS) for k, case in enumerate(family(np.random.default_rng([seed, ranks])))}
    for key, loaded in load_all(run, build, tmp_path, {key: case[0] for key, case in cases.items()}, ranks).items():
        print(key)
        if not (cases[key][1].get("may ask") and "-format metis" in loaded.error):
            check(loaded, cases[key][1])


def test_damage_never_gives_another_chain(run, build, tmp_path):
    """Any binary file may be cut. A changed byte shows only where there is a checksum."""
    cases = {}
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        for k, (content, expected) in enumerate([*arrays(rng), next(models(rng))]):
            place = int(rng.integers(len(content) // 8, len(content)))
            cases[seed, k, "cut"] = content[:place], expected
            if content[:2] in (b"PK", b"\x1f\x8b", b"\xfd7"):
                cases[seed, k, "changed"] = content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :], expected
    results = load_all(run, build, tmp_path, {key: case[0] for key, case in cases.items()}, 1)
    assert sum(bool(loaded.error) for loaded in results.values()) > len(results) / 3
    for key, loaded in results.items():
        print(key)
        if not loaded.error:
            np.testing.assert_allclose(loaded.matrix, np.array(cases[key][1]["matrix"], float), rtol=1e-14)


def test_a_faulty_metis_graph_is_not_taken_for_a_table(run, build, tmp_path):
    """One neighbour is lost or changed, or the last lines are."""
    cases = {}
    for seed in range(10 * SEEDS):
        rng = np.random.default_rng(seed)
        arcs = np.triu(random_rates(rng), 1)
        lines = metis(arcs + arcs.T, weighted=seed % 2 == 0).splitlines()
        k = int(rng.integers(2, len(lines)))
        first, _, rest = lines[k].partition(" ")
        if len(arcs) > 4:
            cases[seed, "lost"] = "\n".join([*lines[:k], rest, *lines[k + 1 :]])
            cases[seed, "changed"] = "\n".join([*lines[:k], f"{int(first) % len(arcs) + 1} {rest}", *lines[k + 1 :]])
            cases[seed, "cut"] = "\n".join(lines[:-1])
    assert [cases[key] for key, loaded in load_all(run, build, tmp_path, cases, 1).items() if not loaded.error] == []
