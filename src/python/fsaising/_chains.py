"""The questions about a Markov chain."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
import scipy.sparse

from ._call import BOUNDS, Call
from ._errors import refusal
from ._options import Solving, check_keywords
from ._results import Absorption, Measure, Report
from ._states import States, is_a, several

if TYPE_CHECKING:
    from typing_extensions import Unpack


class LongRun(Solving, total=False):
    """The keywords of stationary()."""

    relative: bool
    initial: Any
    teleport: float | None
    teleport_to: Any
    guess: Any
    sum: Any
    reward: Any
    by_columns: bool | None


def _add_measures(call: Call, option: str, value: Any) -> list[Hashable] | None:
    """Returns the titles, if there are several."""
    resolver = States.vector if option == "reward" else States.subset
    items = several(value) if option == "reward" else dict(value) if isinstance(value, Mapping) and not all(isinstance(item, bool) for item in value.values()) else None
    if items is None:
        call.add(option, value, resolver)
        return None
    for title, item in items.items():
        if item is None:
            raise refusal(f"{option}: {title!r} is None")
        call.add(option, item, resolver, title)
    return list(items)


def _spread(call: Call, option: str, answers: list[Any]) -> list[Any]:
    """The program answers only once for a name that is given twice."""
    words = [word for word in call.spelled if word.startswith(("-sum=", "-reward="))]
    found = dict(zip(dict.fromkeys(words), answers))
    return [found[word] for word in words if word.startswith(f"-{option}=")]


def _long_run(chain: Any, keywords: dict[str, Any], otherwise: str) -> tuple[Any, Report]:
    call = Call("stationary", chain, keywords, otherwise)
    call.add("initial", keywords.pop("initial", None), States.subset_or_weights)
    call.add("teleport_to", keywords.pop("teleport_to", None), States.subset_or_weights)
    call.add("guess", keywords.pop("guess", None), States.vector)
    asked = {option: keywords.pop(option, None) for option in ("sum", "reward")}
    titles = {option: _add_measures(call, option, value) for option, value in asked.items() if value is not None}
    columns, report = call.perform()
    if not titles:
        return call.states.labelled(columns[0].values, "probability"), report
    measures, named = [Measure(*both) for both in zip(call.values().tolist(), call.values(BOUNDS).tolist())], []
    if list(titles.values()) == [None]:
        return measures[0], report
    for option, names in titles.items():
        named += list(zip([option] if names is None else names, _spread(call, option, measures)))
    if len(dict(named)) < len(named):
        raise refusal("a sum and a reward have the same title")
    return dict(named), report


@overload
def stationary(chain: Any, *, report: Literal[True], **keywords: Unpack[LongRun]) -> tuple[Any, Report]: ...
@overload
def stationary(chain: Any, *, report: bool = False, **keywords: Unpack[LongRun]) -> Any: ...
def stationary(chain: Any, *, report: bool = False, **keywords: Unpack[LongRun]) -> Any:
    """Return the long-run distribution of a chain, to `tol` in the 1-norm. Transient states get 0, and each closed class sums to 1.

    >>> stationary([[-1, 1], [3, -3]])
    array([0.75, 0.25])
    >>> stationary([[-1, 1], [3, -3]], reward=[4.0, 8.0])
    5.0
    >>> stationary([[-1, 1], [3, -3]], sum={"up": 0, "any": {0, 1}})
    {'up': 0.75, 'any': 1.0}

    chain:       probabilities, a generator, or a graph with its random walk. An array of rates without a diagonal gets a warning until `kind` says so.
                 With a distributed Mat the call is collective, and all vectors hold this rank's rows.
    report:      return the Report too.
    relative:    tol bounds the relative error of every probability above 1e-25, and of every measure.
    initial:     a state, a set or a distribution. The result is the long-run average from there.
    teleport:    the probability of a jump in each step; teleport_to is a set or weights for where it lands.
    guess:       a start, such as the last answer of a sweep.
    sum:         a set of states. The result is its probability, as a Measure. For a dict of sets it is a dict.
    reward:      likewise a vector, or the name of one of the input's rewards; or a table or dict of those.
    by_columns:  the same as by="columns", or if False by="rows".

    Solving and Reading list the other keywords. Raises InputError, a ValueError, or NotConvergedError. Warns of an answer that is unproved.
    """
    check_keywords("stationary", keywords, LongRun)
    given: dict[str, Any] = dict(keywords)
    if (by_columns := given.pop("by_columns", None)) is not None:
        by = "columns" if by_columns else "rows"
        if given.get("by") not in (None, by):
            raise refusal("by and by_columns contradict each other")
        given["by"] = by
    # Release 0.1.0 took rates without a diagonal from any matrix.
    bare = isinstance(chain, (np.ndarray, list, tuple)) or scipy.sparse.issparse(chain) or is_a(chain, "petsc4py.PETSc", "Mat")
    answer = _long_run(chain, given, "ctmc" if bare and given.get("teleport") is None else "unknown")
    return answer if report else answer[0]


@overload
def pagerank(
    graph: Any, alpha: float = ..., personalization: Any = ..., *, nstart: Any = ..., relative: bool = ..., report: Literal[True], **keywords: Unpack[Solving]
) -> tuple[Any, Report]: ...
@overload
def pagerank(graph: Any, alpha: float = ..., personalization: Any = ..., *, nstart: Any = ..., relative: bool = ..., report: bool = ..., **keywords: Unpack[Solving]) -> Any: ...
def pagerank(graph: Any, alpha: float = 0.85, personalization: Any = None, *, nstart: Any = None, relative: bool = False, report: bool = False, **keywords: Unpack[Solving]) -> Any:
    """Return the PageRank of each node, to `tol` in the 1-norm. alpha, personalization, nstart and weight mean what they do in NetworkX.

    >>> pagerank([[0, 1], [0, 0]], alpha=0.5)
    array([0.4, 0.6])

    The rows of a matrix are the sources of its links, unless it is stochastic by columns. The rest is as for stationary().
    """
    check_keywords("pagerank", keywords, Solving)
    if not 0 <= alpha <= 1:
        raise refusal(f"alpha takes a probability, not {alpha}")
    answer = _long_run(graph, {"weight": "weight", **keywords, "teleport": 1 - alpha, "teleport_to": personalization, "guess": nstart, "relative": relative}, "graph")
    return answer if report else answer[0]


def verify(chain: Any, result: Any, *, relative: bool = False, **keywords: Unpack[Solving]) -> Report:
    """Bound the error of a stationary vector from any source. The Report is true if the bound meets `tol`, and holds it either way.

    >>> bool(verify([[0.9, 0.1], [0.3, 0.7]], [0.75, 0.25]))
    True
    >>> verdict = verify([[0.9, 0.1], [0.3, 0.7]], [0.7, 0.3])
    >>> bool(verdict), round(verdict.error_bound, 6)
    (False, 0.1)
    """
    check_keywords("verify", keywords, Solving)
    call = Call("verify", chain, {**keywords, "relative": relative})
    call.add("result", result, States.vector)
    return call.perform()[1]


def absorb(
    chain: Any, target: Any = None, *, avoid: Any = None, initial: Any = None, reward: Any = None, variance: bool = False, all_classes: bool = False, **keywords: Unpack[Solving]
) -> Absorption:
    """Find what happens until the chain ends: in `target` or `avoid`, or without a target in its closed classes.

    >>> ruin = [[1, 0, 0, 0], [0.5, 0, 0.5, 0], [0, 0.5, 0, 0.5], [0, 0, 0, 1]]
    >>> end = absorb(ruin)
    >>> end.classes, end.probability[1].round(4), end.mean_time
    ([0, 3], array([0.6667, 0.3333]), array([0., 2., 2., 0.]))
    >>> absorb(ruin, target=3, avoid=0).probability.round(4)
    array([0.    , 0.3333, 0.6667, 1.    ])

    initial:     a state, a set or a distribution, for time_spent and report.from_initial.
    reward:      a vector or the name of one of the input's rewards; or a table or dict of those.
    variance:    also find the variance of the time.
    all_classes: a column of probabilities for every class, also beyond 20. Each costs a solve.

    tol bounds the largest error of a probability and the relative error of a time. Solving and Reading list the other keywords.
    """
    check_keywords("absorb", keywords, Solving)
    call = Call("absorb", chain, {**keywords, "variance": variance, "all_classes": all_classes})
    call.add("target", target, States.subset)
    call.add("avoid", avoid, States.subset)
    call.add("initial", initial, States.subset_or_weights)
    titles = _add_measures(call, "reward", reward)
    columns, report = call.perform()
    states, ends = call.states, [column for column in columns if column.word == "to_"]
    found = {column.word: states.labelled(column.values, column.word) for column in columns if column.word not in ("to_", "reward_", "class")}
    classes = [states.name(column.state) for column in ends]
    if ends:
        found["probability"] = states.table([column.values for column in ends], classes)
    if titles:
        found["reward"] = states.table(_spread(call, "reward", [column.values for column in columns if column.word.startswith("reward")]), titles)
    return Absorption(found.get("probability"), classes or None, found["mean_time"], found.get("reward"), found.get("time_variance"), found.get("time_spent"), report)
