"""What an input holds."""

from __future__ import annotations

import ctypes
import json
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from . import _native
from ._call import HEADING, INFO, LABELS, REWARDS, Call
from ._errors import in_keywords, refusal
from ._options import Reading, check_keywords
from ._sources import Model, Source
from ._states import Places

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _group(keys: Places, places: Places, wanted: Places) -> list[Places]:
    """The places that have each of the wanted keys."""
    order = np.argsort(keys, kind="stable")
    keys, places = keys[order], places[order]
    return [places[begin:end] for begin, end in zip(np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, side="right"))]


def classes(chain: Any, *, comm: Any = None, **keywords: Unpack[Reading]) -> list[list[Hashable]]:
    """Return the closed classes, each as the list of its states. A state in none is transient.

    >>> classes([[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0, 0, 1], [0, 0, 1, 0]])
    [[0], [2, 3]]

    For a distributed Mat each list has this rank's states alone.
    """
    check_keywords("classes", keywords, Reading)
    call = Call("info", chain, {**keywords, "comm": comm})
    with call.loaded():
        call.invoke("CallTellClasses")
        first = call.columns()[0].values.astype(np.int64)
    places = np.arange(len(first)) + (call.states.own.start if call.states.own else 0)
    return [[call.states.name(place) for place in members.tolist()] for members in _group(first, places, np.sort(call.places()))]


def _copy_matrix(call: Call, entries: int) -> Any:
    n = call.states.count
    starts, columns, values = np.empty(n + 1, dtype=np.int64), np.empty(entries, dtype=np.int64), np.empty(entries)
    call.invoke("CallCopyMatrix", *map(_native.address, (starts, columns, values)))
    matrix = scipy.sparse.csr_matrix((values, columns, starts), shape=(n, n))
    matrix.eliminate_zeros()
    return matrix


def read(source: Any = None, *, model: str | None = None, **keywords: Unpack[Reading]) -> Model:
    """Read and check a file in any of the program's formats, or any other input; or build one of the program's models.

    >>> queues = read(model="tandem:9")
    >>> queues.kind, queues.matrix.shape, queues.info["closed classes"]
    ('ctmc', (100, 100), '1')
    """
    check_keywords("read", keywords, Reading)
    if (source is None) == (model is None):
        raise TypeError("read() takes either an input or a model")
    call, entries = Call("info", source if model is None else Source(model, [f"-model={model}"]), keywords), ctypes.c_int64()
    with call.loaded():
        if call.shape.ranks > 1:
            raise refusal("read() would gather a distributed Mat on each rank; give it to the other functions as it is")
        call.invoke("CallTellInput", ctypes.byref(entries))
        matrix, parts = _copy_matrix(call, entries.value), call.columns()
    kind, pairs, label_names, reward_names = _native.KINDS[call.shape.kind], call.places(), call.names(LABELS), call.names(REWARDS)
    labels = {**call.states.labels, **dict(zip(label_names, _group(pairs[::2], pairs[1::2], np.arange(len(label_names)))))}
    states = replace(call.states, labels=labels, own=None)
    rewards = {**call.source.rewards, **{name: np.zeros(states.count) for name in reward_names}}
    for part in parts:
        # The weights of a graph are still to become the probabilities of its walk.
        total = np.ravel(matrix.sum(axis=1)) if kind == "graph" and part.word == "transitions" else np.ones(1)
        rewards[reward_names[part.state]] += part.values / np.where(total > 0, total, 1)
    info = {key: in_keywords(value) if key == "kind" else value for key, value in json.loads(call.texts(INFO)[0]).items()}
    names = states.names if states.names is not None else range(states.first, states.first + states.count)
    named = {label: [states.name(place) for place in places.tolist()] for label, places in labels.items()}
    return Model(matrix, names, kind, named, rewards, info, call.source.name, states, next(iter(call.texts(HEADING)), None))
