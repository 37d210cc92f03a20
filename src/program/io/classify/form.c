/* Turns a matrix of known kind the right way round, repairs its rows and gives it the diagonal that its use needs. */
#include "program/io/classify/kind.h"

/* A file that lists every edge in both directions has each edge once; in any other, each entry is an edge. */
static PetscErrorCode Symmetrize(Analysis *analysis)
{
  Input     *input   = analysis->input;
  const bool allowed = input->options.undirected || input->facts.kind == KIND_GRAPH || input->facts.format == FORMAT_EDGES;
  Mat        transpose;
  Count      paired;
  Tally      unequal;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(input->matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(CompareWithTranspose(input, transpose, &paired, &unequal));
  if (allowed || !unequal.count) PetscCall(MatAXPY(input->matrix, 1, transpose, unequal.count ? DIFFERENT_NONZERO_PATTERN : SAME_NONZERO_PATTERN));
  PetscCall(MatDestroy(&transpose));
  InputCheck(allowed || !unequal.count, input, "the weights are not symmetric (%s, column %s); -undirected takes each entry as an edge, and -kind ctmc as a rate",
             ShowRow(input, false, unequal.row).text, InputShowState(input, unequal.column).text);
  if (!unequal.count) PetscCall(MatScale(input->matrix, 0.5));
  if (paired && unequal.count) Warn(input->comm, input->name, "%lld of the edges are listed in both directions; the two weights of each were added", paired / 2);
  else if (paired && input->facts.format == FORMAT_EDGES && !input->facts.mirrored) Warn(input->comm, input->name, "every edge is listed in both directions, and counts once");
  if (unequal.count) input->nonzeros += analysis->positive.count - paired;
  input->undirected = true;
  PetscCall(MatGetRowSum(input->matrix, analysis->row_sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transpose(Input *input)
{
  Mat transpose;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(input->matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(MatDestroy(&input->matrix));
  input->matrix = transpose;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A zero stays: it stands for no edge. */
PetscErrorCode InvertEntries(Mat matrix)
{
  Mat       block[2] = {matrix, NULL};
  PetscBool parallel;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIAIJ, &parallel));
  if (parallel) PetscCall(MatMPIAIJGetSeqAIJ(matrix, &block[0], &block[1], NULL));
  for (int b = 0; b < 2 && block[b]; b++) {
    MatInfo      info;
    PetscScalar *value;

    PetscCall(MatGetInfo(block[b], MAT_LOCAL, &info));
    PetscCall(MatSeqAIJGetArray(block[b], &value));
    for (Count k = 0; k < (Count)info.nz_used; k++)
      if (value[k] != 0) value[k] = 1 / value[k];
    PetscCall(MatSeqAIJRestoreArray(block[b], &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscReal scale, diagonal; /* the factor for the off-diagonal entries, and the new diagonal entry */
  PetscReal change;          /* the share by which the row missed its sum */
} RowPlan;

/* The diagonal of a DTMC or graph holds self-loops; that of a generator is minus the sum of the others. */
static RowPlan PlanRow(const Analysis *analysis, PetscReal off, PetscReal own)
{
  const Input    *input = analysis->input;
  const Use       use   = input->options.use;
  const PetscReal loop = PetscMax(own, 0), sum = off + loop;
  RowPlan         plan = {1, loop, 0};

  if (input->options.repair == REPAIR_ABSORB) {
    if (input->kind == KIND_DTMC && sum < (1 - LEAST_LOSS) * analysis->total) return (RowPlan){1 / analysis->total, loop / analysis->total, 0};
    if (input->kind == KIND_CTMC && off + own < LEAST_LOSS * own) return (RowPlan){1, own, 0};
  }
  if (input->kind == KIND_DTMC && sum > 0) {
    plan.change = PetscAbsReal(sum / analysis->total - 1);
    if (input->options.repair == REPAIR_DIAGONAL) plan = (RowPlan){1 / analysis->total, 1 - off / analysis->total, plan.change};
    else if (plan.change > 0 || analysis->total != 1) plan = (RowPlan){1 / sum, loop / sum, plan.change};
  } else if (input->kind == KIND_GRAPH && use == USE_CHAIN && sum > 0) plan = (RowPlan){1 / sum, loop / sum, 0};
  else if (input->kind == KIND_CTMC || input->kind == KIND_LAPLACIAN) {
    if (!analysis->rates_only && (off > 0 || own < 0)) plan.change = PetscAbsReal(off + own) / PetscMax(off, -own);
    if (!analysis->rates_only && input->options.repair == REPAIR_ROWS && off > 0 && own < 0) plan.scale = -own / off;
    plan.diagonal = 0 - plan.scale * off;
  }
  return plan;
}

static void ReportRepair(Input *input, const Tally *changed, PetscReal largest, PetscInt where)
{
  const bool  rescaled = input->options.repair == REPAIR_ROWS || (input->kind == KIND_DTMC && input->options.repair != REPAIR_DIAGONAL);
  const char *advice   = input->kind != KIND_DTMC && input->options.use == USE_SYSTEM && !input->options.repair ? "; -kind mmatrix takes the matrix as it stands" : "";

  if (!changed->count) return;
  (void)snprintf(input->repair, sizeof(input->repair), "%lld of the %s %s; the largest change is %.3g, in %s", changed->count, input->by_columns ? "columns" : "rows",
                 rescaled ? "rescaled" : "given a new diagonal entry", (double)largest, ShowRow(input, input->by_columns, where).text);
  Warn(input->comm, input->name, "%s%s", input->repair, advice);
}

/* Scales the rows, and leaves the new diagonal in its vector. */
static PetscErrorCode RepairRows(Analysis *analysis)
{
  Input       *input  = analysis->input;
  const bool   system = IsForSystem(input);
  PetscScalar *sum, *diagonal, *change;
  PetscInt     start, end, where;
  PetscReal    largest;
  int          scaled  = 0;
  Tally        changed = {0}, overfull = {0}, dead = {0};

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(analysis->row_sum, &start, &end));
  PetscCall(VecGetArray(analysis->row_sum, &sum));
  PetscCall(VecGetArray(analysis->diagonal, &diagonal));
  PetscCall(VecGetArray(analysis->column_sum, &change));
  for (PetscInt i = 0; i < end - start; i++) {
    const PetscReal off = PetscRealPart(sum[i]), own = PetscRealPart(diagonal[i]);
    const RowPlan   plan = PlanRow(analysis, off, own);

    if (plan.change > 10 * ROUNDING) TallyAdd(&changed, start + i, 0, plan.change);
    if (input->kind == KIND_DTMC && plan.diagonal < -ROUNDING) TallyAdd(&overfull, start + i, 0, off);
    if (off == 0 && (input->options.repair == REPAIR_ABSORB ? own == 0 : own <= 0)) TallyAdd(&dead, start + i, 0, 0);
    scaled |= plan.scale != 1;
    sum[i]      = plan.scale;
    change[i]   = plan.change;
    diagonal[i] = system ? 0 - plan.scale * off : input->kind == KIND_DTMC ? PetscMax(plan.diagonal, 0) : plan.diagonal;
  }
  PetscCall(VecRestoreArray(analysis->column_sum, &change));
  PetscCall(VecRestoreArray(analysis->diagonal, &diagonal));
  PetscCall(VecRestoreArray(analysis->row_sum, &sum));
  PetscCall(TallyReduce(input->comm, &changed));
  PetscCall(TallyReduce(input->comm, &overfull));
  PetscCall(TallyReduce(input->comm, &dead));
  InputCheck(!overfull.count, input, "%s sums to %.10g without its diagonal entry, so no such entry can repair it; give -repair rows",
             ShowRow(input, input->by_columns, overfull.row).text, (double)overfull.value);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &scaled, 1, MPI_INT, MPI_MAX, input->comm));
  if (scaled) PetscCall(MatDiagonalScale(input->matrix, analysis->row_sum, NULL));
  PetscCall(VecMax(analysis->column_sum, &where, &largest));
  ReportRepair(input, &changed, largest, where);
  input->dead_ends = dead.count;
  if (dead.count && input->options.repair == REPAIR_ABSORB && input->kind == KIND_DTMC)
    Warn(input->comm, input->name, "states without any outgoing entry last one step, and are then lost: %lld here, the first being %s; one that absorbs needs a 1 to itself",
         dead.count, InputShowState(input, dead.row).text);
  else if (dead.count && input->options.use == USE_CHAIN && !input->options.dangling && analysis->rates_only)
    Warn(input->comm, input->name, "states without any outgoing entry are absorbing: %lld here, the first being %s%s", dead.count, InputShowState(input, dead.row).text,
         input->facts.format == FORMAT_STORM ? "; the file might be truncated" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BringIntoForm(Analysis *analysis)
{
  Input     *input  = analysis->input;
  const Use  use    = input->options.use;
  const bool system = IsForSystem(input);
  bool       negate = analysis->flipped && use != USE_CHAIN;

  PetscFunctionBeginUser;
  InputCheck(!input->options.undirected || input->kind == KIND_GRAPH || input->facts.undirected, input, "-undirected is for graphs, but this is a %s", KindNames[input->kind]);
  InputCheck(input->kind != KIND_MMATRIX || use == USE_SYSTEM || use == USE_COPY, input, "a matrix of kind mmatrix is neither a chain nor a network; only solve takes it");
  InputCheck(input->options.repair != REPAIR_ABSORB || input->kind == KIND_DTMC || (input->kind == KIND_CTMC && !analysis->rates_only), input,
             "-repair absorb needs probabilities, or a generator with its diagonal, to tell what a row lacks; this is read as a %s%s", KindNames[input->kind],
             input->kind == KIND_CTMC ? " of rates alone" : "");
  if (input->kind != KIND_UNKNOWN && input->kind != KIND_MMATRIX) {
    input->loops = analysis->rates_only ? analysis->positive_diagonal.count : 0;
    if (input->by_columns) {
      PetscCall(SumColumns(analysis));
      PetscCall(Transpose(input));
      PetscCall(VecSwap(analysis->row_sum, analysis->column_sum));
    }
    if (analysis->rates_only && input->kind != KIND_DTMC && input->facts.format != FORMAT_MODEL &&
        (input->options.undirected || input->facts.undirected || (system && input->kind == KIND_GRAPH)))
      PetscCall(Symmetrize(analysis));
    PetscCall(RepairRows(analysis));
    if (input->by_columns && (system || (use == USE_COPY && input->kind == KIND_LAPLACIAN))) PetscCall(Transpose(input));
    negate |= use == USE_NETWORK || (use == USE_SYSTEM && input->kind != KIND_CTMC);
  }
  PetscCall(MatDiagonalSet(input->matrix, analysis->diagonal, INSERT_VALUES));
  if (negate) PetscCall(MatScale(input->matrix, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}
