/* Values for each state: right-hand sides, or an earlier result. */
#include "program/io/formats/annotations.h"
#include "program/io/load/deal.h"
#include "program/io/load/load.h"
#include "program/io/load/recognize.h"
#include "program/io/load/vectortable.h"

enum {
  SPARE_VALUES = 1 << 26 /* most zeros that a file of several vectors may leave out */
};

typedef struct {
  const char  *path;
  bool         several;
  InputOptions options;
  Reader       reader;
} VectorFile;

static PetscErrorCode ReadEntries(VectorFile *file)
{
  Reader *reader = &file->reader;
  Format  format;

  PetscFunctionBeginUser;
  PetscCall(ReaderOpen(reader, file->path, false));
  format = reader->facts.format;
  FileCheck(format != FORMAT_UMB, &reader->text, "this is a tar archive or compressed by xz, and no vector; unpack it");
  if (format == FORMAT_MARKET || format == FORMAT_BINARY || format == FORMAT_NPY || format == FORMAT_NPZ) PetscFunctionReturn(ReaderRead(reader));
  PetscCall(format == FORMAT_RECORDS ? ReadRecords(reader) : ReadVectorTable(reader, file->several));
  PetscCall(ReaderCheckMarks(reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOnRoot(void *context)
{
  VectorFile  *file   = context;
  Reader      *reader = &file->reader;
  const Facts *facts  = &reader->facts;
  const Count  n      = reader->input->facts.rows;
  bool         row;
  Count        count;

  PetscFunctionBeginUser;
  PetscCall(ReadEntries(file));
  row   = facts->rows == 1 && facts->columns == n;
  count = row ? 1 : facts->columns;
  FileCheck(row || (facts->rows == n && (file->several || count == 1)), &reader->text, "expected a vector of %lld values%s, found %lld by %lld", n,
            file->several ? ", or several as columns" : "", (Count)facts->rows, (Count)facts->columns);
  FileCheck(count <= MOST_VECTORS && n * (count - 1) - reader->total <= SPARE_VALUES, &reader->text, "%lld vectors of %lld values are too many for one run; split the file", count,
            n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Input *input, const char path[], PetscInt *count, Vec *vectors[], Names *titles)
{
  /* Of what the user says of the input, only the decimal mark holds for its vectors too. */
  VectorFile           file  = {.path = path, .several = count != NULL, .options = {.decimal = input->options.decimal}, .reader = {.options = &file.options, .input = input}};
  const PetscErrorCode code  = DealVectors(input, &file.reader, ReadOnRoot, &file, strcmp(path, "-") ? path : "standard input", vectors);
  const PetscInt       found = file.reader.facts.columns;

  PetscFunctionBeginUser;
  if (!code && titles && file.reader.names.count == found) {
    *titles           = file.reader.names;
    file.reader.names = (Names){0};
  }
  PetscCall(ReaderDestroy(&file.reader));
  PetscCall(code);
  if (count) *count = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors are made unless some are given. */
static PetscErrorCode TakeSupplied(const Input *input, const Supplied *supplied, PetscInt *count, Vec *vectors[])
{
  PetscInt start, end, bad = PETSC_INT_MAX;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(input->matrix, &start, &end));
  for (Count k = 0; k < supplied->count * (end - start); k++)
    if (!isfinite(supplied->values[k])) bad = PetscMin(bad, start + (PetscInt)(k % (end - start)));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bad, 1, MPIU_INT, MPI_MIN, input->comm));
  Require(bad == PETSC_INT_MAX, input->comm, supplied->name, 0, "the value for state %s is not a finite number", InputShowState(input, bad).text);
  Require(count || supplied->count == 1, input->comm, supplied->name, 0, "expected one vector, found %lld", (Count)supplied->count);
  if (count) *count = (PetscInt)supplied->count;
  if (!*vectors) {
    Vec like;

    PetscCall(MatCreateVecs(input->matrix, NULL, &like));
    PetscCall(VecDuplicateVecs(like, (PetscInt)supplied->count, vectors));
    PetscCall(VecDestroy(&like));
  }
  for (Count k = 0; k < supplied->count; k++) {
    PetscScalar *value;

    PetscCall(VecGetArrayWrite((*vectors)[k], &value));
    for (PetscInt i = 0; i < end - start; i++) value[i] = supplied->values[k * (end - start) + i];
    PetscCall(VecRestoreArrayWrite((*vectors)[k], &value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLoadVector(Input *input, const char path[], Vec vector)
{
  const Supplied *supplied = InputFindSupplied(input, path);
  Vec            *vectors  = &vector;

  return supplied ? TakeSupplied(input, supplied, NULL, &vectors) : Load(input, path, NULL, &vectors, NULL);
}

PetscErrorCode InputLoadVectors(Input *input, const char path[], PetscInt *count, Vec *vectors[], Names *titles)
{
  const Supplied *supplied = InputFindSupplied(input, path);

  *vectors = NULL;
  return supplied ? TakeSupplied(input, supplied, count, vectors) : Load(input, path, count, vectors, titles);
}
