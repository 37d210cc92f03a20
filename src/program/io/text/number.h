/* Numbers from text, correctly rounded and whatever the locale. */
#ifndef FSAISING_NUMBER_H
#define FSAISING_NUMBER_H

#include "program/io/text/support.h"

/* A decimal number with a point, a percentage or a fraction. NaN, infinity and what lies beyond the range of a double are no numbers. */
bool ParseNumber(Span, double *);

/* A natural number, also in floating-point notation. */
bool ParseNatural(Span, Count *);

/* Whether the text is a natural number of up to 18 digits, written as it would be printed. */
static inline bool IsPlainNatural(Span text)
{
  const char *c = text.begin;

  while (c < text.end && IsDigit(*c)) c++;
  return c == text.end && c > text.begin && SpanLength(text) <= 18 && (*text.begin != '0' || SpanLength(text) == 1);
}

typedef struct {
  char mark;     /* the decimal mark that the number implies, or 0 */
  bool doubtful; /* that mark might separate thousands instead, as in 1,234 */
} Spelling;

/* Also takes a decimal comma, grouped digits and a typographic minus. The decimal mark is given, or 0 if unknown. */
bool ParseLocalNumber(Span, char mark, double *, Spelling *);

#endif
