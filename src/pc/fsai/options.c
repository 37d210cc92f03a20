/* PCFSAISING as text: what it reads from the options database, and what it shows in a view. */
#include "pc/fsai/fsaising.h"
#include "sys/collective.h"

static const char *const PCFSAISingPatterns[]   = {"matrix", "diagonal", "band", "power", "adaptive", "complete", "user", "PCFSAISingPattern", "PC_FSAISING_PATTERN_", NULL};
static const char *const PCFSAISingPrecisions[] = {"auto", "double", "single", "PCFSAISingPrecision", "PC_FSAISING_PRECISION_", NULL};

PetscErrorCode PCSetFromOptions_FSAISing(PC pc, OptionItems PetscOptionsObject)
{
  PC_FSAISing wanted  = *(PC_FSAISing *)pc->data;
  PetscEnum   pattern = (PetscEnum)wanted.options.pattern, precision = (PetscEnum)wanted.precision;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "FSAI options for singular M-matrices");
  PetscCall(PetscOptionsEnum("-pc_fsaising_pattern", "The nonzero pattern of the factors", "PCFSAISingSetPattern", PCFSAISingPatterns, pattern, &pattern, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_bandwidth", "The width of the band pattern", "PCFSAISingSetBandwidth", wanted.options.bandwidth, &wanted.options.bandwidth, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_power", "The exponent of the power pattern", "PCFSAISingSetPower", wanted.options.power, &wanted.options.power, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_adaptive_tolerance", "Where the adaptive pattern stops growing", "PCFSAISingSetAdaptiveTolerance", wanted.options.adaptiveTolerance,
                             &wanted.options.adaptiveTolerance, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_max_row", "The most off-diagonal entries in a row of L or a column of U", "PCFSAISingSetMaxRow", wanted.options.maxRow,
                            &wanted.options.maxRow, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_threshold", "The strength below which entries of A are kept out of the pattern", "PCFSAISingSetThreshold", wanted.options.threshold,
                             &wanted.options.threshold, NULL));
  PetscCall(PetscOptionsReal("-pc_fsaising_filter", "The size below which entries of the factors are dropped", "PCFSAISingSetFilter", wanted.options.filter, &wanted.options.filter,
                             NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_exclude", "The pair (n-1, j), (j, n-1) that the patterns leave out", "PCFSAISingSetExclude", wanted.options.exclude,
                            &wanted.options.exclude, NULL));
  PetscCall(PetscOptionsBool("-pc_fsaising_generalized_inverse", "Whether the last entry of D^-1 is replaced by 0", "PCFSAISingSetGeneralizedInverse",
                             wanted.options.generalizedInverse, &wanted.options.generalizedInverse, NULL));
  PetscCall(PetscOptionsBool("-pc_fsaising_default_ksp", "Whether BiCGSTAB replaces PETSc's default GMRES under -pc_type fsaising", "PCFSAISingSetDefaultKSP", wanted.defaultKSP,
                             &wanted.defaultKSP, NULL));
  PetscCall(PetscOptionsInt("-pc_fsaising_steps", "The damped steps with the factors in one application", "PCFSAISingSetSteps", wanted.steps, &wanted.steps, NULL));
  PetscCall(
      PetscOptionsEnum("-pc_fsaising_precision", "How the factors are stored for their products", "PCFSAISingSetPrecision", PCFSAISingPrecisions, precision, &precision, NULL));
  PetscCall(KernelsSetFromOptions(PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscCall(PCFSAISingNoteKSPOptions(pc));
  PetscCall(PCFSAISingSetPattern(pc, (PCFSAISingPattern)pattern));
  PetscCall(PCFSAISingSetBandwidth(pc, wanted.options.bandwidth));
  PetscCall(PCFSAISingSetPower(pc, wanted.options.power));
  PetscCall(PCFSAISingSetAdaptiveTolerance(pc, wanted.options.adaptiveTolerance));
  PetscCall(PCFSAISingSetMaxRow(pc, wanted.options.maxRow));
  PetscCall(PCFSAISingSetThreshold(pc, wanted.options.threshold));
  PetscCall(PCFSAISingSetFilter(pc, wanted.options.filter));
  PetscCall(PCFSAISingSetExclude(pc, wanted.options.exclude));
  PetscCall(PCFSAISingSetGeneralizedInverse(pc, wanted.options.generalizedInverse));
  PetscCall(PCFSAISingSetSteps(pc, wanted.steps));
  PetscCall(PCFSAISingSetPrecision(pc, (PCFSAISingPrecision)precision));
  PetscCall(PCFSAISingSetDefaultKSP(pc, wanted.defaultKSP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewFactors(const Factors *factors, PetscViewer viewer)
{
  const PetscInt n          = factors->halo.n;
  PetscReal      entries[3] = {(PetscReal)factors->part[SIDE_LOWER].ptr[n] + n, (PetscReal)factors->part[SIDE_UPPER].ptr[n] + n, (PetscReal)factors->entriesOfA};

  PetscFunctionBegin;
  PetscCall(ReduceReals(factors->halo.map->comm, MPIU_SUM, 3, entries));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  entries: L %.0f, U %.0f, A %.0f; fill %.3f\n", (double)entries[0], (double)entries[1], (double)entries[2],
                                   (double)((entries[0] + entries[1] - factors->halo.map->N) / PetscMax(entries[2], 1))));
  if (factors->signs.sign < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  the diagonal is negative: the factors are those of -A\n"));
  if (factors->signs.outside) PetscCall(PetscViewerASCIIPrintf(viewer, "  outside the theory: positive off-diagonal entries\n"));
  if (factors->repaired) PetscCall(PetscViewerASCIIPrintf(viewer, "  left out an entry in %" PetscInt_FMT " rows whose pivot cancelled\n", factors->repaired));
  if (factors->failedRow >= 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  the pivot failed in row %" PetscInt_FMT "\n", factors->failedRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in the last solve, if BiCGSTAB stood in there. */
static PetscErrorCode ViewApplication(PC pc, PetscViewer viewer)
{
  const PC_FSAISing *const fsai   = (PC_FSAISing *)pc->data;
  const Layout *const      made   = &fsai->applier.layout[0][1];
  const Application        how    = PCFSAISingApplication(pc, (PetscBool)(fsai->host != NULL));
  PetscBool                beyond = (PetscBool)(OperatorExists(&made->second) && !(made->first.own.single && made->second.own.single));

  PetscFunctionBegin;
  PetscCall(ReduceAny(PetscObjectComm((PetscObject)pc), &beyond));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  steps: %" PetscInt_FMT ", precision: %s\n", fsai->laterSteps ? fsai->laterSteps : how.steps,
                                   !how.single || fsai->halves.between ? "double" : (beyond ? "double where entries lie outside the range of single" : "single")));
  if (fsai->laterSteps) PetscCall(PetscViewerASCIIPrintf(viewer, "  BiCGSTAB took one step in each application of its first iterations\n"));
  if (!fsai->halves.between) PetscCall(KernelsView(viewer, "  "));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCView_FSAISing(PC pc, PetscViewer viewer)
{
  const PC_FSAISing   *fsai    = (PC_FSAISing *)pc->data;
  const FactorOptions *options = &fsai->options;
  PetscBool            ascii;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerASCIIPrintf(viewer, "  pattern: %s\n", PCFSAISingPatterns[options->pattern]));
  if (options->pattern == PC_FSAISING_PATTERN_BAND) PetscCall(PetscViewerASCIIPrintf(viewer, "  bandwidth: %" PetscInt_FMT "\n", options->bandwidth));
  if (options->pattern == PC_FSAISING_PATTERN_POWER) PetscCall(PetscViewerASCIIPrintf(viewer, "  power: %" PetscInt_FMT "\n", options->power));
  if (options->pattern == PC_FSAISING_PATTERN_ADAPTIVE) PetscCall(PetscViewerASCIIPrintf(viewer, "  adaptive_tolerance: %g\n", (double)options->adaptiveTolerance));
  PetscCall(PetscViewerASCIIPrintf(viewer, "  max_row: %" PetscInt_FMT ", threshold: %g, filter: %g\n", options->maxRow, (double)options->threshold, (double)options->filter));
  if (options->exclude < 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  exclude: n-2\n"));
  else PetscCall(PetscViewerASCIIPrintf(viewer, "  exclude: %" PetscInt_FMT "\n", options->exclude));
  if (options->generalizedInverse) PetscCall(PetscViewerASCIIPrintf(viewer, "  generalized inverse: the last entry of D^-1 is 0\n"));
  if (!pc->setupcalled) PetscFunctionReturn(PETSC_SUCCESS);
  if (fsai->operand.signs.badRow >= 0) PetscCall(PetscViewerASCIIPrintf(viewer, "  " BAD_ROW_MESSAGE "\n", fsai->operand.signs.badRow));
  else PetscCall(ViewFactors(&fsai->factors, viewer));
  PetscCall(ViewApplication(pc, viewer));
  if (fsai->operand.flip) PetscCall(PetscViewerASCIIPrintf(viewer, "  the diagonal has both signs: the rows with the rarer one are negated\n"));
  if (fsai->operand.diagonalOnly) PetscCall(PetscViewerASCIIPrintf(viewer, "  " DIAGONAL_ONLY_MESSAGE "\n"));
  if (fsai->halves.between) PetscCall(PetscViewerASCIIPrintf(viewer, "  applied as two matrices of type %s\n", ((PetscObject)fsai->halves.G[SIDE_LOWER])->type_name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
