/* The lines of a list, under a reading that is decided, and what its comments and first line promise. */
#include "program/io/table/edges.h"

/* The direction, and the number of edges where SNAP or KONECT state it (else -1). */
static PetscErrorCode ReadComments(Reader *reader, Count *promised)
{
  const Span  comments = reader->sample.comments;
  const char *directed = SpanFind(comments, "directed"), *nodes = SpanFind(comments, "# nodes: "), *edges = SpanFind(comments, " edges: "), *second = SpanFind(comments, "\n% ");
  const bool  konect = SpanStarts(comments, "% sym") || SpanStarts(comments, "% asym");

  PetscFunctionBeginUser;
  FileCheck(!SpanStarts(comments, "% bip "), &reader->text, "the graph is bipartite, and numbers its two sides alike; give the nodes of one side other ids");
  reader->facts.undirected |=
      SpanStarts(comments, "% sym ") || SpanStarts(comments, "% sym\n") || (directed && directed - comments.begin >= 2 && SpanStarts((Span){directed - 2, comments.end}, "un"));
  *promised = -1;
  if (nodes && edges > nodes && IsDigit(edges[8])) *promised = strtoll(edges + 8, NULL, 10);
  if (konect && second && IsDigit(second[3])) *promised = strtoll(second + 3, NULL, 10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AttributeWeight(Reader *reader, Span line, double *weight)
{
  const char *key = SpanFind(line, "'weight':");
  Span        value;

  PetscFunctionBeginUser;
  LineCheck(Trim(line).end[-1] == '}', &reader->text, "expected 'source target {attributes}', found '%s'", Show(line).text);
  if (!key) PetscFunctionReturn(PETSC_SUCCESS);
  value = (Span){key + 9, key + 9 + strcspn(key + 9, ",}")};
  PetscCall(ReaderValue(reader, Trim(value), weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A phrase in a cell of its own, or one like "Source: ...", that no other delimiter would make an edge of. */
static bool IsNote(const Reader *reader, const ListReading *reading, Span line)
{
  Shape shape;
  Field first;

  MeasureLine(line, reader->delimiter, &shape);
  (void)SplitFields(Trim(line), ' ', 1, &first);
  if (SpanLength(first.text) > 2 && first.text.end[-1] == ':' && shape.end != reading->columns) return true;
  if (shape.texts != 1 || shape.numbers || !SpanFind(Trim(line), " ")) return false;
  for (const char *c = ",;|\t "; *c; c++) {
    MeasureLine(line, *c, &shape);
    if (*c != reader->delimiter && shape.end == reading->columns && (reading->weight == NO_COLUMN || shape.text_end < shape.end)) return false;
  }
  return true;
}

static bool IsTotal(const ListReading *reading, const Field cell[])
{
  const Field source = cell[reading->source], target = cell[reading->target];

  if (reading->totals && (IsTotalWord(source.text) || IsTotalWord(target.text))) return true;
  return (IsEmpty(source) || IsEmpty(target)) && (IsEmpty(source) || IsTotalWord(source.text)) && (IsEmpty(target) || IsTotalWord(target.text)) &&
         (!IsEmpty(source) || !IsEmpty(target) || IsTotalWord(cell[0].text));
}

/* Whether the line is a comment, a total, the header again or a note. */
static PetscErrorCode PassOver(Reader *reader, EdgeList *list, Span line, const Field cell[], size_t count, bool *passed)
{
  const ListReading *reading = list->reading;

  PetscFunctionBeginUser;
  *passed = true;
  if (IsComment(line))
    LineCheck(!list->named || count != reading->columns || SpanLength(cell[0].text) < 2 || IsBlank(cell[0].text.begin[1]), &reader->text,
              "'%s' could be a comment or a node; put a blank after the mark of a comment, or quote the name", Show(cell[0].text).text);
  else if (IsTotal(reading, cell)) list->totals++;
  else if (reading->heading[0].text[0] && SpanEqual(cell[reading->source].text, SpanOf(reading->heading[0].text)) &&
           SpanEqual(cell[reading->target].text, SpanOf(reading->heading[1].text)) && (reading->weight == NO_COLUMN || IsWord(cell[reading->weight])))
    list->headers++;
  else if (count != reading->columns && IsNote(reader, reading, line)) {
    PartCheck(false, &reader->text, "this may be a note");
    if (!list->first_note) list->note = Show(line);
    if (!list->first_note) list->first_note = reader->text.line;
  } else *passed = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEdge(Reader *reader, EdgeList *list, Span line)
{
  const ListReading *reading = list->reading;
  Field              cell[EDGE_COLUMNS + 1];
  const size_t       columns = reading->columns, count = SplitFields(line, reader->delimiter, columns + 1, cell);
  PetscInt           source, target;
  double             weight = 1;
  bool               passed = true;

  PetscFunctionBeginUser;
  if (count && !IsRule(line)) PetscCall(PassOver(reader, list, line, cell, count, &passed));
  if (passed) PetscFunctionReturn(PETSC_SUCCESS);
  LineCheck(count > columns
                ? reading->extra || SpanStarts(cell[columns].text, "#") ||
                      (reading->remarks && (reader->delimiter == ' ' ? IsWord(cell[columns - 1]) || IsWord(cell[columns]) : IsWord(cell[columns]) || IsEmpty(cell[columns])))
                : count >= reading->least,
            &reader->text, "expected the %d columns of this edge list, found '%s'", (int)columns, Show(line).text);
  PetscCall(AddNode(reader, list, cell[reading->source], &source));
  PetscCall(AddNode(reader, list, cell[reading->target], &target));
  if (reading->attributes) PetscCall(AttributeWeight(reader, line, &weight));
  else if (reading->weight != NO_COLUMN) PetscCall(ReaderValue(reader, cell[reading->weight].text, &weight));
  LineCheck(!reading->reciprocal || weight > 1e-300, &reader->text, "a resistance must be positive; for a short circuit, give the two nodes one name");
  LineCheck(weight >= 0 || (reader->options->kind != KIND_UNKNOWN && reader->options->kind != KIND_GRAPH) || reader->facts.kind != KIND_GRAPH, &reader->text,
            "the weight is negative; if these are the entries of a generator or Laplacian, give -kind");
  PetscCall(ReaderAdd(reader, source, target, reading->reciprocal ? 1 / weight : weight));
  MarginsAdd(&list->margins, source + 1 == list->total_node, target + 1 == list->total_node, weight);
  list->last_edge = PetscMax(list->last_edge, reader->text.line);
  if (!list->edges++) list->starts_with_words = list->named == 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWaiting(Reader *reader, EdgeList *list)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < list->waiting; k++) {
    PetscInt source, target;

    PetscCall(NodeOfId(reader, list->queue[k].id[0], &source));
    PetscCall(NodeOfId(reader, list->queue[k].id[1], &target));
    PetscCall(ReaderAdd(reader, source, target, list->queue[k].weight));
  }
  list->waiting = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Expect(Reader *reader, const Count id[2], size_t most)
{
  const size_t known = reader->id_capacity;

  PetscFunctionBeginUser;
  if (reader->text.partial) {
    for (int k = 0; k < 2; k++) IdsPrefetch(&reader->ids, id[k]);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (most >= known) {
    PetscCall(Reserve(reader->node_of_id, reader->id_capacity, most + 1));
    PetscCall(PetscArrayzero(reader->node_of_id + known, reader->id_capacity - known));
  }

#if defined(__GNUC__)
  for (int k = 0; k < 2; k++) __builtin_prefetch(reader->node_of_id + id[k]);
#endif

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Plain edges between small ids wait in a queue, while their places in the table of ids are fetched from memory. */
static PetscErrorCode AddLine(Reader *reader, EdgeList *list, Span line)
{
  const ListReading *reading  = list->reading;
  const bool         weighted = reading->weight != NO_COLUMN;
  const bool         plain    = reading->source == 0 && reading->target == 1 && reading->columns == 2 + (size_t)weighted && !reading->attributes && !list->named;
  PlainEdge          edge     = {{0, 0}, 1};
  const bool         quick    = plain && ReaderQuickLine(reader, line, edge.id, weighted ? &edge.weight : NULL) && (reading->reciprocal ? edge.weight > 1e-300 : edge.weight >= 0);
  const Count        most     = PetscMax(edge.id[0], edge.id[1]);

  PetscFunctionBeginUser;
  if (quick && (reader->text.partial || most < (1 << 22) + 16 * (Count)reader->names.count)) {
    PetscCall(Expect(reader, edge.id, (size_t)most));
    MarginsAdd(&list->margins, false, false, edge.weight);
    if (reading->reciprocal) edge.weight = 1 / edge.weight;
    list->queue[list->waiting++] = edge;
    list->last_edge              = reader->text.line;
    list->largest                = PetscMax(list->largest, most);
    list->numbered += 2;
    list->edges++;
    if (list->waiting == QUEUE_LENGTH) PetscCall(AddWaiting(reader, list));
  } else {
    PetscCall(AddWaiting(reader, list));
    PetscCall(AddEdge(reader, list, line));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A first line "n m" or "n n m" may be an edge, or give the numbers of nodes and edges. Only the end of the file tells. */
typedef struct {
  char  text[128]; /* empty if the line is not of that form */
  Count number, nodes, edges;
  bool  certain, matrix;
} FirstLine;

static FirstLine InspectFirstLine(const Reader *reader, const Table *table, const ListReading *list)
{
  const Span   line  = reader->sample.line[table->data];
  const size_t count = table->shape[table->data].end - table->margin;
  FirstLine    first = {.number = reader->sample.number[table->data]};
  Count        size[3];

  if (table->header >= 0 || reader->options->header == HEADER_NO || count < 2 || count > 3 || SpanLength(line) >= sizeof(first.text) || list->attributes ||
      reader->options->table.columns)
    return first;
  for (int k = table->data; k < reader->sample.count; k++)
    if (table->shape[k].texts && table->shape[k].text_end <= table->margin + 2) return first;
  for (size_t k = 0; k < count; k++)
    if (!ParseNatural(SampleCell(reader, table, table->data, k).text, &size[k])) return first;
  if (count == 3 && size[0] != size[1]) return first;
  memcpy(first.text, line.begin, SpanLength(line));
  first.nodes   = size[0];
  first.edges   = size[count - 1];
  first.matrix  = count == 3 && list->weight != NO_COLUMN;
  first.certain = reader->options->header == HEADER_YES || table->margin + count != list->columns;
  return first;
}

static bool Fits(const FirstLine *first, const EdgeList *list)
{
  return !list->named && list->largest <= first->nodes && list->edges > 1;
}

static bool GivesSizes(const FirstLine *first, const EdgeList *list)
{
  return first->certain || (Fits(first, list) && first->edges == list->edges && (first->edges > first->nodes || first->edges >= 20));
}

typedef struct {
  ListReading reading;
  FirstLine   first;
  EdgeList    list;
  bool        shared; /* all ranks have read the list, with its first line, and numbered its nodes */
} Tally;

static PetscErrorCode ReadLines(Reader *reader, void *context)
{
  Tally *tally = context;

  PetscFunctionBeginUser;
  tally->list.reading = &tally->reading;
  for (;;) {
    Span line;

    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    PetscCall(AddLine(reader, &tally->list, line));
  }
  PetscCall(AddWaiting(reader, &tally->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A part has neither words for nodes nor notes, so there is little to add up. */
static bool Join(void *sum, const void *part)
{
  EdgeList       *list = &((Tally *)sum)->list;
  const EdgeList *next = &((const Tally *)part)->list;

  ((Tally *)sum)->shared = true;
  list->largest          = PetscMax(list->largest, next->largest);
  list->edges += next->edges;
  list->totals += next->totals;
  list->headers += next->headers;
  return true;
}

static PetscErrorCode AddFirstLine(void *context)
{
  const Parts  *parts = context;
  Reader       *part  = parts->part;
  Tally         own   = *(const Tally *)parts->tally;
  const MarkUse point = part->point, comma = part->comma;

  PetscFunctionBeginUser;
  PetscCall(AddEdge(part, &own.list, SpanOf(own.first.text)));
  PartCheck(point.sure == part->point.sure && point.doubtful == part->point.doubtful && comma.sure == part->comma.sure && comma.doubtful == part->comma.doubtful, &part->text,
            "the first line of the list has a decimal mark of its own");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As on one rank, a first line that is an edge comes last. */
static PetscErrorCode Finish(const Parts *parts, bool *done)
{
  const Tally *sum     = parts->sum;
  const Share *share   = &parts->part->share;
  Failure      failure = {""};
  int          failed;

  PetscFunctionBeginUser;
  if (share->rank == share->size - 1 && sum->first.text[0] && !GivesSizes(&sum->first, &sum->list)) PetscCall(Attempt(AddFirstLine, (void *)parts, &failure));
  failed = failure.text[0] != 0;
  PetscCallMPI(MPI_Bcast(&failed, 1, MPI_INT, share->size - 1, parts->comm));
  *done = !failed;
  if (*done) PetscCall(NumberNodes(parts, done));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const Body EdgeBody = {.size = sizeof(Tally), .read = ReadLines, .join = Join, .finish = Finish};

static PetscErrorCode SettleFirstLine(Reader *reader, Tally *tally)
{
  const FirstLine *first = &tally->first;
  EdgeList        *list  = &tally->list;
  const Count      last = reader->text.line, nodes = tally->shared ? reader->facts.rows : reader->names.count;
  const bool       fits = Fits(first, list), exact = fits && first->edges == list->edges;

  PetscFunctionBeginUser;
  reader->text.line = first->number;
  if (GivesSizes(first, list)) {
    LineCheck(list->largest <= first->nodes && first->edges == list->edges, &reader->text,
              "'%s' announces %lld nodes and %lld edges, but %lld edges follow, with ids up to %lld; the file is truncated, or this line is wrong", first->text, first->nodes,
              first->edges, list->edges, list->largest);
    if (!first->certain) Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for the numbers of nodes and edges; -header no reads it as an edge", first->number);
    if (nodes < first->nodes) Warn(PETSC_COMM_SELF, reader->text.name, "%lld of the %lld nodes have no edge and are left out", first->nodes - nodes, first->nodes);
    if (first->matrix) reader->facts.kind = KIND_UNKNOWN;
  } else {
    LineCheck(!exact, &reader->text, "'%s' could be an edge or the numbers of nodes and edges; give -header no or -header yes", first->text);
    LineCheck(!fits || first->edges <= first->nodes, &reader->text,
              "'%s' looks like the numbers of nodes and edges, but %lld edges follow; the file is truncated, or else give -header no to read this line as an edge", first->text,
              list->edges);
    if (tally->shared) list->edges++;
    else PetscCall(AddEdge(reader, list, SpanOf(first->text)));
  }
  reader->text.line = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JudgeOtherLines(Reader *reader, const EdgeList *list)
{
  const Margins *margins = &list->margins;
  const bool     suspect = list->plain_total && (!margins->lines[1] || !margins->lines[2] || 2 * PetscMax(margins->sum[1], margins->sum[2]) > margins->sum[0]);

  PetscFunctionBeginUser;
  Require(!list->first_note || list->first_note > list->last_edge, PETSC_COMM_SELF, reader->text.name, list->first_note,
          "expected the %d columns of this edge list, found '%s'; only below the list is that taken for a note", (int)list->reading->columns, list->note.text);
  FileCheck(reader->options->format || !(suspect || (list->reading->weight != NO_COLUMN && AreTotals(margins))), &reader->text,
            "the lines of '%s' could hold totals (remove them) or edges (-format edges)", Show(NamesGet(&reader->names, list->total_node - 1)).text);
  if (list->first_note) Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for a note and skipped, like any below it: '%s'", list->first_note, list->note.text);
  if (list->totals) Tell(reader, "lines of totals left out (%lld)", list->totals);
  if (list->headers) Tell(reader, "repeats of the header left out (%lld)", list->headers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadEdges(Reader *reader, Table *table, const ListReading *reading)
{
  const InputOptions *options = reader->options;
  Tally               tally   = {.reading = *reading, .list.reading = reading};
  const EdgeList     *list    = &tally.list;
  Count               promised;

  PetscFunctionBeginUser;
  reader->facts.kind = reader->facts.table.quantity == QUANTITY_RATE ? KIND_UNKNOWN : KIND_GRAPH;
  PetscCall(ReadComments(reader, &promised));
  tally.first = InspectFirstLine(reader, table, reading);
  if (tally.first.text[0] || (table->header < 0 && options->header == HEADER_YES)) table->header = table->data++;
  PetscCall(SkipToData(reader, table));
  PetscCall(ReadBody(reader, &EdgeBody, &tally));
  if (tally.first.text[0]) PetscCall(SettleFirstLine(reader, &tally));

  FileCheck(list->edges, &reader->text, "the file holds no edges");
  FileCheck(list->edges >= promised || 2 * list->edges == promised, &reader->text,
            "the file ends after %lld of the %lld edges that its comment announces; it is truncated, or else remove the comment", list->edges, promised);

  Require(options->header || table->header >= 0 || !list->starts_with_words || list->first_two_again || list->edges < 2, PETSC_COMM_SELF, reader->text.name, list->first_named,
          "these two names occur nowhere else, and could be a header or an edge; give -header yes or -header no");
  PetscCall(JudgeOtherLines(reader, list));
  if (!tally.shared) PetscCall(FinishNodes(reader, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
