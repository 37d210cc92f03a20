/* A matrix in memory, brought to where a reader leaves that of a file. */
#include "program/io/load/assemble.h"
#include "program/io/table/words.h"
#include "python/binding/binding.h"
#include "sys/memory.h"

typedef struct {
  PetscInt     first, n, used;
  PetscInt    *start, *column;
  PetscScalar *value;
  bool         reciprocal, tidy;
  PetscInt     fault[2]; /* the row and column of the first entry that cannot be used */
} Copy;

typedef struct {
  PetscInt index, last;
  bool     diagonal; /* whether it has been added */
} Row;

static inline Row BeginRow(Copy *copy, PetscInt index)
{
  copy->start[index - copy->first] = copy->used;
  return (Row){index, -1, false};
}

static inline void AddDiagonal(Copy *copy, Row *row)
{
  copy->column[copy->used]  = row->index;
  copy->value[copy->used++] = 0;
  row->diagonal             = true;
}

/* A row that comes in order stays in order. */
static inline void AddEntry(Copy *copy, Row *row, PetscInt column, double value)
{
  if (PetscUnlikely(!isfinite(value) || (copy->reciprocal && value <= 1e-300)) && row->index < copy->fault[0]) {
    copy->fault[0] = row->index;
    copy->fault[1] = column;
  }
  if (column > row->index && !row->diagonal) AddDiagonal(copy, row);
  row->diagonal |= column == row->index;
  copy->tidy &= column > row->last && (value != 0 || column == row->index);
  row->last                 = column;
  copy->column[copy->used]  = column;
  copy->value[copy->used++] = copy->reciprocal ? 1 / value : value;
}

static PetscErrorCode Allocate(const Input *input, Count entries, Copy *copy)
{
  Count most = entries + copy->n;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_LONG_LONG, MPI_MAX, input->comm));
  InputCheck(most < PETSC_INT_MAX, input, "%lld entries on one rank are more than this PETSc's limit", most);
  PetscCall(AllocateRows(copy->n, entries + copy->n, &copy->start, &copy->column, &copy->value));
  PetscCall(PreferHugePages(copy->start, (size_t)(entries + copy->n) * (sizeof(PetscInt) + sizeof(PetscScalar))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline int64_t IndexAt(const Source *source, const void *indices, int64_t k)
{
  return source->width == 4 ? ((const int32_t *)indices)[k] : ((const int64_t *)indices)[k];
}

/* SciPy does not check the arrays that a matrix is made from. */
static bool IsSound(const Source *source)
{
  bool sound = IndexAt(source, source->starts, 0) == 0 && IndexAt(source, source->starts, source->size) == source->entries;

  for (int64_t i = 0; i < source->size; i++) sound &= IndexAt(source, source->starts, i) <= IndexAt(source, source->starts, i + 1);
  for (int64_t k = 0; k < source->entries; k++) sound &= (uint64_t)IndexAt(source, source->columns, k) < (uint64_t)source->size;
  return sound;
}

static PetscErrorCode CopyArrays(const Source *source, Input *input, Copy *copy)
{
  PetscLayout layout;
  Copy        local; /* which can stay in registers */
  int         sound = IsSound(source);

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sound, 1, MPI_INT, MPI_MIN, input->comm));
  InputCheck(sound, input, "its arrays of indices are damaged");
  InputCheck(source->size < PETSC_INT_MAX, input, "%lld states are more than this PETSc's limit", (Count)source->size);
  input->facts.rows = input->facts.columns = (PetscInt)source->size;
  PetscCall(PetscLayoutCreateFromSizes(input->comm, PETSC_DECIDE, input->facts.rows, 1, &layout));
  copy->first = layout->rstart;
  copy->n     = layout->n;
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(Allocate(input, IndexAt(source, source->starts, copy->first + copy->n) - IndexAt(source, source->starts, copy->first), copy));
  local = *copy;
  for (PetscInt i = copy->first; i < copy->first + copy->n; i++) {
    const int64_t end = IndexAt(source, source->starts, i + 1);
    Row           row = BeginRow(&local, i);

    for (int64_t k = IndexAt(source, source->starts, i); k < end; k++) AddEntry(&local, &row, (PetscInt)IndexAt(source, source->columns, k), source->values[k]);
    if (!row.diagonal) AddDiagonal(&local, &row);
  }
  *copy = local;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows stay on their ranks. */
static PetscErrorCode CopyMat(Mat given, Input *input, Copy *copy)
{
  Facts    *facts = &input->facts;
  Mat       A     = given;
  MatInfo   info;
  PetscBool assembled, plain;

  PetscFunctionBeginUser;
  PetscCall(MatAssembled(given, &assembled));
  InputCheck(assembled, input, "it has not been assembled");
  PetscCall(MatGetSize(given, &facts->rows, &facts->columns));
  InputCheck(facts->rows == facts->columns && facts->rows > 0, input, "it has %lld rows and %lld columns, but must be square and not empty", (Count)facts->rows,
             (Count)facts->columns);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)given, &plain, MATSEQAIJ, MATMPIAIJ, ""));
  if (!plain) PetscCall(MatConvert(given, MATAIJ, MAT_INITIAL_MATRIX, &A));
  PetscCall(MatGetOwnershipRange(A, &copy->first, NULL));
  PetscCall(MatGetLocalSize(A, &copy->n, NULL));
  PetscCall(MatGetInfo(A, MAT_LOCAL, &info));
  PetscCall(Allocate(input, (Count)info.nz_used, copy));
  for (PetscInt i = copy->first; i < copy->first + copy->n; i++) {
    const PetscInt    *column;
    const PetscScalar *value;
    PetscInt           count;
    Row                row = BeginRow(copy, i);

    PetscCall(MatGetRow(A, i, &count, &column, &value));
    for (PetscInt k = 0; k < count; k++) AddEntry(copy, &row, column[k], PetscImaginaryPart(value[k]) == 0 ? PetscRealPart(value[k]) : NAN);
    if (!row.diagonal) AddDiagonal(copy, &row);
    PetscCall(MatRestoreRow(A, i, &count, &column, &value));
  }
  if (!plain) PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The facts that the reader of lists would draw from this heading. */
static PetscErrorCode TakeHeading(const char heading[], Input *input)
{
  const Weights told  = input->options.table.weights;
  TableFacts   *table = &input->facts.table;

  PetscFunctionBeginUser;
  table->direction = DIRECTION_ROWS;
  if (*heading) table->quantity = !told ? HeadingQuantity(SpanOf(heading)) : told == WEIGHTS_RESISTANCES ? QUANTITY_RESISTANCE : QUANTITY_CONDUCTANCE;
  if (table->quantity == QUANTITY_ASIDE) table->quantity = QUANTITY_UNKNOWN;
  PetscCall(PetscStrncpy(table->heading, Show(SpanOf(heading)).text, sizeof(table->heading)));
  input->facts.format = FORMAT_EDGES;
  input->facts.kind   = table->quantity == QUANTITY_RATE ? KIND_UNKNOWN : KIND_GRAPH;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeNames(const Source *source, Input *input)
{
  const char *name = source->names;
  PetscMPIInt rank;
  PetscInt    number;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(input->comm, &rank));
  for (int64_t k = 0; name && !rank && k < source->size; k++, name += strlen(name) + 1) PetscCall(NamesAdd(&input->names, (Field){SpanOf(name), false}, &number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SourceCopy(const Source *source, Input *input)
{
  Copy     copy = {.tidy = true, .fault = {PETSC_INT_MAX, -1}};
  PetscInt row;

  PetscFunctionBeginUser;
  input->name  = source->name;
  input->facts = (Facts){.format     = FORMAT_MEMORY,
                         .kind       = (Kind)source->kind,
                         .first      = source->first,
                         .undirected = source->undirected,
                         .mirrored   = source->undirected,
                         .named      = source->names != NULL};
  if (source->heading) PetscCall(TakeHeading(source->heading, input));
  PetscCall(TakeNames(source, input));
  copy.reciprocal = input->facts.table.quantity == QUANTITY_RESISTANCE;
  PetscCall(source->mat ? CopyMat(source->mat, input, &copy) : CopyArrays(source, input, &copy));
  copy.start[copy.n] = copy.used;
  PetscCallMPI(MPI_Allreduce(&copy.fault[0], &row, 1, MPIU_INT, MPI_MIN, input->comm));
  if (row != copy.fault[0]) copy.fault[1] = -1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &copy.fault[1], 1, MPIU_INT, MPI_MAX, input->comm));
  if (row < PETSC_INT_MAX) PetscCall(FreeRows(copy.start));
  InputCheck(row == PETSC_INT_MAX, input, "the entry of state %s for state %s is not a %s", InputShowState(input, row).text, InputShowState(input, copy.fault[1]).text,
             copy.reciprocal ? "positive resistance" : "finite real number");
  PetscCall(AssembleRows(input->comm, input->facts.rows, copy.first, copy.n, copy.start, copy.column, copy.value, copy.tidy, &input->matrix, &input->repeated));
  PetscFunctionReturn(PETSC_SUCCESS);
}
