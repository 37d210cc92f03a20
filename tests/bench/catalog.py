"""The problems, and the solvers with the options that suit them on a singular matrix."""

from __future__ import annotations

from dataclasses import dataclass, field
from fnmatch import fnmatch

OURS = "ours"  # the library's solver with its defaults; "fsaising" and "fsaisingmg" are the preconditioners alone
TOLERANCE = 1e-8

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

# The other problems, indexed by SMALL or STANDARD.
KERNELS = [("tandem:255", "tandem:1023"), ("ncd:45", "ncd:150"), ("grid:32,32,32", "grid:100,100,100")]
GRAPHS = [("grid:160,160", "grid:512,512"), ("grid:30,30,30", "grid:64,64,64"), ("hubs:20000", "hubs:200000"), (ROADS, ROADS)]
LEAKY = ("leaky:16,32", "leaky:64,64")
HUGE = ("reliab:316", "reliab:3162")


@dataclass(frozen=True)
class Peer:
    """A preconditioner's options; those of a `blockwise` one apply to each rank's block, under block Jacobi. `special` adds more by the problem's name."""

    options: str
    blockwise: bool = False
    direct: bool = False
    special: dict[str, str] = field(default_factory=dict)

    def arguments(self, problem: str, ranks: int) -> list[str]:
        if self.blockwise and ranks > 1:
            return ["-pc_type", "bjacobi", *self.options.replace("-pc_", "-sub_pc_").split()]
        return " ".join([self.options, *(options for pattern, options in self.special.items() if fnmatch(problem, pattern))]).split()


MUMPS = "-pc_factor_mat_solver_type mumps -raise_diagonal 1e-13 -mat_mumps_icntl_14 40 -mat_mumps_icntl_7 2"  # the minimum-fill ordering is its fastest here
# HMIS with ext+i beats PETSc's default of Falgout coarsening here. A coarsest level of one row is zero, and makes CG stall near 1e-7.
BOOMERAMG = "-pc_type hypre -pc_hypre_type boomeramg " + " ".join(
    f"-pc_hypre_boomeramg_{option}" for option in ("coarsen_type HMIS", "interp_type ext+i", "P_max 4", "min_coarse_size 5", "relax_type_coarse symmetric-SOR/Jacobi")
)
PARASAILS = "-pc_type hypre -pc_hypre_type parasails"
GAMG = "-pc_type gamg -mg_coarse_pc_type sor"

# Those that tend to be fast come first, since the fastest so far sets the time limit of the rest.
CHAIN_PEERS = {
    "ilu0": Peer("-pc_type ilu -pc_factor_shift_type nonzero", blockwise=True),
    "ilu2": Peer("-pc_type ilu -pc_factor_shift_type nonzero -pc_factor_levels 2", blockwise=True),
    "boomeramg": Peer(BOOMERAMG),
    "gamg": Peer(f"{GAMG} -pc_gamg_agg_nsmooths 0 -mg_levels_ksp_type richardson -mg_levels_pc_type sor"),
    "mumps": Peer(f"-pc_type lu {MUMPS}", direct=True),
    "sor": Peer("-pc_type sor"),
    "jacobi": Peer("-pc_type jacobi"),
    "parasails": Peer(PARASAILS),
}
GRAPH_PEERS = {
    "boomeramg": Peer(BOOMERAMG, special=dict.fromkeys(["grid:*,*,*", "hubs:*"], "-pc_hypre_boomeramg_agg_nl 1")),
    "gamg": Peer(GAMG, special={"hubs:*": "-pc_gamg_agg_nsmooths 0"}),
    "icc": Peer("-pc_type icc -pc_factor_shift_type positive_definite", blockwise=True),
    "mumps": Peer(f"-pc_type cholesky {MUMPS}", direct=True),
    "sor": Peer("-pc_type sor"),
    "jacobi": Peer("-pc_type jacobi"),
    "parasails": Peer(f"{PARASAILS} -pc_hypre_parasails_sym SPD"),
}
KERNEL_PCS = {"fsaising": Peer("-pc_type fsaising"), "ilu0": CHAIN_PEERS["ilu0"], "parasails": CHAIN_PEERS["parasails"]}

KRYLOV = {
    "bcgs": "-ksp_type bcgs -ksp_pc_side right",
    "gmres": "-ksp_type gmres -ksp_pc_side right",
    "fgmres": "-ksp_type fgmres",
    "cg": "-ksp_type cg -ksp_norm_type natural",
}
