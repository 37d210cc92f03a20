/* NumPy's dense arrays, alone or in an .npz file, and the sparse matrices of scipy.sparse.save_npz(). */
#include "program/io/arrays/npy.h"
#include "program/io/formats/foreign.h"

static PetscErrorCode SetShape(Reader *reader, Count rows, Count columns)
{
  PetscFunctionBeginUser;
  FileCheck(rows > 0 && columns > 0, &reader->text, "the array is empty");
  FileCheck(PetscMax(rows, columns) < PETSC_INT_MAX, &reader->text, "the matrix is larger than this PETSc's limit of %lld states", (Count)PETSC_INT_MAX - 1);
  reader->facts.rows    = (PetscInt)rows;
  reader->facts.columns = (PetscInt)columns;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddNext(Reader *reader, Npy *values, Count row, Count column)
{
  double value;

  PetscFunctionBeginUser;
  PetscCall(ArrayNextValue(&values->array, &value));
  FileCheck(isfinite(value), &reader->text, "row %lld, column %lld: the value is not a finite real number", row, column);
  if (values->array.type.kind == NUMBER_BOOL) reader->facts.kind = KIND_GRAPH;
  PetscCall(ReaderAdd(reader, (PetscInt)row, (PetscInt)column, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadDenseArray(Reader *reader, Member member)
{
  Npy npy;

  PetscFunctionBeginUser;
  PetscCall(NpyOpen(&npy, &reader->store, "the array", member, false));
  FileCheck(npy.dimensions <= 2, &reader->text, "the array has 3 dimensions");
  PetscCall(SetShape(reader, npy.shape[0], npy.shape[1]));
  for (Count slow = 0; slow < npy.shape[npy.by_columns]; slow++)
    for (Count fast = 0; fast < npy.shape[!npy.by_columns]; fast++) PetscCall(AddNext(reader, &npy, npy.by_columns ? fast : slow, npy.by_columns ? slow : fast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadNpy(Reader *reader)
{
  PetscFunctionBeginUser;
  PetscCall(StoreWhole(&reader->store, &reader->text));
  PetscCall(ReadDenseArray(reader, (Member){0, reader->store.size}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(Reader *reader, const char name[], Npy *npy)
{
  const Member *member;

  PetscFunctionBeginUser;
  PetscCall(StoreFind(&reader->store, name, &member));
  FileCheck(member, &reader->text, "%s is missing; the archive is truncated, or was not written by scipy.sparse.save_npz", name);
  PetscCall(NpyOpen(npy, &reader->store, name, *member, !strcmp(name, "format.npy")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count of -1 allows any. */
static PetscErrorCode OpenIntegers(Reader *reader, const char name[], Count count, Npy *npy)
{
  PetscFunctionBeginUser;
  PetscCall(Open(reader, name, npy));
  FileCheck(npy->dimensions == 1 && (npy->array.type.kind == NUMBER_SIGNED || npy->array.type.kind == NUMBER_UNSIGNED), &reader->text, "%s is no list of integers", name);
  FileCheck(count < 0 || npy->count == count, &reader->text, "%s holds %lld numbers instead of %lld", name, npy->count, count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* CSR and CSC are BSR with blocks of one entry. */
static PetscErrorCode ReadCompressed(Reader *reader, Npy *data, bool by_columns)
{
  const Count height = data->shape[1], width = data->shape[2];
  const Count major = by_columns ? reader->facts.columns : reader->facts.rows, minor = by_columns ? reader->facts.rows : reader->facts.columns;
  Npy         starts, indices;
  Interval    line;

  PetscFunctionBeginUser;
  FileCheck(height && width && major % height == 0 && minor % width == 0, &reader->text, "blocks of %lld by %lld do not tile the matrix", height, width);
  PetscCall(OpenIntegers(reader, "indptr.npy", major / height + 1, &starts));
  PetscCall(OpenIntegers(reader, "indices.npy", data->shape[0], &indices));
  PetscCall(ArrayFirstStart(&starts.array, major / height, indices.count, &line));
  for (Count first = 0; first < major; first += height) {
    PetscCall(ArrayNextInterval(&starts.array, &line));
    for (Count block = line.begin; block < line.end; block++) {
      PetscInt index;

      PetscCall(ArrayNextIndex(&indices.array, minor / width, &index));
      for (Count i = first; i < first + height; i++)
        for (Count j = index * width; j < (index + 1) * width; j++) PetscCall(AddNext(reader, data, by_columns ? j : i, by_columns ? i : j));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadCoordinates(Reader *reader, Npy *data)
{
  Npy rows, columns;

  PetscFunctionBeginUser;
  PetscCall(OpenIntegers(reader, "row.npy", data->count, &rows));
  PetscCall(OpenIntegers(reader, "col.npy", data->count, &columns));
  for (Count k = 0; k < data->count; k++) {
    PetscInt row, column;

    PetscCall(ArrayNextIndex(&rows.array, reader->facts.rows, &row));
    PetscCall(ArrayNextIndex(&columns.array, reader->facts.columns, &column));
    PetscCall(AddNext(reader, data, row, column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each diagonal is a row of the data, aligned by columns. What sticks out of the matrix means nothing. */
static PetscErrorCode ReadDiagonals(Reader *reader, Npy *data)
{
  Npy    offsets;
  Count  offset = 0;
  double unused;

  PetscFunctionBeginUser;
  PetscCall(OpenIntegers(reader, "offsets.npy", data->shape[0], &offsets));
  for (Count k = 0; k < data->count; k++) {
    const Count column = data->by_columns ? k / offsets.count : k % data->shape[1];

    if (data->by_columns && k && k % offsets.count == 0) ArrayRewind(&offsets.array);
    if (data->by_columns || !column) PetscCall(ArrayNextInteger(&offsets.array, &offset));
    if (column < reader->facts.columns && offset <= column && offset > column - reader->facts.rows) PetscCall(AddNext(reader, data, column - offset, column));
    else PetscCall(ArrayNextValue(&data->array, &unused));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSparse(Reader *reader)
{
  Npy   npy;
  Count shape[2] = {1, 1};
  char  layout[sizeof(npy.word)];
  int   dimensions;

  PetscFunctionBeginUser;
  PetscCall(Open(reader, "format.npy", &npy));
  memcpy(layout, npy.word, sizeof(layout));
  FileCheck(SpanIsAny(SpanOf(layout), "csr csc coo bsr dia"), &reader->text, "the sparse format '%s' is unknown; save the matrix with .tocsr()", Show(SpanOf(layout)).text);
  PetscCall(OpenIntegers(reader, "shape.npy", -1, &npy));
  FileCheck(npy.count == 2 || (npy.count == 1 && SpanIs(SpanOf(layout), "csr")), &reader->text, "the sparse array is not a matrix; reshape it, or save a vector with numpy.save");
  for (Count k = 2 - npy.count; k < 2; k++) PetscCall(ArrayNextInteger(&npy.array, &shape[k]));
  PetscCall(SetShape(reader, shape[0], shape[1]));
  PetscCall(Open(reader, "data.npy", &npy));
  dimensions = SpanIs(SpanOf(layout), "bsr") ? 3 : SpanIs(SpanOf(layout), "dia") ? 2 : 1;
  FileCheck(npy.dimensions == dimensions, &reader->text, "data.npy has %d dimensions, but %s needs %d", npy.dimensions, layout, dimensions);
  FileCheck(dimensions < 3 || !npy.by_columns, &reader->text, "the blocks are stored in Fortran's order; save the matrix with .tocsr()");
  if (dimensions == 2) PetscCall(ReadDiagonals(reader, &npy));
  else if (SpanIs(SpanOf(layout), "coo")) PetscCall(ReadCoordinates(reader, &npy));
  else PetscCall(ReadCompressed(reader, &npy, SpanIs(SpanOf(layout), "csc")));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsArray(const Text *text, Span name, bool *wanted)
{
  PetscFunctionBeginUser;
  if (SpanStarts(name, "xl/") || SpanIsAny(name, "[content_types].xml mimetype")) PetscCall(RefuseForeign(text, FOREIGN_WORKBOOK));
  *wanted = SpanEnds(name, ".npy");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadNpz(Reader *reader)
{
  Store        *store = &reader->store;
  const Member *sparse;

  PetscFunctionBeginUser;
  PetscCall(StoreUnpack(store, &reader->text, IsArray));
  if (!store->names.count) PetscCall(RefuseForeign(&reader->text, FOREIGN_ZIP));
  PetscCall(StoreFind(store, "format.npy", &sparse));
  FileCheck(sparse || store->names.count == 1, &reader->text,
            "the archive holds %lld arrays ('%s', '%s'%s); save one with numpy.save, or a sparse matrix with scipy.sparse.save_npz", (Count)store->names.count,
            Show(NamesGet(&store->names, 0)).text, Show(NamesGet(&store->names, 1)).text, store->names.count > 2 ? ", ..." : "");
  PetscCall(sparse ? ReadSparse(reader) : ReadDenseArray(reader, store->members[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
