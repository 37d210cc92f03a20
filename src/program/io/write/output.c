/* A file is written in its folder without a name, or under another where the system cannot do that, and gets its own when complete. */
#define _GNU_SOURCE 1 /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for fopencookie() and O_TMPFILE */
#include "program/io/write/output.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

static char                  unfinished[PETSC_MAX_PATH_LEN + 16];
static volatile sig_atomic_t writing;

#define OutputRequire(condition, output)                                                                                                                                           \
  Require(condition, PETSC_COMM_SELF, IsStandardOutput((output)->path) ? "standard output" : (output)->path, 0, "cannot write: %s", strerror(errno))

bool IsStandardOutput(const char path[])
{
  return !path || !strcmp(path, "-");
}

bool IsNamedAs(const char path[], const char suffixes[])
{
  Span name = SpanOf(path ? path : ""), suffix;

  if (SpanEnds(name, ".gz")) name.end -= strlen(".gz");
  for (suffix = (Span){name.end, name.end}; suffix.begin > name.begin && *--suffix.begin != '.';) continue;
  return SpanIsAny(suffix, suffixes);
}

bool IsGzipped(const char path[])
{
  return path && SpanEnds(SpanOf(path), ".gz");
}

bool IsSameFile(const char first[], const char second[])
{
  struct stat a, b;

  if (IsStandardOutput(first) || IsStandardOutput(second)) return false;
  if (stat(first, &a) || stat(second, &b)) return !strcmp(first, second);
  return S_ISREG(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

void OutputAbandon(void)
{
  if (writing) (void)unlink(unfinished);
  writing = 0;
}

static bool IsStream(const char path[])
{
  struct stat status;

  return IsStandardOutput(path) || !strcmp(path, "/dev/stdout") || !strcmp(path, "/dev/stderr") || !strncmp(path, "/dev/fd/", 8) ||
         (!stat(path, &status) && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode));
}

/* Such a file goes with its process, however that ends. Returns -1 where there are none, as on NFS. */
static int OpenNameless(Output *output)
{
  int descriptor = -1;

#if defined(O_TMPFILE)
  const char *slash = strrchr(output->target, '/');

  (void)snprintf(output->temporary, sizeof(output->temporary), "%.*s.", slash ? (int)(slash + 1 - output->target) : 0, output->target);
  descriptor = open(output->temporary, O_TMPFILE | O_WRONLY, 0600);
  (void)snprintf(output->temporary, sizeof(output->temporary), "/proc/self/fd/%d", descriptor);
  if (descriptor >= 0 && access(output->temporary, W_OK)) {
    (void)close(descriptor);
    descriptor = -1;
  }
#endif

  output->nameless = descriptor >= 0;
  return descriptor;
}

static int OpenNamed(Output *output)
{
  int descriptor;

  (void)snprintf(unfinished, sizeof(unfinished), "%s.part-XXXXXX", output->target);
  descriptor = mkstemp(unfinished);
  writing    = descriptor >= 0;
  memcpy(output->temporary, unfinished, sizeof(unfinished));
  return descriptor;
}

/* An existing file keeps its permissions, and a link stays a link. */
static PetscErrorCode OpenTemporary(Output *output)
{
  const mode_t mask = umask(0);
  struct stat  status;
  const bool   exists = !stat(output->path, &status), bad_name = !exists && errno != ENOENT;
  char        *resolved = realpath(output->path, NULL);
  const int    length   = snprintf(output->target, sizeof(output->target), "%s", resolved ? resolved : output->path);
  int          descriptor;

  PetscFunctionBeginUser;
  (void)umask(mask);
  free(resolved);
  errno = length >= (int)sizeof(output->target) ? ENAMETOOLONG : exists && S_ISDIR(status.st_mode) ? EISDIR : 0;
  OutputRequire(!errno && (!exists || !access(output->target, W_OK)), output);
  descriptor = bad_name ? -1 : OpenNameless(output);
  if (descriptor < 0) descriptor = OpenNamed(output);
  OutputRequire(descriptor >= 0, output);
  (void)fchmod(descriptor, exists ? status.st_mode & 0777 : 0666 & ~mask);
  output->file = fdopen(descriptor, "w");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static ssize_t Compress(void *packer, const char bytes[], size_t size)
{
  return gzwrite(packer, bytes, (unsigned)size);
}

static int EndCompression(void *packer)
{
  return gzclose(packer) == Z_OK ? 0 : EOF;
}

/* What is printed goes through zlib to the same descriptor. */
static PetscErrorCode OpenCompressed(Output *output)
{
  gzFile packer = gzdopen(dup(fileno(output->stored)), "wb");

  PetscFunctionBeginUser;
  OutputRequire(packer, output);
  output->file = fopencookie(packer, "w", (cookie_io_functions_t){.write = Compress, .close = EndCompression});
  OutputRequire(output->file, output);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenOnRoot(void *context)
{
  Output *output = context;

  PetscFunctionBeginUser;
  (void)fflush(stdout);
  if (!IsStream(output->path)) PetscCall(OpenTemporary(output));
  else output->file = IsStandardOutput(output->path) ? fdopen(dup(STDOUT_FILENO), "w") : fopen(output->path, "a");
  OutputRequire(output->file, output);
  output->stored = output->file;
  if (IsGzipped(output->path)) PetscCall(OpenCompressed(output));
  (void)setvbuf(output->file, NULL, _IOFBF, 1 << 16);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A link cannot replace a file, so for that the complete file has another name for a moment. */
static PetscErrorCode Link(Output *output)
{
  const char *slash  = strrchr(output->target, '/');
  int         failed = linkat(AT_FDCWD, output->temporary, AT_FDCWD, output->target, AT_SYMLINK_FOLLOW);

  PetscFunctionBeginUser;
  for (int k = 0; failed && errno == EEXIST && k < 1000; k++) {
    (void)snprintf(unfinished, sizeof(unfinished), "%.*s.part-%d", slash ? (int)(slash + 1 - output->target) : 0, output->target, k);
    failed  = linkat(AT_FDCWD, output->temporary, AT_FDCWD, unfinished, AT_SYMLINK_FOLLOW);
    writing = !failed;
  }
  OutputRequire(!failed && (!writing || !rename(unfinished, output->target)), output);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CloseOnRoot(void *context)
{
  Output *output = context;

  PetscFunctionBeginUser;
  OutputRequire(!fflush(output->file) && !ferror(output->file), output);
  OutputRequire(output->file == output->stored || !fclose(output->file), output);
  OutputRequire(!output->temporary[0] || !fsync(fileno(output->stored)) || errno == EINVAL, output);
  if (output->nameless) PetscCall(Link(output));
  OutputRequire(!fclose(output->stored), output);
  OutputRequire(!output->temporary[0] || output->nameless || !rename(output->temporary, output->target), output);
  writing = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOnRoot(void *context)
{
  Output *output = context;

  PetscFunctionBeginUser;
  if (IsStream(output->path)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(OpenTemporary(output));
  if (output->file) (void)fclose(output->file);
  OutputAbandon();
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputCheck(MPI_Comm comm, const char path[])
{
  Output output = {.comm = comm, .path = path};

  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(comm, CheckOnRoot, &output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputOpen(MPI_Comm comm, const char path[], Output *output)
{
  PetscFunctionBeginUser;
  *output = (Output){.comm = comm, .path = path};
  PetscCall(RunOnRoot(comm, OpenOnRoot, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode OutputClose(Output *output)
{
  PetscFunctionBeginUser;
  PetscCall(RunOnRoot(output->comm, CloseOnRoot, output));
  PetscFunctionReturn(PETSC_SUCCESS);
}
