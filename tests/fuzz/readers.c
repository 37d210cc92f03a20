/* libFuzzer's target. The first byte chooses the options, and the rest is the file: read as a matrix, or as vectors, labels or rewards for a small chain. */
#include "program/io/load/load.h"
#include <unistd.h>

int LLVMFuzzerInitialize(int *, char ***);
int LLVMFuzzerTestOneInput(const uint8_t[], size_t);

static char    path[] = "/tmp/fsaising-fuzz-XXXXXX", chain[] = "/tmp/fsaising-fuzz-XXXXXX";
static int     descriptor;
static Failure failure;
static Input   graph;
static Vec     vector;

static void Save(const void *data, size_t size)
{
  if (pwrite(descriptor, data, size, 0) != (ssize_t)size || ftruncate(descriptor, (off_t)size)) abort();
}

#if defined(FSAISING_ARCHIVES)
  #include <archive.h>
  #include <archive_entry.h>

/* A changed archive fails its checksums before any reader sees it. So the data is a list of "name, line end, two bytes of length, content", and is packed here. */
static void SavePacked(const uint8_t data[], size_t size, bool zip)
{
  static char     packed[1 << 22];
  struct archive *archive = archive_write_new();
  size_t          used    = 0;

  if ((zip ? archive_write_set_format_zip(archive) : archive_write_set_format_ustar(archive)) || archive_write_open_memory(archive, packed, sizeof(packed), &used)) abort();
  for (const uint8_t *end = data + size, *stop; (stop = memchr(data, '\n', (size_t)(end - data))) && end - stop >= 3;) {
    struct archive_entry *entry  = archive_entry_new();
    const size_t          length = PetscMin((size_t)(stop[1] | stop[2] << 8), (size_t)(end - stop - 3));
    char                  name[100];

    (void)snprintf(name, sizeof(name), "%.*s", (int)(stop - data), (const char *)data);
    archive_entry_set_pathname(entry, name);
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_entry_set_size(entry, (la_int64_t)length);
    if (*name && archive_write_header(archive, entry) == ARCHIVE_OK) (void)archive_write_data(archive, stop + 3, length);
    archive_entry_free(entry);
    data = stop + 3 + length;
  }
  (void)archive_write_free(archive);
  Save(packed, used);
}
#else
  #define SavePacked(data, size, zip) Save(data, 0)
#endif

static void RemoveFile(void)
{
  (void)unlink(path);
  (void)unlink(chain);
}

int LLVMFuzzerInitialize(int *argc PETSC_UNUSED, char ***argv PETSC_UNUSED)
{
  static const char edges[] = "from to\na b\nb 1\n", rates[] = "ctmc\n0 1 2\n1 1 5\n1 2 2\n2 0 3\n";

  descriptor = mkstemp(chain);
  Save(rates, strlen(rates));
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
  for (size_t k = 0; k < input->labels.count; k++)
    if (input->labels.pairs[k].state < 0 || input->labels.pairs[k].state >= rows || input->labels.pairs[k].label >= input->labels.names.count) abort();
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
  if (data[0] >> 6 == 1 || data[0] >> 6 == 2) SavePacked(data + 1, size - 1, data[0] >> 6 == 2);
  else Save(data + 1, size - 1);
  if (choice < PETSC_STATIC_ARRAY_LENGTH(choices)) {
    Input      input    = {.comm = PETSC_COMM_SELF, .options = choices[choice]};
    const bool annotate = data[0] >> 6 == 3 && choice < 2;

    if (annotate) input.options = (InputOptions){.labels = choice ? NULL : path, .rewards = {choice ? path : NULL}};
    else if (data[0] >> 6 == 3) input.options.format = FORMAT_METIS;
    input.options.use = (Use)(data[0] / 16 % 4);
    code              = InputLoad(&input, annotate ? chain : path);
    if (!code) CheckAccepted(&input);
    if (InputDestroy(&input)) abort();
  } else if (data[0] & 16) {
    PetscInt count;
    Vec     *vectors;

    code = InputLoadVectors(&graph, path, &count, &vectors, NULL);
    if (!code && VecDestroyVecs(count, &vectors)) abort();
  } else code = InputLoadVector(&graph, path, vector);
  /* A refusal is the readers' own, never an error from within PETSc. */
  if (code && code != PETSC_ERR_USER_INPUT) abort();
  return 0;
}
