/* libFuzzer's target. The first byte chooses the options, and the rest is the file: read as a matrix, or as a vector for a small graph. */
#include "program/io/load/load.h"
#include <unistd.h>

int LLVMFuzzerInitialize(int *, char ***);
int LLVMFuzzerTestOneInput(const uint8_t[], size_t);

static char    path[] = "/tmp/fsaising-fuzz-XXXXXX";
static int     descriptor;
static Failure failure;
static Input   graph;
static Vec     vector;

static void Save(const void *data, size_t size)
{
  if (pwrite(descriptor, data, size, 0) != (ssize_t)size || ftruncate(descriptor, (off_t)size)) abort();
}

static void RemoveFile(void)
{
  (void)unlink(path);
}

int LLVMFuzzerInitialize(int *argc PETSC_UNUSED, char ***argv PETSC_UNUSED)
{
  static const char edges[] = "from to\na b\nb 1\n";

  descriptor = mkstemp(path);
  if (descriptor < 0 || atexit(RemoveFile) || PetscInitializeNoArguments() || PetscPopSignalHandler()) abort();
  Save(edges, strlen(edges));
  graph = (Input){.comm = PETSC_COMM_SELF};
  if (InputLoad(&graph, path) || MatCreateVecs(graph.matrix, &vector, NULL) || PetscPushErrorHandler(RecordFailure, &failure)) abort();
  return 0;
}

/* A matrix that was accepted is finite, and has the size that was told. */
static void CheckAccepted(const Input *input)
{
  PetscReal norm;
  PetscInt  rows;

  if (MatGetSize(input->matrix, &rows, NULL) || MatNorm(input->matrix, NORM_INFINITY, &norm) || !isfinite(norm)) abort();
  if (rows != input->facts.rows || (input->names.count && input->names.count != rows)) abort();
}

int LLVMFuzzerTestOneInput(const uint8_t data[], size_t size)
{
  static const InputOptions choices[] = {{0},
                                         {.format = FORMAT_EDGES},
                                         {.format = FORMAT_DENSE},
                                         {.header = HEADER_YES},
                                         {.header = HEADER_NO},
                                         {.decimal = ','},
                                         {.decimal = '.', .by = BY_COLUMNS},
                                         {.undirected = true},
                                         {.repair = REPAIR_ROWS},
                                         {.repair = REPAIR_DIAGONAL},
                                         {.kind = KIND_DTMC, .repair = REPAIR_ROWS},
                                         {.kind = KIND_CTMC},
                                         {.kind = KIND_GRAPH},
                                         {.kind = KIND_LAPLACIAN},
                                         {.kind = KIND_MMATRIX}};
  size_t                    choice;
  PetscErrorCode            code;

  if (!size) return 0;
  choice = data[0] % 16;
  Save(data + 1, size - 1);
  if (choice == PETSC_STATIC_ARRAY_LENGTH(choices)) code = InputLoadVector(&graph, path, vector);
  else {
    Input input = {.comm = PETSC_COMM_SELF, .options = choices[choice]};

    input.options.use = (Use)(data[0] / 16 % 4);
    code              = InputLoad(&input, path);
    if (!code) CheckAccepted(&input);
    if (InputDestroy(&input)) abort();
  }
  /* A refusal is the readers' own, never an error from within PETSc. */
  if (code && code != PETSC_ERR_USER_INPUT) abort();
  return 0;
}
