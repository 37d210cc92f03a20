/* Numbers from text, correctly rounded and whatever the locale. */
#ifndef FSAISING_NUMBER_H
#define FSAISING_NUMBER_H

#include "program/io/text/support.h"

/* A decimal number with a point, a percentage or a fraction. NaN, infinity and what lies beyond the range of a double are no numbers. */
bool ParseNumber(Span, double *);

/* A natural number, also in floating-point notation. */
bool ParseNatural(Span, Count *);

typedef struct {
  char mark;     /* the decimal mark that the number implies, or 0 */
  bool doubtful; /* that mark might separate thousands instead, as in 1,234 */
} Spelling;

/* Also takes a decimal comma, grouped digits and a typographic minus. The decimal mark is given, or 0 if unknown. */
bool ParseLocalNumber(Span, char mark, double *, Spelling *);

#endif
