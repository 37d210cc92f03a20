/* Values for each state: right-hand sides, or an earlier result. Rank 0 reads them whole. */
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
  PetscInt     count;
  PetscScalar *values; /* one vector after the other */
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

  PetscFunctionBeginUser;
  PetscCall(ReadEntries(file));
  row         = facts->rows == 1 && facts->columns == n;
  file->count = row ? 1 : facts->columns;
  FileCheck(row || (facts->rows == n && (file->several || file->count == 1)), &reader->text, "expected a vector of %lld values%s, found %lld by %lld", n,
            file->several ? ", or several as columns" : "", (Count)facts->rows, (Count)facts->columns);
  FileCheck(file->count <= MOST_VECTORS && n * (file->count - 1) - reader->total <= SPARE_VALUES, &reader->text,
            "%lld vectors of %lld values are too many for one run; split the file", (Count)file->count, n);
  PetscCall(PetscCalloc1((size_t)(n * file->count), &file->values));
  for (size_t k = 0; k < reader->count; k++) {
    const Entry  entry = reader->entries[k];
    PetscScalar *value = &file->values[row ? entry.column : entry.column * n + entry.row];

    *value += entry.value;
    FileCheck(isfinite(PetscRealPart(*value)), &reader->text, "repeated values add up beyond the range of a double");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the vectors where none is given. */
static PetscErrorCode ReadAndDeal(VectorFile *file, Vec *vectors[])
{
  const Input *input = file->reader.input;
  const size_t n     = (size_t)input->facts.rows;

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(input->comm, ReadOnRoot, file));
  PetscCallMPI(MPI_Bcast(&file->count, 1, MPIU_INT, 0, input->comm));
  if (!*vectors) {
    Vec like;

    PetscCall(MatCreateVecs(input->matrix, NULL, &like));
    PetscCall(VecDuplicateVecs(like, file->count, vectors));
    PetscCall(VecDestroy(&like));
  }
  for (PetscInt k = 0; k < file->count; k++) PetscCall(DealVector(file->values ? n : 0, file->values ? file->values + (size_t)k * n : NULL, (*vectors)[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Input *input, const char path[], PetscInt *count, Vec *vectors[], Names *titles)
{
  /* Of what the user says of the input, only the decimal mark holds for its vectors too. */
  VectorFile           file = {.path = path, .several = count != NULL, .options = {.decimal = input->options.decimal}, .reader = {.options = &file.options, .input = input}};
  const PetscErrorCode code = ReadAndDeal(&file, vectors);

  PetscFunctionBeginUser;
  if (!code && titles && file.reader.names.count == file.count) {
    *titles           = file.reader.names;
    file.reader.names = (Names){0};
  }
  PetscCall(ReaderDestroy(&file.reader));
  PetscCall(PetscFree(file.values));
  PetscCall(code);
  if (count) *count = file.count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLoadVector(Input *input, const char path[], Vec vector)
{
  Vec *vectors = &vector;

  return Load(input, path, NULL, &vectors, NULL);
}

PetscErrorCode InputLoadVectors(Input *input, const char path[], PetscInt *count, Vec *vectors[], Names *titles)
{
  *vectors = NULL;
  return Load(input, path, count, vectors, titles);
}
