/* A line as fields. The delimiter ' ' stands for any run of blanks and tabs. */
#ifndef FSAISING_FIELDS_H
#define FSAISING_FIELDS_H

#include "program/io/text/support.h"

typedef struct {
  Span text; /* without the blanks or quotes around it; inner quotes are still doubled */
  bool quoted;
} Field;

/* Takes the first field off the line; false if there is none. */
bool NextField(Span *line, char delimiter, Field *);

/* Stores the first `most` fields, leaves the other places empty, and returns the number of fields up to the last that is not empty. */
size_t SplitFields(Span line, char delimiter, size_t most, Field[]);

Span Trim(Span);
bool IsComment(Span line);

static inline bool IsEmpty(Field field)
{
  return field.text.begin == field.text.end;
}

/* The line under a header in Markdown and the like, or a fence around the table. */
static inline bool IsRule(Span line)
{
  return !IsDigit(*line.begin) && (SpanStarts(line, "```") || (strspn(line.begin, "-|:+ ") >= SpanLength(line) && SpanFind(line, "---")));
}

/* A spreadsheet writes an empty row as delimiters and quotes alone. */
static inline bool IsEmptyRow(Span line)
{
  return strspn(line.begin, ",; \t\"") >= SpanLength(line) || IsRule(line);
}

#endif
