/* A part of an uncompressed file, which one rank reads while the others read the rest. Nothing here is collective. */
#ifndef FSAISING_PART_H
#define FSAISING_PART_H

#include "program/io/text/text.h"

/* By this a rank tells that it sees the same file as another. */
typedef struct {
  Count size, seconds, nanoseconds, checksum;
} Stamp;

PetscErrorCode TextStamp(const Text *, Stamp *);

/* Where the line after the last one read begins in the file. */
PetscErrorCode TextTell(const Text *, Count *offset);

/* Refuses a file that has another stamp. Close also after an error. */
PetscErrorCode TextOpenPart(Text *, const char path[], const Stamp *);

/* The first line that begins in [from, to) and starts with this word, or -1. `from` is positive. */
PetscErrorCode TextFindLine(const Text *, Count from, Count to, const char word[], Count *offset);

/* Makes these bytes all that the text holds. */
PetscErrorCode TextSetPart(Text *, Count begin, Count end);

#endif
