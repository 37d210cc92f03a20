/* A file is written under another name in its folder, and renamed when complete. */
#define _GNU_SOURCE 1 /* NOLINT(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): for fopencookie() */
#include "program/io/write/output.h"
#include <errno.h>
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

/* An existing file keeps its permissions, and a link stays a link. */
static PetscErrorCode OpenTemporary(Output *output)
{
  const mode_t mask = umask(0);
  struct stat  status;
  const bool   exists   = !stat(output->path, &status);
  char        *resolved = realpath(output->path, NULL);
  const int    length   = snprintf(output->target, sizeof(output->target), "%s", resolved ? resolved : output->path);
  int          descriptor;

  PetscFunctionBeginUser;
  (void)umask(mask);
  free(resolved);
  errno = length >= (int)sizeof(output->target) ? ENAMETOOLONG : exists && S_ISDIR(status.st_mode) ? EISDIR : 0;
  OutputRequire(!errno && (!exists || !access(output->target, W_OK)), output);
  (void)snprintf(unfinished, sizeof(unfinished), "%s.part-XXXXXX", output->target);
  descriptor = mkstemp(unfinished);
  OutputRequire(descriptor >= 0, output);
  writing = 1;
  memcpy(output->temporary, unfinished, sizeof(unfinished));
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

static PetscErrorCode CloseOnRoot(void *context)
{
  Output *output = context;

  PetscFunctionBeginUser;
  OutputRequire(!fflush(output->file) && !ferror(output->file), output);
  OutputRequire(output->file == output->stored || !fclose(output->file), output);
  OutputRequire(!output->temporary[0] || !fsync(fileno(output->stored)) || errno == EINVAL, output);
  OutputRequire(!fclose(output->stored), output);
  OutputRequire(!output->temporary[0] || !rename(output->temporary, output->target), output);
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
