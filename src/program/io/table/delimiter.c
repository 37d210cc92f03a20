/* Finds what separates the cells of a table. */
#include "program/io/table/table.h"
#include "program/io/table/words.h"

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

enum {
  FIRST_CELLS = 6 /* of each line, which are compared */
};

/* What speaks for a delimiter: a header of source and target, lines with numbers, and lines with a name that another column has too. */
typedef struct {
  bool header;
  int  numeric, fractional, recurring, regular;
} Merit;

static Merit MeasureMerit(const Sample *sample, char delimiter)
{
  Field cell[SAMPLE_LINES][FIRST_CELLS];
  Shape shape[SAMPLE_LINES];
  Merit merit = {0};

  for (int k = 0; k < sample->count; k++) {
    (void)SplitFields(sample->line[k], delimiter, FIRST_CELLS, cell[k]);
    MeasureLine(sample->line[k], delimiter, &shape[k]);
  }
  for (int k = 0; k < sample->count; k++) {
    bool recurs = false;

    for (int a = 0; a < FIRST_CELLS; a++) {
      if (!IsWord(cell[k][a]) || strspn(cell[k][a].text.begin, "0123456789.,;|+-% ") >= SpanLength(cell[k][a].text)) continue;
      for (int b = 0; b < FIRST_CELLS; b++) {
        merit.header |= k + 1 < sample->count && shape[k].cells == shape[k + 1].cells && !shape[k].numbers && b == a + 1 && HeadingEnds(cell[k][a].text, cell[k][b].text).certain;
        for (int j = 0; j < sample->count && b != a; j++) recurs |= SpanEqual(cell[k][a].text, cell[j][b].text);
      }
    }
    merit.numeric += shape[k].numbers > 0;
    merit.fractional += shape[k].fractions > 0;
    merit.recurring += recurs;
    merit.regular += shape[k].cells == shape[sample->count / 2].cells;
  }
  return merit;
}

/* Names may hold a mark that usually separates. The next mark takes over only where it makes more sense of the cells. */
static bool IsBetter(Merit next, Merit best)
{
  if (next.regular < best.regular || best.header) return false;
  if (next.header || (next.fractional && !best.numeric && !best.recurring)) return true;
  return 2 * next.recurring >= next.regular && next.recurring >= best.recurring && (best.recurring ? next.numeric > 2 * best.numeric : next.numeric >= best.numeric);
}

char ChooseDelimiter(const Reader *reader)
{
  const Sample *sample = &reader->sample;
  char          chosen = 0;
  Merit         best   = {0};

  if (DeclaresDelimiter(sample->line[0])) return sample->line[0].begin[4];
  if (SpanFind(sample->line[sample->count - 1], " {")) return ' '; /* NetworkX */
  if (Splits(sample, '\t')) return TabsOnlyAlign(sample) ? ' ' : '\t';
  for (const char *c = ";|, "; *c; c++) {
    Merit merit;

    if (*c != ' ' && !Splits(sample, *c)) continue;
    merit = MeasureMerit(sample, *c);
    if (chosen && (!IsBetter(merit, best) || (*c == ' ' && 2 * best.numeric > sample->count))) continue;
    chosen = *c;
    best   = merit;
  }
  return chosen;
}
