/* What headings mean. A heading is split into words at marks, capitals and digits, so FromState, from_state and "From state" are alike. */
#ifndef FSAISING_WORDS_H
#define FSAISING_WORDS_H

#include "program/io/input/reading.h"
#include "program/io/text/names.h"

/* How two headings relate as the ends of an edge. */
typedef struct {
  int  order;    /* 1 if the first is the source, -1 if the second is, 0 if they do not tell */
  bool certain;  /* like from and to; otherwise they might be states, like old and new */
  bool bare;     /* they say no more than that, unlike from_type and to_type */
  bool directed; /* unlike i and j, which leave open whether rows or columns are the source */
} Ends;

Ends     HeadingEnds(Span first, Span second);
int      HeadingSide(Span); /* by its first telling word: negative for a source, positive for a target */
bool     NamesBothSides(Span);
Quantity HeadingQuantity(Span);

bool IsTotalWord(Span);
bool IsSummaryWord(Span);        /* heads a row or column that is no state */
bool IsEndWord(Span, bool last); /* names a state that is never left, or one that is never entered */

/* What is left of a name when R's make.names(), a change of case, or a prefix like "to_" has been at it. */
Field Loosen(Span name, char buffer[], size_t capacity);

#endif
