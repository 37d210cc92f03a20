/*
  METIS graphs: "nodes edges [format [weights of a node]]", then a line of neighbours for each node. The file has no mark of its own.
  What tells it from a table is that the lines agree with each other, so one scan serves both to recognise and to read it.
*/
#include "program/io/formats/reader.h"

enum {
  TRACKED   = 1 << 20, /* nodes whose lines are compared one by one; all others are compared in one sum */
  CONVINCED = 8,       /* edges found at both ends, which no table has by chance */
  FEW_NODES = 4
};

typedef struct {
  Reader   *reader;
  bool      probing;
  Count     nodes, edges, skipped; /* the last: fields at the start of a line */
  bool      weighted, counts_only; /* the second: the header has no format */
  Count     node, ends, matched;   /* so far */
  size_t    narrowest, widest;
  uint64_t *owed;              /* for each node, the sum of the hashes of the edges that its line has to list */
  bool      finished, reading; /* the second: an error now is one of the file, whatever its format */
} Scan;

static uint64_t Hash(Count low, Count high, double weight)
{
  uint64_t part[3] = {(uint64_t)low, (uint64_t)high, 0}, hash = 0;

  memcpy(&part[2], &weight, sizeof(weight));
  for (int k = 0; k < 3; k++) {
    hash = (hash ^ part[k]) * 0x9e3779b97f4a7c15U;
    hash = (hash ^ hash >> 32) * 0xbf58476d1ce4e5b9U;
    hash ^= hash >> 29;
  }
  return hash;
}

static uint64_t *Owed(const Scan *scan, Count node)
{
  return &scan->owed[node < TRACKED ? node : 0];
}

static PetscErrorCode ReadHeader(Scan *scan)
{
  Reader *reader = scan->reader;
  Span    line;
  Field   field[4];
  size_t  count;
  Count   format = 0, constraints = 1;

  PetscFunctionBeginUser;
  scan->reading = true;
  PetscCall(ReaderNextLine(reader, &line));
  scan->reading = false;
  count         = SplitFields(line, ' ', 4, field);
  LineCheck(count >= 2 && count <= 4 && ParseNatural(field[0].text, &scan->nodes) && scan->nodes && ParseNatural(field[1].text, &scan->edges) &&
                (count < 3 || ParseNatural(field[2].text, &format)) && (count < 4 || ParseNatural(field[3].text, &constraints)) && format <= 111 && format % 10 <= 1 &&
                format / 10 % 10 <= 1,
            &reader->text, "expected METIS's 'nodes edges [format [weights]]', found '%s'", Show(line).text);
  LineCheck(scan->nodes < PETSC_INT_MAX, &reader->text, "%lld nodes are more than this PETSc's limit of %lld", scan->nodes, (Count)PETSC_INT_MAX - 1);
  scan->counts_only = count == 2;
  scan->weighted    = format % 10;
  scan->skipped     = format / 100 + format / 10 % 10 * PetscMax(constraints, 1);
  PetscCall(PetscCalloc1(PetscMin(scan->nodes + 1, TRACKED), &scan->owed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNode(const Scan *scan, Count node, Count line)
{
  PetscFunctionBeginUser;
  Require(node >= TRACKED || !scan->owed[node], PETSC_COMM_SELF, scan->reader->text.name, line,
          "node %lld of this METIS graph and the nodes before it do not list each other alike; each edge must stand at both ends, with one weight", node);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNeighbours(Scan *scan, Span line)
{
  Reader     *reader = scan->reader;
  const Text *text   = &reader->text;
  const Count node   = scan->node;
  Count       back   = 0, neighbour;
  size_t      fields = 0;
  Field       field;
  double      weight = 1;

  PetscFunctionBeginUser;
  LineCheck(node <= scan->nodes, text, "there are more lines than the %lld nodes of this METIS graph; an empty line is a node too", scan->nodes);
  for (; (Count)fields < scan->skipped; fields++) LineCheck(NextField(&line, ' ', &field) && ParseNatural(field.text, &neighbour), text, "node %lld lacks its own weights", node);
  for (; NextField(&line, ' ', &field); fields += 1 + (size_t)scan->weighted) {
    LineCheck(ParseNatural(field.text, &neighbour) && neighbour >= 1 && neighbour <= scan->nodes && neighbour != node, text,
              "'%s' cannot be a neighbour of node %lld in a METIS graph of %lld nodes", Show(field.text).text, node, scan->nodes);
    if (scan->weighted)
      LineCheck(NextField(&line, ' ', &field) && ParseNumber(field.text, &weight) && weight >= 0, text, "the edge from node %lld to %lld has no weight, or a negative one", node,
                neighbour);
    if (neighbour > node) *Owed(scan, neighbour) += Hash(node, neighbour, weight);
    else *Owed(scan, node) -= Hash(neighbour, node, weight);
    back += neighbour < node;
    scan->ends++;
    if (!scan->probing) PetscCall(ReaderAdd(reader, (PetscInt)node - 1, (PetscInt)neighbour - 1, weight));
  }
  PetscCall(CheckNode(scan, node, text->line));
  scan->matched += node < TRACKED ? back : 0;
  scan->narrowest = PetscMin(scan->narrowest, fields);
  scan->widest    = PetscMax(scan->widest, fields);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Empty lines at the end may have been trimmed: the count of the edges shows whether anything else is missing. */
static PetscErrorCode ScanGraph(void *context)
{
  Scan *scan = context;
  Text *text = &scan->reader->text;

  PetscFunctionBeginUser;
  PetscCall(ReadHeader(scan));
  for (;;) {
    Count before = text->line;
    Span  line;

    if (scan->probing && text->next > TEXT_PROBE) PetscFunctionReturn(PETSC_SUCCESS);
    scan->reading = true;
    PetscCall(TextNextLine(text, &line));
    scan->reading = false;
    while (++before < text->line + !line.begin && scan->node < scan->nodes) PetscCall(CheckNode(scan, ++scan->node, before));
    if (!line.begin) break;
    if (!IsDigit(*line.begin) && IsComment(line)) continue;
    scan->node++;
    PetscCall(ReadNeighbours(scan, line));
  }
  scan->finished = true;
  LineCheck(scan->ends == 2 * scan->edges, text, "the %lld edges of this METIS graph have %lld ends, but the lines list %lld; it is truncated, or the header is wrong", scan->edges,
            2 * scan->edges, scan->ends);
  for (Count node = scan->node + 1; node <= PetscMin(scan->nodes, TRACKED); node++) PetscCall(CheckNode(scan, node, text->line));
  FileCheck(!scan->owed[0], text, "not every edge of this METIS graph stands at both ends, with one weight");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ProbeMetis(Reader *reader, bool *found)
{
  Scan    scan = {.reader = reader, .probing = true, .narrowest = SIZE_MAX};
  Failure fault;
  bool    sound, whole;

  PetscFunctionBeginUser;
  PetscCall(Attempt(ScanGraph, &scan, &fault));
  PetscCall(PetscFree(scan.owed));
  Require(!scan.reading, PETSC_COMM_SELF, NULL, 0, "%s", fault.text);
  sound = !fault.text[0];
  /* Nodes without lines are believed only where the lines are of different lengths, which no table has. */
  whole  = sound && scan.finished && scan.node == scan.nodes && scan.matched;
  *found = whole || scan.matched >= CONVINCED || ((sound || scan.finished || scan.matched) && scan.narrowest < scan.widest);
  FileCheck(!whole || scan.nodes > FEW_NODES || !scan.counts_only || scan.narrowest != 2 || scan.widest != 2, &reader->text,
            "this could be a METIS graph or an edge list; give -format metis, or -format edges with -header yes or no");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadMetis(Reader *reader)
{
  Scan           scan = {.reader = reader};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  reader->facts.first      = 1;
  reader->facts.kind       = KIND_GRAPH;
  reader->facts.undirected = true;
  code                     = ScanGraph(&scan);
  PetscCall(PetscFree(scan.owed));
  PetscCall(code);
  reader->facts.rows = reader->facts.columns = (PetscInt)scan.nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}
