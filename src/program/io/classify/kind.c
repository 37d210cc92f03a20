/* Tells the kind and orientation of a matrix from its signs and sums, and refuses one with a mistake. */
#include "program/io/classify/kind.h"

/* Whether the sums have a say in the orientation. */
static bool MayBeByColumns(const Input *input)
{
  return !input->options.by && (input->facts.format != FORMAT_EDGES || input->facts.table.quantity) && !IsChainFormat(input->facts.format);
}

/* The orientation where the sums do not tell. */
static bool SaidByColumns(const Input *input)
{
  return input->options.by ? input->options.by == BY_COLUMNS : input->facts.table.direction == DIRECTION_COLUMNS;
}

static bool SaysWeights(const Input *input)
{
  return input->facts.table.graph || input->facts.table.quantity == QUANTITY_WEIGHT || input->facts.table.quantity == QUANTITY_COUNT;
}

static PetscErrorCode Forbid(const Input *input, const Tally *entries, const char reason[])
{
  PetscFunctionBeginUser;
  InputCheck(!entries->count, input, "%s has the %s entry %.10g in column %s, but %s", ShowRow(input, false, entries->row).text, entries->value < 0 ? "negative" : "positive",
             (double)entries->value, InputShowState(input, entries->column).text, reason);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Settles the kind where the signs do, and leaves the off-diagonal entries positive and the diagonal in its own vector. */
static PetscErrorCode ReadSigns(Analysis *analysis)
{
  Input      *input = analysis->input;
  const Count up = analysis->positive_diagonal.count, down = analysis->negative_diagonal.count;
  const bool  signed_kind = !input->kind || input->kind == KIND_MMATRIX || input->kind == KIND_CTMC;

  PetscFunctionBeginUser;
  analysis->flipped = input->kind == KIND_LAPLACIAN || (signed_kind && analysis->negative.count > analysis->positive.count && up > down);
  if (analysis->flipped) {
    PetscCall(Forbid(input, &analysis->positive, "a Laplacian or M-matrix has none off its diagonal"));
    PetscCall(Forbid(input, &analysis->negative_diagonal, "a Laplacian or M-matrix has none on its diagonal"));
    PetscCall(MatScale(input->matrix, -1));
    if (input->kind != KIND_MMATRIX) input->kind = KIND_LAPLACIAN;
  } else {
    PetscCall(Forbid(input, &analysis->negative, "rates, probabilities and weights cannot be negative"));
    if (input->kind == KIND_MMATRIX && !down && !analysis->positive.count) {
      analysis->flipped = true;
      PetscCall(MatScale(input->matrix, -1));
    } else if (input->kind == KIND_MMATRIX || (signed_kind && down && down >= up)) {
      PetscCall(Forbid(input, &analysis->positive_diagonal, "a generator has none on its diagonal"));
      if (!input->kind) input->kind = KIND_CTMC;
    } else {
      PetscCall(Forbid(input, &analysis->negative_diagonal, "rates, probabilities and weights cannot be negative"));
      analysis->rates_only = true;
    }
  }
  if (analysis->flipped) PetscCall(VecScale(analysis->diagonal, -1));
  PetscCall(VecZeroEntries(analysis->column_sum));
  PetscCall(MatDiagonalSet(input->matrix, analysis->column_sum, INSERT_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums that fit and are more than one entry, or fewer of them. */
static Count TellingFits(const Analysis *analysis, const Fit *fit)
{
  return fit->fitting - analysis->certain[analysis->total != 1];
}

/* Where both fit, the other way wins only if it fits far better: a chain by columns may have rows that nearly add up. */
static PetscErrorCode ChooseOrientation(Analysis *analysis, Kind kind, bool *columns, Fit *fit)
{
  const Input *input = analysis->input;
  Fit          other;
  bool         turn;

  PetscFunctionBeginUser;
  *columns = SaidByColumns(input);
  PetscCall(MeasureFit(analysis, kind, *columns, fit));
  if (!MayBeByColumns(input) || (!fit->missing.count && fit->worst <= ROUNDING)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureFit(analysis, kind, !*columns, &other));
  if (fit->missing.count) turn = other.fitting > other.missing.count && other.missing.count < fit->missing.count && (other.fitting >= fit->fitting || !other.missing.count);
  else turn = other.empty.count <= fit->empty.count && fit->worst > ROUNDING && other.worst < fit->worst / 100;
  if (input->facts.format == FORMAT_EDGES && kind == KIND_DTMC && TellingFits(analysis, &other) <= 0) turn = false;
  if (input->facts.format == FORMAT_EDGES && input->facts.table.direction) {
    InputCheck(!turn || fit->fitting > fit->missing.count || other.missing.count || input->options.repair || (!input->options.kind && SaysWeights(input)), input,
               "the numbers in %s add up for each target, but not for each source; give -by columns if the two are swapped, or -kind graph if the numbers are weights",
               input->facts.table.heading);
    turn = false;
  }
  if (turn) {
    *columns = !*columns;
    *fit     = other;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsSymmetric(const Input *input, bool *symmetric)
{
  Mat   transpose;
  Count paired;
  Tally unequal;

  PetscFunctionBeginUser;
  PetscCall(MatTranspose(input->matrix, MAT_INITIAL_MATRIX, &transpose));
  PetscCall(CompareWithTranspose(input, transpose, &paired, &unequal));
  PetscCall(MatDestroy(&transpose));
  *symmetric = !unequal.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How well the entries do as probabilities, or else as percentages if those are allowed. */
static PetscErrorCode FitProbabilities(Analysis *analysis, bool percentages, Fit *fit)
{
  Input *input = analysis->input;
  bool   columns;
  Fit    percent;

  PetscFunctionBeginUser;
  PetscCall(ChooseOrientation(analysis, KIND_DTMC, &input->by_columns, fit));
  /* Where rows may lose mass, any sum up to 100 would fit. */
  if (input->options.repair == REPAIR_ABSORB) percentages = input->facts.table.percent;
  if ((2 * fit->fitting > fit->missing.count && !(input->options.repair == REPAIR_ABSORB && input->largest > 1)) || !percentages) PetscFunctionReturn(PETSC_SUCCESS);
  analysis->total = 100;
  PetscCall(ChooseOrientation(analysis, KIND_DTMC, &columns, &percent));
  if (percent.fitting > percent.missing.count || (input->facts.table.percent && input->largest > 1)) {
    *fit              = percent;
    input->by_columns = columns;
  } else analysis->total = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the sums of a list are those of probabilities, perhaps with mistakes or coarsely rounded, and not of weights of which many are 1. */
static bool SumsSayProbabilities(const Analysis *analysis, const Fit *fit)
{
  const Count telling = TellingFits(analysis, fit), missing = fit->missing.count;

  if (analysis->whole && analysis->total == 1) return false;
  if (telling > 0 && fit->fitting > missing) return true;
  return !SaysWeights(analysis->input) && ((telling > 0 && telling >= missing) || (fit->fitting > missing && fit->worst < 1) || fit->worst <= 10 * SMALL_MISS);
}

/* A list with numbers is a graph only if neither its heading nor its sums say that they may be something else. */
static PetscErrorCode ClassifyList(Analysis *analysis, Fit *fit)
{
  Input              *input   = analysis->input;
  const InputOptions *options = &input->options;
  const TableFacts   *table   = &input->facts.table;
  const bool          copy = options->use == USE_COPY, network = IsForSystem(input) || options->undirected || input->facts.undirected;

  PetscFunctionBeginUser;
  if (table->quantity == QUANTITY_LENGTH || (table->quantity == QUANTITY_UNKNOWN && IsForSystem(input))) {
    InputCheck(copy, input,
               "the numbers in %s could tie two nodes closer as they grow (-weights conductances), part them (-weights resistances), or not matter (-columns SOURCE,TARGET)",
               table->heading);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (network || table->quantity > QUANTITY_PROBABILITY || (table->quantity == QUANTITY_COUNT && analysis->whole)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FitProbabilities(analysis, !SaysWeights(input), fit));
  if (table->quantity == QUANTITY_PROBABILITY || options->repair == REPAIR_DIAGONAL || options->repair == REPAIR_ABSORB || SumsSayProbabilities(analysis, fit)) {
    input->kind = KIND_DTMC;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  input->by_columns = SaidByColumns(input);
  if (SaysWeights(input) || options->dangling || options->repair || !fit->missing.count || (table->quantity == QUANTITY_PLAIN && fit->over)) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(copy, input, "%s sums to %.10g, so the numbers in %s could be rates (-kind ctmc), weights or counts (-kind graph)%s", ShowRow(input, false, fit->missing.row).text,
             (double)fit->missing.value, table->heading, fit->over ? "" : ", or probabilities without the self-loops (-repair diagonal)");
  input->kind = KIND_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rates have no use for a diagonal. Counts mostly fill it, and beside fractions it makes them probabilities. */
static bool LoopsSaySteps(const Analysis *analysis)
{
  const Count loops = analysis->positive_diagonal.count;

  return 2 * loops > analysis->input->facts.rows || (loops && analysis->input->largest <= 1 && !analysis->whole);
}

/* A non-negative matrix is a DTMC if its sums say so; otherwise the format or the command may tell. */
static PetscErrorCode ClassifyNonnegative(Analysis *analysis, Fit *fit)
{
  Input     *input     = analysis->input;
  const bool system    = IsForSystem(input);
  const bool table     = input->facts.format == FORMAT_DENSE || (input->facts.format == FORMAT_MEMORY && input->options.otherwise != KIND_GRAPH);
  bool       symmetric = false;

  PetscFunctionBeginUser;
  /* Whole numbers add up to 1 only by accident, as in the columns of a tree. */
  if (!input->kind && input->options.otherwise == KIND_GRAPH && analysis->whole) {
    input->kind = KIND_GRAPH;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(FitProbabilities(analysis, input->kind || (table && !system), fit));
  if (analysis->total != 1 || input->options.repair == REPAIR_ABSORB) input->kind = KIND_DTMC;
  if (input->kind) PetscFunctionReturn(PETSC_SUCCESS);
  if (system && (fit->missing.count || fit->empty.count)) PetscCall(IsSymmetric(input, &symmetric));
  if (!symmetric && fit->fitting > fit->missing.count && !((analysis->whole || input->facts.table.quantity == QUANTITY_RATE) && fit->missing.count)) {
    input->kind = KIND_DTMC;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  input->by_columns = SaidByColumns(input);
  if (IsChainFormat(input->facts.format)) {
    input->kind = KIND_CTMC;
    Warn(input->comm, input->name, "the file does not state its type, and its values are no probabilities, so they are taken as rates (-kind ctmc)");
  } else if (system || !input->nonzeros || input->options.otherwise == KIND_GRAPH) input->kind = KIND_GRAPH;
  else if (input->options.otherwise == KIND_CTMC && !LoopsSaySteps(analysis)) {
    input->kind = KIND_CTMC;
    Warn(input->comm, input->name, "%s sums to %.10g, so the entries are taken as rates; say so with -kind ctmc, or give -kind graph for weights or counts",
         ShowRow(input, false, fit->missing.row).text, (double)fit->missing.value);
  } else
    InputCheck(
        input->options.use == USE_COPY, input,
        "%s sums to %.10g, so the entries could be rates or weights; give -kind ctmc for rates, -kind graph for weights or counts, or -kind dtmc -repair rows for probabilities",
        ShowRow(input, false, fit->missing.row).text, (double)fit->missing.value);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSums(const Analysis *analysis, const Fit *fit, bool stated)
{
  const Input *input = analysis->input;
  const Tally *miss  = &fit->missing;
  const char  *noun  = input->facts.format == FORMAT_EDGES ? "nodes" : input->by_columns ? "columns" : "rows";
  const char  *other = input->kind != KIND_DTMC ? (input->options.use == USE_CHAIN || input->options.use == USE_NETWORK ? "" : ", or -kind mmatrix takes the matrix as it stands")
                       : stated                 ? ""
                                                : ", or give -kind if the entries are rates or weights";

  PetscFunctionBeginUser;
  InputCheck(input->options.repair != REPAIR_ABSORB || !miss->count, input, "%s sums to %.10g, which is more than %g; -repair absorb is for rows that lose mass",
             ShowRow(input, input->by_columns, miss->row).text, (double)miss->value, input->kind == KIND_DTMC ? (double)analysis->total : 0);
  if (input->options.repair) PetscFunctionReturn(PETSC_SUCCESS);
  if (!miss->count && input->kind == KIND_DTMC && !stated && !input->options.dangling && !IsChainFormat(input->facts.format) && !input->facts.table.quantity &&
      fit->empty.count > input->facts.table.absent[input->by_columns])
    miss = &fit->empty;
  InputCheck(!miss->count, input, "%s sums to %.10g instead of %g (%lld of %lld %s miss by more than %g%%); correct it, or accept it with -repair rows or -repair diagonal%s%s",
             ShowRow(input, input->by_columns, miss->row).text, (double)miss->value, input->kind == KIND_DTMC ? (double)analysis->total : 0, miss->count, (Count)input->facts.rows,
             noun, 100 * SMALL_MISS, other,
             !IsForSystem(input) && input->kind != KIND_LAPLACIAN && miss->value < (input->kind == KIND_DTMC ? analysis->total : 0) ? "; -repair absorb takes what it lacks as lost"
                                                                                                                                    : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -weights makes a graph of any matrix. A list has taken the reciprocals of its resistances line by line. */
static PetscErrorCode ApplyTableOptions(Input *input)
{
  const TableOptions *options = &input->options.table;
  const Kind          stated  = input->options.kind ? input->options.kind : input->facts.kind;
  const bool          listed  = input->facts.table.quantity == QUANTITY_RESISTANCE;

  PetscFunctionBeginUser;
  InputCheck((!options->columns && !options->delimiter) || input->facts.format == FORMAT_EDGES || input->facts.format == FORMAT_DENSE, input,
             "-%s is for plain tables, and this is none%s", options->columns ? "columns" : "delimiter",
             input->facts.format == FORMAT_PRISM ? "; -format edges reads it as one" : "");
  if (!options->weights && !listed) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(!stated || stated == KIND_GRAPH, input, "%s are for graphs, but this is a %s", options->weights == WEIGHTS_CONDUCTANCES ? "conductances" : "resistances",
             KindNames[stated]);
  input->kind = KIND_GRAPH;
  if (options->weights != WEIGHTS_RESISTANCES || listed) PetscFunctionReturn(PETSC_SUCCESS);
  InputCheck(!input->repeated || input->facts.format == FORMAT_EDGES, input,
             "entries are repeated, and resistances side by side do not add up; give each pair of nodes once, or a list of edges");
  if (input->facts.format != FORMAT_EDGES) PetscCall(InvertEntries(input->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one line on a table that was not plain. */
static void TellReading(const Input *input)
{
  static const char *const as[]  = {"numbers of unknown kind", "probabilities", "rates", "weights", "a Laplacian", "an M-matrix"};
  const TableFacts        *table = &input->facts.table;
  const bool               list  = input->facts.format == FORMAT_EDGES;

  if (!(table->reading[0] || (list && input->kind == KIND_DTMC) || table->direction == DIRECTION_COLUMNS)) return;
  Say(input->comm, TONE_NOTE, "%s: read as %s%s%s%s%s%s", input->name,
      !list               ? "a dense matrix"
      : table->reading[0] ? ""
                          : "a list",
      !list && table->reading[0] ? "; " : "", table->reading, list && !table->quantity ? "" : "; taken as ",
      list && !table->quantity                                                                        ? ""
      : table->quantity == QUANTITY_RESISTANCE || input->options.table.weights == WEIGHTS_RESISTANCES ? "resistances"
                                                                                                      : as[input->kind],
      !input->by_columns ? ""
      : list             ? ", with source and target swapped"
                         : ", by columns");
}

/* Sums that may fall short seldom rule out either orientation, and life tables are written both ways. */
static PetscErrorCode WarnIfColumnsMayLose(Analysis *analysis)
{
  const Input *input = analysis->input;
  Fit          fit;

  PetscFunctionBeginUser;
  if (!MayBeByColumns(input) || input->by_columns || input->facts.table.direction == DIRECTION_ROWS || input->facts.format == FORMAT_EDGES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MeasureFit(analysis, input->kind, true, &fit));
  if (!fit.missing.count) Warn(input->comm, input->name, "each row is taken as a source, but the columns would do as well; give -by rows or -by columns");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyze(Analysis *analysis)
{
  Input              *input   = analysis->input;
  const InputOptions *options = &input->options;
  const Kind          stated  = options->kind ? options->kind : input->facts.kind;
  const bool          listed  = input->facts.table.quantity && !options->kind && stated == KIND_GRAPH;
  Fit                 fit     = {0};

  PetscFunctionBeginUser;
  InputCheck(options->by != BY_COLUMNS || !IsChainFormat(input->facts.format), input, "here the source state always comes first; leave out -by");
  if (options->kind && input->facts.kind && options->kind != input->facts.kind && input->facts.kind != KIND_GRAPH)
    Warn(input->comm, input->name, "this is a %s, but is read as a %s because of -kind", KindNames[input->facts.kind], KindNames[options->kind]);
  input->kind       = stated || !options->undirected ? stated : KIND_GRAPH;
  input->by_columns = SaidByColumns(input);
  PetscCall(ApplyTableOptions(input));
  PetscCall(ScanEntries(analysis));
  PetscCall(ReadSigns(analysis));
  if (listed) PetscCall(ClassifyList(analysis, &fit));
  else if (!input->kind || input->kind == KIND_DTMC) PetscCall(ClassifyNonnegative(analysis, &fit));
  else if (!analysis->rates_only && input->kind != KIND_MMATRIX) {
    PetscCall(ChooseOrientation(analysis, input->kind, &input->by_columns, &fit));
    if (!stated && !options->repair && options->use != USE_CHAIN && options->use != USE_NETWORK && fit.missing.count > fit.fitting + fit.empty.count) input->kind = KIND_MMATRIX;
  }
  InputCheck(input->facts.table.direction != DIRECTION_DOUBTFUL || options->by || options->use != USE_CHAIN || options->undirected || input->kind == KIND_DTMC ||
                 !analysis->rates_only,
             input, "the corner of the table speaks of targets, which could be its rows (-by columns) or its columns (-by rows)");
  TellReading(input);
  if (input->kind == KIND_DTMC && analysis->total != 1)
    Warn(input->comm, input->name, "the %s sum to 100, and are taken as percentages",
         input->facts.format == FORMAT_EDGES ? "numbers of a state should"
         : input->by_columns                 ? "columns"
                                             : "rows");
  if (input->kind == KIND_DTMC || (!analysis->rates_only && input->kind != KIND_MMATRIX)) PetscCall(CheckSums(analysis, &fit, stated != KIND_UNKNOWN && !listed));
  if (input->by_columns && !SaidByColumns(input) && input->facts.format != FORMAT_EDGES && options->use != USE_SYSTEM)
    Warn(input->comm, input->name, "only the columns have the right sums, so each column is taken as a source");
  if (options->repair == REPAIR_ABSORB && (input->kind == KIND_DTMC || input->kind == KIND_CTMC)) PetscCall(WarnIfColumnsMayLose(analysis));
  PetscCall(BringIntoForm(analysis));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode Interpret(Input *input)
{
  Analysis             analysis = {.input = input, .total = 1};
  const PetscErrorCode code     = Analyze(&analysis);

  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&analysis.diagonal));
  PetscCall(VecDestroy(&analysis.row_sum));
  PetscCall(VecDestroy(&analysis.column_sum));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputAdoptGenerator(Input *input, const char name[], Mat Q, Kind kind)
{
  const Use use = input->options.use;
  MatInfo   info;

  PetscFunctionBeginUser;
  input->name   = name;
  input->matrix = Q;
  input->facts  = (Facts){.format = FORMAT_MODEL, .kind = kind, .undirected = kind == KIND_GRAPH};
  PetscCall(MatGetSize(Q, &input->facts.rows, &input->facts.columns));
  PetscCall(MatGetInfo(Q, MAT_GLOBAL_SUM, &info));
  if (kind == KIND_GRAPH && (input->options.kind ? input->options.kind == KIND_LAPLACIAN : use != USE_CHAIN && !input->options.table.weights)) {
    input->facts.kind = KIND_LAPLACIAN;
    PetscCall(MatScale(Q, -1));
  } else if (kind != KIND_CTMC) {
    Vec          loops;
    PetscScalar *loop;
    PetscInt     n;

    PetscCall(MatCreateVecs(Q, NULL, &loops));
    PetscCall(MatGetDiagonal(Q, loops));
    PetscCall(VecGetLocalSize(loops, &n));
    PetscCall(VecGetArray(loops, &loop));
    for (PetscInt i = 0; i < n; i++) loop[i] = kind == KIND_DTMC && 1 + PetscRealPart(loop[i]) > ROUNDING ? 1 + loop[i] : 0;
    PetscCall(VecRestoreArray(loops, &loop));
    PetscCall(MatDiagonalSet(Q, loops, INSERT_VALUES));
    PetscCall(VecDestroy(&loops));
  }
  PetscCall(Interpret(input));
  input->nonzeros = (Count)info.nz_used;
  PetscFunctionReturn(PETSC_SUCCESS);
}
