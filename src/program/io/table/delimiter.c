/* Finds what separates the cells of a table. */
#include "program/io/table/table.h"

/* Whether blanks are what really separates the cells of this line, as in "0,5 0,5" and "1 2<tab>0.5". */
static bool BlanksSeparate(Span line, char delimiter)
{
  Field  field, part[2];
  size_t count = 0;
  double value;

  while (delimiter == '\t' && NextField(&line, '\t', &field))
    if (SplitFields(field.text, ' ', 2, part) > 1 && !field.quoted && ParseNumber(part[0].text, &value) && ParseNumber(part[1].text, &value)) return true;
  for (; delimiter == ',' && NextField(&line, ' ', &field); count++)
    if (!field.quoted && SpanFind(field.text, ",") && !CellValue(field, &value)) return false;
  return count > 1;
}

static bool Splits(const Sample *sample, char delimiter)
{
  int  split = 0, against = 0;
  bool last = false;

  for (int k = 0; k < sample->count; k++) {
    Shape shape, blank;

    MeasureLine(sample->line[k], delimiter, &shape);
    MeasureLine(sample->line[k], ' ', &blank);
    last = shape.cells > 1 && !BlanksSeparate(sample->line[k], delimiter);
    split += last;
    against += !last && (shape.cells > 1 || blank.numbers > 1);
  }
  return split > against && (last || split > 1);
}

/* Tabs that only align the columns leave the same cells empty on every line. */
static bool TabsOnlyAlign(const Sample *sample)
{
  Shape first = {0};

  for (int k = 0; k < sample->count; k++) {
    Span  a = sample->line[k], b = sample->line[sample->count - 1];
    Field cell, other;
    Shape shape, blank;

    MeasureLine(a, '\t', &shape);
    MeasureLine(a, ' ', &blank);
    if (!shape.numbers) continue;
    if (blank.cells != shape.numbers + shape.texts) return false;
    if (!first.cells) first = shape;
    while (shape.cells == first.cells && NextField(&a, '\t', &cell) && NextField(&b, '\t', &other))
      if (IsEmpty(cell) != IsEmpty(other)) return false;
  }
  return first.cells > first.numbers + first.texts;
}

bool DeclaresDelimiter(Span line)
{
  return SpanLength(line) >= 5 && SpanStarts(line, "sep=") && strchr(",;\t|", line.begin[4]);
}

char ChooseDelimiter(const Reader *reader)
{
  const Sample *sample = &reader->sample;

  if (DeclaresDelimiter(sample->line[0])) return sample->line[0].begin[4];
  if (SpanFind(sample->line[sample->count - 1], " {")) return ' '; /* NetworkX */
  if (Splits(sample, '\t')) return TabsOnlyAlign(sample) ? ' ' : '\t';
  for (const char *c = ";|,"; *c; c++)
    if (Splits(sample, *c)) return *c;
  return ' ';
}
