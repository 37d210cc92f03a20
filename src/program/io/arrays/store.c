#include "program/io/arrays/store.h"
#include <errno.h>
#include <unistd.h>

/* The copy loses its name at once, so nothing is left behind. */
static PetscErrorCode OpenCopy(Store *store)
{
  const char *given = getenv("TMPDIR"), *folder = given && *given ? given : "/tmp";
  char        path[PETSC_MAX_PATH_LEN];
  int         descriptor;

  PetscFunctionBeginUser;
  (void)snprintf(path, sizeof(path), "%s/fsaising-XXXXXX", folder);
  descriptor = mkstemp(path);
  if (descriptor >= 0 && !unlink(path)) store->copy = fdopen(descriptor, "w+b");
  FileCheck(store->copy, store->text, "cannot make a temporary copy in %s: %s; TMPDIR may name another folder", folder, strerror(errno));
  (void)setvbuf(store->copy, NULL, _IONBF, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreAppend(Store *store, const void *bytes, size_t size)
{
  PetscFunctionBeginUser;
  if (!store->copy) PetscCall(OpenCopy(store));
  FileCheck(fwrite(bytes, 1, size, store->copy) == size, store->text, "cannot make a temporary copy: %s; TMPDIR may name another folder", strerror(errno));
  store->size += (Count)size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreWhole(Store *store, Text *text)
{
  PetscFunctionBeginUser;
  store->text = text;
  store->size = PetscMax(text->size, 0);
  while (text->size < 0 && text->raw_count) {
    PetscCall(StoreAppend(store, text->raw, text->raw_count));
    text->raw_count = 0;
    if (!text->exhausted) PetscCall(TextReadRaw(text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreFind(Store *store, const char name[], const Member **member)
{
  PetscInt number;

  PetscFunctionBeginUser;
  PetscCall(NamesFind(&store->names, (Field){SpanOf(name), false}, &number));
  *member = number < 0 ? NULL : &store->members[number];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreRead(const Store *store, Count offset, size_t size, void *bytes)
{
  ssize_t got = 0;

  PetscFunctionBeginUser;
  if (size && offset + (Count)size <= store->size) got = pread(fileno(store->copy ? store->copy : store->text->file), bytes, size, (off_t)offset);
  FileCheck(got == (ssize_t)size, store->text, "%s", got < 0 ? strerror(errno) : "the file is truncated");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreDestroy(Store *store)
{
  PetscFunctionBeginUser;
  if (store->copy) (void)fclose(store->copy);
  PetscCall(NamesDestroy(&store->names));
  PetscCall(PetscFree(store->members));
  *store = (Store){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
