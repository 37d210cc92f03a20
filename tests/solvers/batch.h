/*
  Runs many cases in one launch: PROGRAM INPUT OUTPUT. batch.py writes the one file and reads the other.
  In both, a field is a line "name count" and then that many doubles, or a string of -count bytes with its final zero. The field "end" closes a case.
  Doubles stand for indices too, so that the files suit every PETSc build.
*/
#ifndef BATCH_H
#define BATCH_H

#include <petscpcfsaising.h>
#include "sys/compat.h"

typedef struct {
  char     name[32];
  PetscInt count;
  double  *data;
} Field;

typedef struct {
  Field fields[16];
  int   count;
  FILE *output; /* NULL but on rank 0 */
  char  error[2048];
} Case;

static const Field *Find(const Case *test, const char name[])
{
  for (int i = 0; i < test->count; i++)
    if (!strcmp(test->fields[i].name, name)) return &test->fields[i];
  return NULL;
}

static PetscErrorCode Write(const Case *test, const char name[], long count, const void *data, size_t bytes)
{
  PetscFunctionBeginUser;
  if (test->output)
    PetscCheck(fprintf(test->output, "%s %ld\n", name, count) > 0 && (!bytes || fwrite(data, 1, bytes, test->output) == bytes) && !fflush(test->output), PETSC_COMM_SELF,
               PETSC_ERR_FILE_WRITE, "Cannot write %s", name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PutText(const Case *test, const char name[], const char text[])
{
  PetscFunctionBeginUser;
  PetscCall(Write(test, name, -(long)strlen(text) - 1, text, strlen(text) + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the values of all ranks, in the order of the ranks. */
static PetscErrorCode Put(const Case *test, const char name[], PetscInt count, const double values[])
{
  PetscMPIInt ranks, mine = (PetscMPIInt)count, *counts, *starts;
  double     *all;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscCalloc2(ranks, &counts, ranks + 1, &starts));
  PetscCallMPI(MPI_Allgather(&mine, 1, MPI_INT, counts, 1, MPI_INT, PETSC_COMM_WORLD));
  for (int rank = 0; rank < ranks; rank++) starts[rank + 1] = starts[rank] + counts[rank];
  PetscCall(PetscMalloc1(starts[ranks], &all));
  PetscCallMPI(MPI_Gatherv(values, mine, MPI_DOUBLE, all, counts, starts, MPI_DOUBLE, 0, PETSC_COMM_WORLD));
  PetscCall(Write(test, name, starts[ranks], all, (size_t)starts[ranks] * sizeof(double)));
  PetscCall(PetscFree(all));
  PetscCall(PetscFree2(counts, starts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number that has to be the same on all ranks. */
static PetscErrorCode PutNumber(const Case *test, const char name[], double value)
{
  char label[40];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(label, sizeof(label), "=%s", name));
  PetscCall(Put(test, label, 1, &value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PutVec(const Case *test, const char name[], Vec x)
{
  const PetscScalar *entries;
  double            *values;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(PetscMalloc1(n, &values));
  PetscCall(VecGetArrayRead(x, &entries));
  for (PetscInt i = 0; i < n; i++) values[i] = (double)PetscRealPart(entries[i]);
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(Put(test, name, n, values));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector with the rows of A. Without such a field it holds NaN, which shows up wherever a result is not overwritten. */
static inline PetscErrorCode GetVec(const Case *test, const char name[], Mat A, Vec *x)
{
  const Field *field = Find(test, name);
  PetscScalar *entries;
  PetscInt     first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, NULL, x));
  PetscCall(VecGetOwnershipRange(*x, &first, &last));
  PetscCall(VecGetArrayWrite(*x, &entries));
  for (PetscInt i = first; i < last; i++) entries[i - first] = field ? field->data[i] : NAN;
  PetscCall(VecRestoreArrayWrite(*x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The matrix of the fields "starts", "columns" and `name`. "split" has the first row of each rank, and the size. */
static PetscErrorCode GetMat(const Case *test, const char name[], Mat *A)
{
  const Field *starts = Find(test, "starts"), *columns = Find(test, "columns"), *values = Find(test, name), *split = Find(test, "split");
  PetscMPIInt  rank;
  PetscInt    *i, *j, first, rows, offset, entries;
  PetscScalar *a;

  PetscFunctionBeginUser;
  PetscCheck(starts && columns && values && split, PETSC_COMM_WORLD, PETSC_ERR_USER, "The case has no matrix");
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  first   = (PetscInt)split->data[rank];
  rows    = (PetscInt)split->data[rank + 1] - first;
  offset  = (PetscInt)starts->data[first];
  entries = (PetscInt)starts->data[first + rows] - offset;
  PetscCall(PetscMalloc3(rows + 1, &i, entries + 1, &j, entries + 1, &a));
  for (PetscInt row = 0; row <= rows; row++) i[row] = (PetscInt)starts->data[first + row] - offset;
  for (PetscInt k = 0; k < entries; k++) {
    j[k] = (PetscInt)columns->data[offset + k];
    a[k] = values->data[offset + k];
  }
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, i, j, a));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, i, j, a));
  PetscCall(PetscFree3(i, j, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the end of the file the case has no fields. */
static PetscErrorCode ReadCase(FILE *input, Case *test)
{
  char line[64];

  PetscFunctionBeginUser;
  test->count = 0;
  while (fgets(line, sizeof(line), input) && strcmp(line, "end 0\n") != 0) {
    Field *field = &test->fields[test->count++];
    char  *blank = strchr(line, ' ');
    size_t bytes;

    PetscCheck(blank && test->count < (int)PETSC_STATIC_ARRAY_LENGTH(test->fields), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "Bad field %s", line);
    *blank = 0;
    PetscCall(PetscStrncpy(field->name, line, sizeof(field->name)));
    field->count = (PetscInt)strtol(blank + 1, NULL, 10);
    bytes        = field->count < 0 ? (size_t)-field->count : (size_t)field->count * sizeof(double);
    PetscCall(PetscMalloc1(bytes / sizeof(double) + 1, &field->data));
    PetscCheck(fread(field->data, 1, bytes, input) == bytes, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Field %s is cut short", line);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepMessage(PETSC_UNUSED MPI_Comm comm, PETSC_UNUSED int line, const char *function, PETSC_UNUSED const char *file, PetscErrorCode code, PetscErrorType type,
                                  const char *message, void *ctx)
{
  Case *test = (Case *)ctx;

  if (type == PETSC_ERROR_INITIAL && snprintf(test->error, sizeof(test->error), "%s: %s", function, message ? message : "") < 0) test->error[0] = 0;
  return code;
}

/* Each case sees only the options of its field "options". An error becomes the field "error"; one that misses a rank hangs the launch. */
static int RunBatch(int argc, char **argv, PetscErrorCode (*run)(const Case *))
{
  Case        test = {0};
  FILE       *input;
  PetscMPIInt rank;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(FSAISingInitializePackage());
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCheck(argc > 2, PETSC_COMM_WORLD, PETSC_ERR_USER, "Usage: %s INPUT OUTPUT", argv[0]);
  input = fopen(argv[1], "rb");
  if (rank == 0) test.output = fopen(argv[2], "wb");
  PetscCheck(input && (rank || test.output), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot open %s or %s", argv[1], argv[2]);
  for (;;) {
    const Field   *text;
    PetscOptions   options;
    PetscErrorCode code;

    PetscCall(ReadCase(input, &test));
    text = Find(&test, "options");
    if (!text) break;
    PetscCall(PetscOptionsCreate(&options));
    PetscCall(PetscOptionsInsertString(options, (const char *)text->data));
    PetscCall(PetscOptionsPush(options));
    PetscCall(PetscPushErrorHandler(KeepMessage, &test));
    code = run(&test);
    PetscCall(PetscPopErrorHandler());
    if (code) PetscCall(PutText(&test, "error", test.error));
    PetscCall(PutNumber(&test, "code", code));
    PetscCall(PetscOptionsPop());
    PetscCall(PetscOptionsDestroy(&options));
    PetscCall(Write(&test, "end", 0, NULL, 0));
    for (int i = 0; i < test.count; i++) PetscCall(PetscFree(test.fields[i].data));
  }
  PetscCheck(!fclose(input) && (rank || !fclose(test.output)), PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot close the files");
  PetscCall(PetscFinalize());
  return 0;
}

#endif
