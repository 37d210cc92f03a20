/* Tells a dense matrix from an edge list. */
#include "program/io/table/table.h"

/* Whether the first two cells of a line could be nodes. */
static bool HasNodes(const Reader *reader, const Table *table, int line)
{
  for (size_t column = 0; column < 2; column++) {
    const Field cell = SampleCell(reader, table, line, column);
    double      value;

    if (IsEmpty(cell) || (CellValue(cell, &value) && (value < 0 || value != floor(value)))) return false;
  }
  return true;
}

/* Two or three lines of as many numbers can be read either way. */
typedef struct {
  bool stochastic, symmetric;
  bool graph;    /* as edges they have weights, join different nodes and share some */
  bool numbered; /* and those nodes are counted from 0 or 1 */
} Square;

static Square JudgeSquare(const Reader *reader, const Table *table, int first)
{
  const int n       = (int)table->width;
  Square    square  = {true, true, true, true};
  double    a[3][3] = {{0}}, least = INFINITY, most = 0;
  bool      columns = true;
  int       repeats = 0;

  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) square.graph &= CellValue(SampleCell(reader, table, first + i, (size_t)j), &a[i][j]);
  for (int i = 0; i < n; i++) {
    const double sum = a[i][0] + a[i][1] + a[i][2];

    square.stochastic &= sum == 1 || sum == 100 || (sum == 0 && a[i][i] != 0);
    columns &= a[0][i] + a[1][i] + a[2][i] == 1;
    for (int j = 0; j < n; j++) square.symmetric &= a[i][j] == a[j][i];
    square.graph &= a[i][0] != a[i][1] && (n == 2 || a[i][2] > 0);
    for (int j = 0; j < i; j++) repeats += a[i][0] == a[j][0] || a[i][0] == a[j][1] || a[i][1] == a[j][0] || a[i][1] == a[j][1];
    least = PetscMin(least, PetscMin(a[i][0], a[i][1]));
    most  = PetscMax(most, PetscMax(a[i][0], a[i][1]));
  }
  square.stochastic |= columns;
  square.numbered = square.graph && least <= 1 && most <= least + n;
  square.graph &= n == 3 && repeats >= 2;
  return square;
}

static Format GuessEdges(const Reader *reader)
{
  Warn(PETSC_COMM_SELF, reader->text.name, "these few lines are taken for an edge list; -format dense reads them as a matrix");
  return FORMAT_EDGES;
}

/* Two or three columns on at most four lines, each of which could be an edge. */
static Format ChooseForFewLines(const Reader *reader, const Table *table)
{
  const Shape *first = &table->shape[table->data];
  const int    width = (int)table->width, rows = table->rows, data = table->data;
  const bool   told = reader->options->kind != KIND_UNKNOWN; /* as a dense matrix of counts would need */
  Square       square;
  double       value;

  if (rows == width + 1) {
    for (int k = 1; k < width; k++)
      if (table->header >= 0 || !CellValue(SampleCell(reader, table, data, (size_t)k), &value) || (value != k && value != k + 1)) return FORMAT_EDGES;
    square = JudgeSquare(reader, table, data + 1);
    return square.stochastic ? FORMAT_DENSE : square.numbered ? FORMAT_EDGES : told ? FORMAT_UNKNOWN : GuessEdges(reader);
  }
  if (first->text_end == table->margin + 1) {
    const bool corner = rows == 3 && !first->fractions && NamedInLine(reader, table, data, SampleCell(reader, table, data + 1, 0), 1) &&
                        NamedInLine(reader, table, data, SampleCell(reader, table, data + 2, 0), 1);

    return width == 3 && (corner || (rows == 2 && table->shape[data + 1].texts)) ? FORMAT_DENSE : FORMAT_EDGES;
  }
  if (rows < width || SpanFind(reader->sample.comments, "directed") || SpanFind(reader->sample.comments, "edge")) return FORMAT_EDGES;
  square = JudgeSquare(reader, table, data);
  if (square.stochastic || (square.symmetric && !square.numbered)) return FORMAT_DENSE;
  return !square.symmetric && (told ? square.numbered && table->header < 0 : square.numbered || square.graph) ? GuessEdges(reader) : FORMAT_UNKNOWN;
}

Format ChooseFormat(const Reader *reader, const Table *table)
{
  const Shape *typical  = &table->shape[table->typical];
  const Span   comments = reader->sample.comments;
  const size_t rows     = (size_t)table->rows;
  size_t       pairs    = 0;
  bool         named    = false;

  if (typical->text_end == table->margin + 2 && typical->texts == 2) return FORMAT_EDGES;
  if (SpanStarts(comments, "% sym") || SpanStarts(comments, "% asym") || SpanStarts(comments, "% bip") || SpanStarts(SampleCell(reader, table, table->typical, 2).text, "{"))
    return FORMAT_EDGES;
  if (table->width > 3 || table->width < 2) return FORMAT_DENSE;
  if (table->header >= 0 && rows <= table->width && (table->shape[table->header].begin > table->margin || HeaderNamesRows(reader, table))) return FORMAT_DENSE;
  for (int k = table->data; k < reader->sample.count; k++) {
    pairs += table->shape[k].numbers && HasNodes(reader, table, k);
    named |= table->shape[k].numbers && table->shape[k].text_end == table->margin + 2;
  }
  if (rows > table->width + 1) return rows > typical->cells + 1 || (pairs == rows && typical->cells <= 8) ? FORMAT_EDGES : FORMAT_DENSE;
  return pairs < rows ? FORMAT_DENSE : named ? FORMAT_EDGES : ChooseForFewLines(reader, table);
}
