/* A file or standard input, gzipped or not and in any usual encoding, as lines of UTF-8. */
#ifndef FSAISING_TEXT_H
#define FSAISING_TEXT_H

#include "program/io/text/support.h"
#include <zlib.h>

enum {
  TEXT_BLOCK    = 1 << 18,
  TEXT_MAX_LINE = 1 << 26
};

typedef struct {
  const char *name;
  gzFile      file;
  Count       size; /* in bytes, or -1 for a pipe or a gzipped file */
  bool        gzipped, big_endian, legacy, exhausted, after_return, has_quotes;
  size_t      unit; /* bytes in a code unit */

  unsigned char *raw; /* read, but not yet decoded */
  size_t         raw_count;

  char  *buffer;
  size_t capacity, next, end;
  bool   keep; /* hold on to the lines read, for TextRewind() */
  Count  line; /* the number of the last line read */
} Text;

/* Opening reads the first block into raw. Close also after an error. */
PetscErrorCode TextOpen(Text *, const char path[]);
PetscErrorCode TextReadRaw(Text *);
PetscErrorCode TextClose(Text *);

/* The next line that is not blank, valid until the next call. At the end of the file line->begin is NULL. */
PetscErrorCode TextNextLine(Text *, Span *line);

/* Back to the first line; possible once. */
void        TextRewind(Text *);
const char *TextEncoding(const Text *);

/* An error at the current line, and one about the file as a whole. */
#define LineCheck(condition, text, ...) Require(condition, PETSC_COMM_SELF, (text)->name, (text)->line, __VA_ARGS__)
#define FileCheck(condition, text, ...) Require(condition, PETSC_COMM_SELF, (text)->name, 0, __VA_ARGS__)

#endif
