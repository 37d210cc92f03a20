/* Binary data that can be read at several places at once: a file, or the members of an archive. What cannot be read in place is copied to a temporary file. */
#ifndef FSAISING_STORE_H
#define FSAISING_STORE_H

#include "program/io/text/names.h"
#include "program/io/text/text.h"

/* What a build without these libraries says of a file that needs them. */
#define NEEDS_LIBRARIES "this fsaising was built without libarchive and jansson; install them with their headers (Debian: libarchive-dev libjansson-dev), and run make again"

typedef struct {
  Count offset, size;
} Member;

/* All zero is an empty store. */
typedef struct {
  Text   *text;
  FILE   *copy; /* NULL where the file itself is read */
  Count   size;
  Names   names;
  Member *members;
  size_t  capacity;
} Store;

/* Both take a text of which no line has been read. Members that are not wanted are checked and dropped. */
PetscErrorCode StoreWhole(Store *, Text *);
PetscErrorCode StoreUnpack(Store *, Text *, PetscErrorCode (*wanted)(const Text *, Span name, bool *));
PetscErrorCode StoreDestroy(Store *);

/* An absent member is NULL. */
PetscErrorCode StoreFind(Store *, const char name[], const Member **);
PetscErrorCode StoreRead(const Store *, Count offset, size_t size, void *);
PetscErrorCode StoreAppend(Store *, const void *, size_t size);

#endif
