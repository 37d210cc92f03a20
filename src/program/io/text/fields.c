#include "program/io/text/fields.h"

/* No-break spaces come with tables copied from web pages. */
Span Trim(Span span)
{
  while (span.begin < span.end && (IsBlank(*span.begin) || (*span.begin == '\xC2' && SpanStarts(span, "\xC2\xA0")))) span.begin += IsBlank(*span.begin) ? 1 : 2;
  while (span.begin < span.end && (IsBlank(span.end[-1]) || (span.end[-1] == '\xA0' && SpanLength(span) > 1 && span.end[-2] == '\xC2'))) span.end -= IsBlank(span.end[-1]) ? 1 : 2;
  return span;
}

bool IsComment(Span line)
{
  static const char *const spreadsheet_errors[] = {"#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?"};

  while (line.begin < line.end && IsBlank(*line.begin)) line.begin++;
  if (SpanLength(line) && !strchr("#%/", *line.begin)) return false;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(spreadsheet_errors); k++)
    if (SpanStarts(line, spreadsheet_errors[k])) return false;
  return line.begin < line.end && (*line.begin == '#' || *line.begin == '%' || (*line.begin == '/' && SpanStarts(line, "//")));
}

/* Returns where the field that opens with this quote ends, or NULL if the quote is only a character of the field. */
static const char *ScanQuoted(const char *open, const char *end, char delimiter, Field *field)
{
  for (const char *c = open + 1; c < end; c++) {
    const char *after = c + 1;

    if (*c != '"') continue;
    if (delimiter == ' ' && c[-1] == '\\') continue; /* R's write.table */
    if (after < end && *after == '"') {
      c++;
      continue;
    }
    while (delimiter != ' ' && after < end && IsBlank(*after) && *after != delimiter) after++;
    if (after < end && *after != delimiter && !IsBlank(*after)) continue;
    *field = (Field){{open + 1, c}, true};
    return after;
  }
  return NULL;
}

bool NextField(Span *line, char delimiter, Field *field)
{
  const char *c = line->begin, *end = line->end, *after;

  if (!c) return false;
  while (c < end && IsBlank(*c) && (*c != '\t' || delimiter != '\t')) c++;
  if (c == end && delimiter == ' ') return false;
  after = c < end && *c == '"' ? ScanQuoted(c, end, delimiter, field) : NULL;
  if (!after) {
    after = c;
    if (delimiter == ' ')
      while (after < end && !IsBlank(*after)) after++;
    else
      while (after < end && *after != delimiter) after++;
    *field = (Field){delimiter == ' ' ? (Span){c, after} : Trim((Span){c, after}), false};
  }
  line->begin = after < end ? after + 1 : NULL;
  return true;
}

size_t SplitFields(Span line, char delimiter, size_t most, Field fields[])
{
  const Field empty = {{line.end, line.end}, false};
  size_t      count = 0, filled = 0;
  Field       beyond;

  for (Field *field = most ? fields : &beyond; NextField(&line, delimiter, field); field = count < most ? fields + count : &beyond) {
    count++;
    if (!IsEmpty(*field)) filled = count;
  }
  for (; count < most; count++) fields[count] = empty;
  return filled;
}
