/* Weighs a dense matrix against the lists that a table could be, and hands it to the reader of the winner. */
#include "program/io/table/dense.h"
#include "program/io/table/list.h"

static PetscErrorCode SetDelimiter(Reader *reader)
{
  static const struct {
    const char *words;
    char        mark;
  } named[]         = {{"tab \\t", '\t'}, {"space blank", ' '}, {"comma", ','}, {"semicolon", ';'}};
  const char *given = reader->options->table.delimiter;

  PetscFunctionBeginUser;
  reader->delimiter = (char)(!given ? ChooseDelimiter(reader) : strlen(given) == 1 && strchr(",;|:\t !$&*/=>@\\^_~", *given) ? *given : 0);
  for (size_t k = 0; given && k < PETSC_STATIC_ARRAY_LENGTH(named); k++)
    if (SpanIsAny(SpanOf(given), named[k].words)) reader->delimiter = named[k].mark;
  FileCheck(reader->delimiter, &reader->text, "-delimiter takes tab, space or one mark that is no part of a number, not '%s'", Show(SpanOf(given ? given : "")).text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two or three lines of as many numbers, perhaps under a line that counts the columns, seen as a matrix and as a list. */
typedef struct {
  bool stochastic, symmetric;
  bool weighted, connected, simple; /* no weight is 0; the edges hang together; none is a loop or repeated */
  bool numbered, sorted;            /* the nodes count from 0 or 1 without a gap; the sources ascend, and no edge returns */
  bool fractions;
  bool ascending, counting; /* the first line, as a header would be; from 0 or 1 */
} Square;

static Square JudgeSquare(const Reader *reader, const Table *table)
{
  const int n = (int)table->width, rows = table->rows, top = rows - n;
  Square    square  = {true, true, true, true, true, true, true, false, false, false};
  double    a[4][3] = {{0}}, least = INFINITY, most = 0;
  bool      columns = true;
  int       nodes = 0, reached = 1;

  for (int i = 0; i < rows; i++)
    for (int j = 0; j < n; j++) square.weighted &= CellValue(SampleCell(reader, table, table->data + i, (size_t)j), &a[i][j]) && (j < 2 || a[i][j] > 0);
  for (int i = 0; i < n; i++) {
    const double sum = a[top + i][0] + a[top + i][1] + a[top + i][2], down = a[top][i] + a[top + 1][i] + a[top + 2][i];

    square.stochastic &= sum == 1 || sum == 100 || (sum == 0 && a[top + i][i] != 0);
    columns &= down == 1 || down == 100;
    for (int j = 0; j < n; j++) square.symmetric &= a[top + i][j] == a[top + j][i];
  }
  for (int k = 0; k < 2 * rows; k++) {
    const double node = a[k / 2][k % 2];
    bool         seen = false;

    for (int j = 0; j < k; j++) seen |= a[j / 2][j % 2] == node;
    nodes += !seen;
    least = PetscMin(least, node);
    most  = PetscMax(most, node);
  }
  for (int i = 0; i < rows; i++) {
    square.simple &= a[i][0] != a[i][1];
    square.fractions |= a[i][2] != floor(a[i][2]);
    for (int j = 0; j < i; j++) {
      square.simple &= a[i][0] != a[j][0] || a[i][1] != a[j][1];
      square.sorted &= a[i][0] >= a[j][0] && (a[i][0] != a[j][1] || a[i][1] != a[j][0]);
    }
  }
  for (int k = 0; k < rows * rows * rows; k++) {
    const int i = k % rows, j = k / rows % rows;

    if (reached >> j & 1 && (a[i][0] == a[j][0] || a[i][0] == a[j][1] || a[i][1] == a[j][0] || a[i][1] == a[j][1])) reached |= 1 << i;
  }
  square.stochastic |= columns;
  square.ascending = a[0][0] < a[0][1] && (n == 2 || (a[0][1] < a[0][2] && !square.fractions));
  square.counting  = a[0][0] <= 1 && a[0][1] == a[0][0] + 1 && (n == 2 || a[0][2] == a[0][1] + 1);
  square.connected = reached == (1 << rows) - 1;
  square.numbered  = least <= 1 && most - least + 1 == nodes;
  return square;
}

/* The evidence for a matrix where the first two of two or three columns could be nodes. BY_CUSTOM is a tie with the list. */
static int WeighNarrow(const Reader *reader, const Table *table, const Columns *columns)
{
  const InputOptions *options = reader->options;
  const size_t        rows    = (size_t)table->rows;
  const bool          network = options->use == USE_SYSTEM || options->use == USE_NETWORK || options->undirected;
  Square              square;
  bool                tidy;

  if (columns->column[table->margin + 1].words || rows > table->width + 1) return 0;
  if (table->shape[table->data].text_end == table->margin + 1) {
    const bool corner = rows >= 3 && !table->shape[table->data].fractions && NamedInLine(reader, table, table->data, SampleCell(reader, table, table->data + 1, 0), 1) &&
                        NamedInLine(reader, table, table->data, SampleCell(reader, table, table->data + 2, 0), 1);

    return table->width == 3 && (corner || (rows == 2 && table->shape[table->data + 1].texts)) ? BY_HINT : 0;
  }
  if (rows < table->width || (rows > table->width && table->header >= 0)) return 0;
  if (SpanFind(reader->sample.comments, "directed") || SpanFind(reader->sample.comments, "edge")) return 0;
  square = JudgeSquare(reader, table);
  tidy   = square.weighted && square.simple && square.numbered;
  if (rows > table->width && !square.counting) return square.ascending && !(square.weighted && square.connected) && !network ? BY_CUSTOM : 0;
  if (square.stochastic) return BY_SUMS;
  if (rows > table->width) return (tidy && square.connected && (square.sorted || !options->kind)) || square.fractions || (network && !square.symmetric) ? 0 : BY_CUSTOM;
  if (square.symmetric) return tidy ? BY_CUSTOM : BY_HINT;
  if (square.weighted && ((network && square.simple) || (square.fractions && square.connected))) return 0;
  if (table->header >= 0) return square.connected ? BY_CUSTOM : BY_HINT;
  /* A matrix of counts or rates would need -kind, and hardly ever reads as a well-ordered list. */
  return tidy && square.sorted && square.connected && rows == 3 && !options->kind ? 0 : BY_CUSTOM;
}

static int WeighDense(const Reader *reader, const Table *table, const Columns *columns)
{
  const Column *first = &columns->column[PetscMin(table->margin, EDGE_COLUMNS - 2)];

  if (table->header >= 0 && LabelColumn(reader, table) != NO_COLUMN) return BY_LABELS;
  if (columns->graph) return 0;
  if (table->width >= 2 && table->width <= 3 && first[0].nodes && first[1].nodes) return WeighNarrow(reader, table, columns);
  return columns->may_be_square ? BY_CUSTOM : 0;
}

PetscErrorCode ReadTable(Reader *reader)
{
  const char *given    = reader->options->table.columns;
  Format     *format   = &reader->facts.format;
  Table       table    = {0};
  Readings    readings = {0};
  Columns     columns;
  ListReading list;

  PetscFunctionBeginUser;
  FileCheck(!given || *format != FORMAT_DENSE, &reader->text, "-columns is for a list, and cannot go with -format dense");
  PetscCall(SetDelimiter(reader));
  FrameTable(reader, &table);
  FileCheck(table.width > 1 || table.shape[table.typical].numbers, &reader->text, "found neither numbers nor columns in '%s'; if this is a table, give -delimiter",
            Show(reader->sample.line[table.typical]).text);
  ProfileColumns(reader, &table, &columns);
  if (!given) {
    const int dense = *format == FORMAT_EDGES ? 0 : *format == FORMAT_DENSE ? BY_OPTION : WeighDense(reader, &table, &columns);

    Propose(&readings, dense, NO_COLUMN, NO_COLUMN, "a dense matrix (-format dense)");
    ProposeEnds(reader, &table, &columns, &readings);
    PetscCall(Decide(reader, &readings, "these lines could be"));
  }
  *format = given || (readings.count && readings.best[0].choice[0] != NO_COLUMN) ? FORMAT_EDGES : FORMAT_DENSE;
  if (*format == FORMAT_EDGES) {
    PetscCall(DecideList(reader, &table, &columns, readings.best[0].choice, &list));
    PetscCall(ReadEdges(reader, &table, &list));
  } else {
    if (table.keyed) {
      table = (Table){0};
      FrameTable(reader, &table);
    }
    PetscCall(ReadDense(reader, &table));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
