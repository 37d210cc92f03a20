/* DIMACS graphs: "p PROBLEM nodes edges", then "e" and the ends of an edge or "a" and those of an arc, perhaps with a weight. */
#include "program/io/formats/reader.h"

static PetscErrorCode NextLine(Reader *reader, Span *line, Field field[5], size_t *count)
{
  PetscFunctionBeginUser;
  do {
    PetscCall(ReaderNextLine(reader, line));
    *count = SplitFields(*line, ' ', 5, field);
  } while (line->begin && SpanStarts(field[0].text, "c") && !(reader->text.keep && reader->text.next > TEXT_PROBE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeDimacs(Reader *reader, bool *found)
{
  Span   line;
  Field  field[5];
  size_t count;
  Count  number;

  PetscFunctionBeginUser;
  PetscCall(NextLine(reader, &line, field, &count));
  *found = count == 4 && SpanIs(field[0].text, "p") && SpanIsAny(field[1].text, "edge edges col sp max min asn cnf") && ParseNatural(field[2].text, &number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  size_t width; /* of the first line of an edge */
  bool   weighted;
} Tally;

static PetscErrorCode ReadLinks(Reader *reader, void *context)
{
  const Facts *facts = &reader->facts;
  Tally       *tally = context;
  Text        *text  = &reader->text;
  Span         line;
  Field        field[5];
  size_t       count;

  PetscFunctionBeginUser;
  for (;;) {
    const char *letter = facts->undirected ? "e" : "a";
    Entry       edge   = {.value = 1};

    PetscCall(NextLine(reader, &line, field, &count));
    if (!line.begin) break;
    if (SpanIsAny(field[0].text, "n v d x")) continue; /* of nodes, and of how the graph was made */
    LineCheck(SpanIs(field[0].text, letter) && (tally->width ? count == tally->width : count == 3 || count == 4), text, "expected '%s node node%s', found '%s'", letter,
              tally->width == 3 ? "" : " weight", Show(line).text);
    tally->width = count;
    PetscCall(ReaderIndex(reader, field[1].text, facts->rows, &edge.row));
    PetscCall(ReaderIndex(reader, field[2].text, facts->rows, &edge.column));
    if (count == 4) PetscCall(ReaderValue(reader, field[3].text, &edge.value));
    LineCheck(edge.value >= 0, text, "the weight %s is negative", Show(field[3].text).text);
    PetscCall(ReaderAdd(reader, edge.row, edge.column, edge.value));
    tally->weighted |= edge.value != 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Join(void *sum, const void *part)
{
  Tally       *tally = sum;
  const Tally *next  = part;

  if (!tally->width) tally->width = next->width;
  tally->weighted |= next->weighted;
  return !next->width || next->width == tally->width;
}

const Body DimacsBody = {.size = sizeof(Tally), .read = ReadLinks, .join = Join};

PetscErrorCode ReadDimacs(Reader *reader)
{
  Facts *facts = &reader->facts;
  Text  *text  = &reader->text;
  Tally  tally = {0};
  Span   line;
  Field  field[5];
  size_t count;
  Count  promised;
  bool   lengths;

  PetscFunctionBeginUser;
  PetscCall(NextLine(reader, &line, field, &count));
  LineCheck(!SpanIsAny(field[1].text, "min asn cnf"), text, "this DIMACS file holds a '%s' problem; only graphs are read: edge, col, sp and max", Show(field[1].text).text);
  lengths           = SpanIs(field[1].text, "sp");
  facts->undirected = !lengths && !SpanIs(field[1].text, "max");
  facts->kind       = KIND_GRAPH;
  facts->first      = 1;
  PetscCall(ReaderSize(reader, field[2].text, &facts->rows));
  PetscCall(ReaderPromise(reader, field[3].text, 3, &promised));
  facts->columns = facts->rows;
  PetscCall(ReadBody(reader, &DimacsBody, &tally));
  if (!facts->undirected || reader->total != 2 * promised) PetscCall(ReaderCheckCount(reader, promised, reader->total, "edges")); /* some list each edge twice, and count it once */
  FileCheck(!lengths || !tally.weighted || reader->options->table.weights || reader->options->kind || reader->options->use == USE_COPY, text,
            "the arcs have lengths; give -weights resistances if a longer arc is a weaker link, or -weights conductances to take the numbers as weights");
  PetscFunctionReturn(PETSC_SUCCESS);
}
