/* A file or standard input, gzipped or not and in any usual encoding, as lines of UTF-8. */
#ifndef FSAISING_TEXT_H
#define FSAISING_TEXT_H

#include "program/io/text/support.h"
#include <zlib.h>

enum {
  TEXT_BLOCK    = 1 << 18,
  TEXT_MAX_LINE = 1 << 26,
  TEXT_PROBE    = 1 << 23 /* bytes that are looked at to tell the format */
};

/* What a compressed file may expand to: so much in any case, and a multiple of its size. An entry counts as 8 bytes of that multiple. */
enum {
  FREE_BYTES    = 1 << 27,
  FREE_ENTRIES  = 1 << 23,
  MOST_RATIO    = 200,
  MOST_XZ_RATIO = 1000
};

typedef struct {
  const char *name;
  FILE       *file;
  Count       stored, size; /* in bytes, or -1 for a pipe; the second also for a gzipped file */
  bool        gzipped, big_endian, legacy, exhausted, after_return, has_quotes;
  bool        no_cells; /* a quote never joins lines */
  size_t      unit;     /* bytes in a code unit */
  bool        partial;  /* other ranks read the rest of the file */
  Count       length;   /* of such a part, in bytes */

  z_stream       stream;
  unsigned char *packed;
  Count          taken, inflated, excused; /* bytes from the file, bytes from zlib, and those of them that the limit leaves out */
  bool           archive, xz;              /* the parts of an archive shrink unevenly, so the whole file's size counts from the start */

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
bool           TextHasMagic(const Text *, size_t offset, const char magic[]); /* before any line is read */

/* Refuses a file from which too many bytes, or entries, have come. */
PetscErrorCode TextCheckExpansion(const Text *, Count bytes, Count entries);

/* The next line that is not blank, valid until the next call. At the end of the file line->begin is NULL. */
PetscErrorCode TextNextLine(Text *, Span *line);

/* Back to the first line. After TextRewind() there is no going back again. */
void        TextRestart(Text *);
void        TextRewind(Text *);
const char *TextEncoding(const Text *);

/* An error at the current line, and one about the file as a whole. */
#define LineCheck(condition, text, ...) Require(condition, PETSC_COMM_SELF, (text)->name, (text)->line, __VA_ARGS__)
#define FileCheck(condition, text, ...) Require(condition, PETSC_COMM_SELF, (text)->name, 0, __VA_ARGS__)

/* Gives up a part where only a reader of the whole file can tell what to do. */
#define PartCheck(condition, text, ...) LineCheck(!(text)->partial || (condition), text, __VA_ARGS__)

#endif
