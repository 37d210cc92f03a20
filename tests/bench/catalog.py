"""The problems, and the solvers with the options that suit them on a singular matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch

OURS = "ours"  # the library's solver with its defaults; "fsaising" and "fsaisingmg" are the preconditioners alone
TOLERANCE = 1e-8
PATTERN_ITERATIONS = 2000  # the most that a one-level pattern gets

# Each chain at a tenth of the standard size, at the standard size, and at ten times that.
SMALL, STANDARD, LARGE = range(3)
SLOW_CHAINS = [
    ("ncd:45", "ncd:100", "ncd:217"),
    ("telecom:32,790", "telecom:100,2500", "telecom:316,7900"),
    ("twod:158,158", "twod:500,500", "twod:1580,1580"),
    ("reliab:158", "reliab:500", "reliab:1580"),
    ("tandem:161", "tandem:511", "tandem:1619"),
    ("tandem3:29", "tandem3:63", "tandem3:137"),
]
FAST_CHAINS = [("mutex:17,6", "mutex:20,8", "mutex:24,9"), ("hubs:20000", "hubs:200000", "hubs:2000000")]
CHAINS = SLOW_CHAINS + FAST_CHAINS
ROADS = "roads"

# The outside set: models of the PRISM Benchmark Suite, with their constants, at three sizes or at two.
OUTSIDE_SOURCES = {"cluster": "cluster.sm", "fms": "fms.sm", "mapk": "mapk_cascade.sm", "queues": "tandem.sm", "kanban": "kanban.sm", "poll14": "poll14.sm"}
OUTSIDE = [
    ("cluster:N=40", "cluster:N=128", "cluster:N=512"),
    ("fms:n=4", "fms:n=6", "fms:n=8"),
    ("mapk:N=3", "mapk:N=5", "mapk:N=7"),
    ("queues:c=161", "queues:c=511", "queues:c=2047"),
    ("kanban:t=3", "kanban:t=4", "kanban:t=5"),
    ("poll14", "poll14"),
]
HELD_OUT = {"kanban", "poll14"}  # no default was tuned on these
STORM_MODES = {"storm": "its default precision", "storm-sound": "its sound methods"}

# The other problems, indexed by SMALL or STANDARD.
KERNELS = [("tandem:255", "tandem:1023"), ("ncd:45", "ncd:150"), ("grid:32,32,32", "grid:100,100,100")]
PLUGIN_CHAINS = [("twod:126,126", "twod:400,400"), ("reliab:126", "reliab:400")]  # beside CHAINS; one step of the factors fails on these
GRAPHS = [("grid:160,160", "grid:512,512"), ("grid:30,30,30", "grid:64,64,64"), ("hubs:20000", "hubs:200000"), (ROADS, ROADS)]
LEAKY = ("leaky:16,32", "leaky:64,64")
HUGE = ("reliab:316", "reliab:3162")


def family(problem: str) -> str:
    return problem.partition(":")[0]


def is_outside(problem: str) -> bool:
    return family(problem) in OUTSIDE_SOURCES


@dataclass(frozen=True)
class Group:
    """Problems that the report shows together: those of a suite in which the peers run, or some chains of it."""

    title: str
    suite: str
    chains: Sequence[Sequence[str]] = ()

    def holds(self, problem: str) -> bool:
        return not self.chains or any(problem in sizes for sizes in self.chains)


PRISM = Group("PRISM's models", "outside")
GROUPS = [PRISM, Group("Chains that mix slowly", "chains", SLOW_CHAINS), Group("Chains that mix fast", "chains", FAST_CHAINS), Group("Laplacians", "laplacians")]
LARGER = Group("Chains at ten times the size", "large")


@dataclass(frozen=True)
class Peer:
    """A preconditioner's options; those of a `blockwise` one apply to each rank's block, under block Jacobi. `special` adds more by the problem's name."""

    options: str
    blockwise: bool = False
    direct: bool = False
    stationary: bool = False
    special: dict[str, str] = field(default_factory=dict)

    def arguments(self, problem: str, ranks: int) -> list[str]:
        chosen = " ".join([self.options, *(options for pattern, options in self.special.items() if fnmatch(problem, pattern))])
        return ["-pc_type", "bjacobi", *chosen.replace("-pc_", "-sub_pc_").split()] if self.blockwise and ranks > 1 else chosen.split()


def boomeramg(*options: str) -> str:
    return " ".join(f"-pc_hypre_boomeramg_{option}" for option in options)


MUMPS = "-pc_factor_mat_solver_type mumps -raise_diagonal 1e-13 -mat_mumps_icntl_14 40 -mat_mumps_icntl_7 2"  # the minimum-fill ordering is its fastest here
# HMIS with ext+i and sweeps in the natural order beat PETSc's defaults here. A coarsest level of one row is zero, and makes CG stall near 1e-7.
BOOMERAMG = "-pc_type hypre -pc_hypre_type boomeramg " + boomeramg(
    "coarsen_type HMIS", "interp_type ext+i", "P_max 4", "no_CF", "min_coarse_size 5", "relax_type_coarse symmetric-SOR/Jacobi"
)
ONE_WAY = boomeramg("relax_type_down l1-Gauss-Seidel", "relax_type_up backward-l1-Gauss-Seidel")  # half the work of symmetric sweeps
BOOMERAMG_HUBS = boomeramg("agg_nl 2", "strong_threshold 0.7")
PARASAILS = "-pc_type hypre -pc_hypre_type parasails"
# Smoothed aggregation diverges on most chains, whose null vector is far from constant. Where coarsening stalls, the last level is too large for an SVD.
PLAIN_GAMG = "-pc_gamg_agg_nsmooths 0 -mg_levels_ksp_type richardson -mg_levels_pc_type sor"
GAMG_HUBS = "-mg_levels_ksp_max_it 1 -mg_coarse_pc_type none"
SMOOTHED_GAMG = "-pc_gamg_agg_nsmooths 1 -mg_levels_ksp_max_it 1"

# Those that tend to be fast come first, since the fastest so far sets the time limit of the rest.
CHAIN_PEERS = {
    "gs": Peer("-gauss_seidel", stationary=True),
    "sor": Peer("-pc_type sor"),
    "ilu0": Peer("-pc_type ilu -pc_factor_shift_type nonzero", blockwise=True),
    "ilu2": Peer("-pc_type ilu -pc_factor_shift_type nonzero -pc_factor_levels 2", blockwise=True),
    "boomeramg": Peer(
        BOOMERAMG, special={**dict.fromkeys(["tandem*", "twod:*"], ONE_WAY), **dict.fromkeys(["ncd:*", "telecom:*"], boomeramg("max_row_sum 1")), "hubs:*": BOOMERAMG_HUBS}
    ),
    "gamg": Peer(
        f"-pc_type gamg {PLAIN_GAMG} -mg_coarse_pc_type sor",
        special={
            "tandem*": SMOOTHED_GAMG,
            "tandem3:*": "-pc_gamg_aggressive_coarsening 2",
            **dict.fromkeys(["telecom:*", "mutex:*"], "-pc_gamg_threshold 0.05"),
            "hubs:*": GAMG_HUBS,
        },
    ),
    "mumps": Peer(f"-pc_type lu {MUMPS}", direct=True),
    "jacobi": Peer("-pc_type jacobi"),
    "parasails": Peer(PARASAILS),
}
GRAPH_PEERS = {
    "boomeramg": Peer(f"{BOOMERAMG} {ONE_WAY}", special={"grid:*,*,*": boomeramg("agg_nl 1"), "hubs:*": BOOMERAMG_HUBS}),
    # With SOR on the singular coarsest level, CG stalls just short of the tolerance on the grids.
    "gamg": Peer("-pc_type gamg -mg_coarse_pc_type svd", special={"grid:*,*,*": "-pc_gamg_aggressive_coarsening 2", "hubs:*": f"{PLAIN_GAMG} {GAMG_HUBS}"}),
    "icc": Peer("-pc_type icc -pc_factor_shift_type positive_definite", blockwise=True),
    "mumps": Peer(f"-pc_type cholesky {MUMPS}", direct=True),
    "sor": Peer("-pc_type sor"),
    "jacobi": Peer("-pc_type jacobi"),
    "parasails": Peer(f"{PARASAILS} -pc_hypre_parasails_sym SPD"),
}
PEER_NAMES = {
    "ilu0": "ILU(0)",
    "ilu2": "ILU(2)",
    "icc": "ICC",
    "boomeramg": "BoomerAMG",
    "gamg": "GAMG",
    "mumps": "MUMPS",
    "sor": "SOR",
    "jacobi": "Jacobi",
    "parasails": "ParaSails",
    "gs": "Gauss-Seidel",
}
MULTIGRID = ("boomeramg", "gamg")
PLUGIN_PEERS = {name: CHAIN_PEERS[name] for name in ("ilu0", "sor", "parasails")}

KRYLOV = {
    "bcgs": "-ksp_type bcgs -ksp_pc_side right",
    "gmres": "-ksp_type gmres -ksp_pc_side right",
    "fgmres": "-ksp_type fgmres",
    "cg": "-ksp_type cg -ksp_norm_type natural",
}
