/* Edge lists: their columns, comments and lines. */
#include "program/io/table/edges.h"

#define SOURCE_WORDS "source from src origin tail node1 fromnodeid from_node from_state source_id start_node"
#define TARGET_WORDS "target to dst dest destination head node2 tonodeid to_node to_state target_id end_node"
#define WEIGHT_WORDS "weight weights w rate rates prob probability p value count n freq conductance"

static size_t FindColumn(const Field cell[], const char words[], size_t *matches)
{
  size_t column = NO_COLUMN;

  *matches = 0;
  for (size_t k = 0; k < EDGE_COLUMNS; k++) {
    if (!SpanIsAny(cell[k].text, words)) continue;
    if (!(*matches)++) column = k;
  }
  return column;
}

int FindEdgeHeader(const Reader *reader, const Table *table)
{
  for (int k = 0; k + 1 < reader->sample.count && k <= table->typical; k++) {
    Field        cell[EDGE_COLUMNS], next[EDGE_COLUMNS];
    const size_t count = SplitFields(reader->sample.line[k], reader->delimiter, EDGE_COLUMNS, cell);
    size_t       matches, source = FindColumn(cell, SOURCE_WORDS, &matches), target = FindColumn(cell, TARGET_WORDS, &matches);
    double       value;

    if (source == NO_COLUMN || target == NO_COLUMN || SplitFields(reader->sample.line[k + 1], reader->delimiter, EDGE_COLUMNS, next) > count) continue;
    if (reader->delimiter == ' ' && table->shape[k + 1].cells != count) continue;
    /* A dense matrix may have states with such names. */
    if (source > table->margin && target > table->margin && NamedInLine(reader, table, k, next[table->margin], 1)) continue;
    if (IsEmpty(next[source]) || (CellValue(next[source], &value) && value != floor(value)) || (CellValue(next[target], &value) && value != floor(value))) continue;
    return k;
  }
  return -1;
}

static PetscErrorCode ColumnsFromHeader(Reader *reader, const Table *table, EdgeList *list)
{
  const Count  line = reader->sample.number[table->header];
  Field        cell[EDGE_COLUMNS], next[EDGE_COLUMNS];
  const size_t count = SplitFields(reader->sample.line[table->header], reader->delimiter, EDGE_COLUMNS, cell);
  size_t       matches, source = FindColumn(cell, SOURCE_WORDS, &matches), target = FindColumn(cell, TARGET_WORDS, &matches), weight = FindColumn(cell, "weight", &matches);

  PetscFunctionBeginUser;
  (void)SplitFields(reader->sample.line[table->data], reader->delimiter, EDGE_COLUMNS, next);
  if (weight == NO_COLUMN) weight = FindColumn(cell, WEIGHT_WORDS, &matches);
  Require(matches <= 1, PETSC_COMM_SELF, reader->text.name, line, "several columns could hold the weights; name one of them 'weight'");
  if (source != NO_COLUMN && target != NO_COLUMN) {
    list->source  = source;
    list->target  = target;
    list->columns = count;
    list->extra   = true;
    list->weight  = weight;
    for (size_t k = 0; k < PetscMin(count, EDGE_COLUMNS); k++) {
      double value;

      reader->facts.undirected |= k != source && k != target && SpanIs(next[k].text, "undirected"); /* Gephi */
      if (weight != NO_COLUMN || k == source || k == target || IsEmpty(cell[k]) || !CellValue(next[k], &value) || SpanIsAny(cell[k].text, "id index time timestamp year")) continue;
      Require(list->weight == NO_COLUMN, PETSC_COMM_SELF, reader->text.name, line, "several columns could hold the weights; name one of them 'weight'");
      list->weight = k;
    }
  }
  if (list->weight == NO_COLUMN) PetscFunctionReturn(PETSC_SUCCESS);
  if (list->weight != weight) Warn(PETSC_COMM_SELF, reader->text.name, "column '%s' is taken for the weights", Show(cell[list->weight].text).text);
  if (SpanIsAny(cell[list->weight].text, "rate rates")) reader->facts.kind = KIND_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseColumns(Reader *reader, Table *table, EdgeList *list)
{
  const Shape *typical = &table->shape[table->typical];
  const size_t margin  = table->margin;
  const bool   keyed   = table->header >= 0 && table->header == FindEdgeHeader(reader, table);
  bool         named   = false;

  PetscFunctionBeginUser;
  FileCheck(margin + 3 <= EDGE_COLUMNS, &reader->text, "too many empty columns come before the edges");
  *list = (EdgeList){
      .source = margin, .target = margin + 1, .weight = typical->end > margin + 2 ? margin + 2 : NO_COLUMN, .columns = PetscMax(PetscMin(typical->end, margin + 3), margin + 2)};
  list->attributes = SpanStarts(SampleCell(reader, table, table->typical, 2).text, "{");
  list->extra      = list->attributes || (typical->end > margin + 3 && (reader->options->format || SpanStarts(reader->sample.comments, "% ")));
  for (int k = table->data; k < reader->sample.count; k++) named |= table->shape[k].text_end > margin && table->shape[k].text_end <= margin + 2;
  /* What looked like a title or header may have the form of an edge, or of a line of sizes. */
  for (int k = PetscMax(table->header, 0); !keyed && k < table->data; k++) {
    const Shape *line = &table->shape[k];
    const bool   fits = line->end == list->columns && (list->weight != NO_COLUMN ? line->text_end < line->end : named || line->numbers);
    double       value;

    if (!fits && !SpanStarts(SampleCell(reader, table, k, 2).text, "{") &&
        !(CellValue(SampleCell(reader, table, k, 0), &value) && CellValue(SampleCell(reader, table, k, 1), &value)))
      continue;
    table->data   = k;
    table->header = -1;
  }
  /* Among named nodes, words may well be an edge: let them fail as one. */
  while (table->header < 0 && named && table->data > 0 && table->shape[table->data - 1].end >= margin + 2 && table->shape[table->data - 1].end <= list->columns) table->data--;
  if (table->header >= 0) PetscCall(ColumnsFromHeader(reader, table, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The direction, and the number of edges where SNAP or KONECT state it (else -1). */
static PetscErrorCode ReadComments(Reader *reader, Count *promised)
{
  const Span  comments = reader->sample.comments;
  const char *directed = SpanFind(comments, "directed"), *nodes = SpanFind(comments, "# nodes: "), *edges = SpanFind(comments, " edges: "), *second = SpanFind(comments, "\n% ");
  const bool  konect = SpanStarts(comments, "% sym") || SpanStarts(comments, "% asym");

  PetscFunctionBeginUser;
  FileCheck(!SpanStarts(comments, "% bip "), &reader->text, "the graph is bipartite, and numbers its two sides alike; give the nodes of one side other ids");
  reader->facts.undirected =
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

static PetscErrorCode AddEdge(Reader *reader, EdgeList *list, Span line)
{
  Field        cell[EDGE_COLUMNS + 1];
  const size_t columns = PetscMin(list->columns, EDGE_COLUMNS), count = SplitFields(line, reader->delimiter, columns + 1, cell);
  PetscInt     source, target;
  double       weight = 1;

  PetscFunctionBeginUser;
  if (!count) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsComment(line)) {
    LineCheck(!list->named || count != columns || SpanLength(cell[0].text) < 2 || IsBlank(cell[0].text.begin[1]), &reader->text,
              "'%s' could be a comment or a node; put a blank after the mark of a comment, or quote the name", Show(cell[0].text).text);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  LineCheck(count == columns || (count > columns ? list->extra || SpanStarts(cell[columns].text, "#") : list->extra && reader->delimiter != ' '), &reader->text,
            "expected the %d columns of this edge list, found '%s'", (int)columns, Show(line).text);
  PetscCall(AddNode(reader, list, cell[list->source], &source));
  PetscCall(AddNode(reader, list, cell[list->target], &target));
  if (list->attributes) PetscCall(AttributeWeight(reader, line, &weight));
  else if (list->weight != NO_COLUMN) PetscCall(ReaderValue(reader, cell[list->weight].text, &weight));
  LineCheck(weight >= 0 || (reader->options->kind != KIND_UNKNOWN && reader->options->kind != KIND_GRAPH) || reader->facts.kind != KIND_GRAPH, &reader->text,
            "the weight is negative; if these are the entries of a generator or Laplacian, give -kind");
  PetscCall(ReaderAdd(reader, source, target, weight));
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

/* Plain edges between small ids wait in a queue, while their places in the table of ids are fetched from memory. */
static PetscErrorCode AddLine(Reader *reader, EdgeList *list, Span line)
{
  const bool   weighted = list->weight != NO_COLUMN, plain = list->source == 0 && list->target == 1 && list->columns == 2 + (size_t)weighted && !list->attributes && !list->named;
  const size_t known = reader->id_capacity;
  PlainEdge    edge  = {{0, 0}, 1};
  const bool   quick = plain && ReaderQuickLine(reader, line, edge.id, weighted ? &edge.weight : NULL) && edge.weight >= 0;
  const Count  most  = PetscMax(edge.id[0], edge.id[1]);

  PetscFunctionBeginUser;
  if (quick && most < (1 << 22) + 16 * (Count)reader->names.count) {
    if ((size_t)most >= known) {
      PetscCall(Reserve(reader->node_of_id, reader->id_capacity, (size_t)most + 1));
      PetscCall(PetscArrayzero(reader->node_of_id + known, reader->id_capacity - known));
    }

#if defined(__GNUC__)
    for (int k = 0; k < 2; k++) __builtin_prefetch(reader->node_of_id + edge.id[k]);
#endif

    list->queue[list->waiting++] = edge;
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

static FirstLine InspectFirstLine(const Reader *reader, const Table *table, const EdgeList *list)
{
  const Span   line  = reader->sample.line[table->data];
  const size_t count = table->shape[table->data].end - table->margin;
  FirstLine    first = {.number = reader->sample.number[table->data]};
  Count        size[3];

  if (table->header >= 0 || reader->options->header == HEADER_NO || count < 2 || count > 3 || SpanLength(line) >= sizeof(first.text) || list->attributes) return first;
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

static PetscErrorCode SettleFirstLine(Reader *reader, EdgeList *list, const FirstLine *first)
{
  const Count last  = reader->text.line;
  const bool  fits  = !list->named && list->largest <= first->nodes && list->edges > 1;
  const bool  exact = fits && first->edges == list->edges;

  PetscFunctionBeginUser;
  reader->text.line = first->number;
  if (first->certain || (exact && (first->edges > first->nodes || first->edges >= 20))) {
    LineCheck(list->largest <= first->nodes && first->edges == list->edges, &reader->text,
              "'%s' announces %lld nodes and %lld edges, but %lld edges follow, with ids up to %lld; the file is truncated, or this line is wrong", first->text, first->nodes,
              first->edges, list->edges, list->largest);
    if (!first->certain) Warn(PETSC_COMM_SELF, reader->text.name, "line %lld is taken for the numbers of nodes and edges; -header no reads it as an edge", first->number);
    if (reader->names.count < first->nodes)
      Warn(PETSC_COMM_SELF, reader->text.name, "%lld of the %lld nodes have no edge and are left out", first->nodes - reader->names.count, first->nodes);
    if (first->matrix) reader->facts.kind = KIND_UNKNOWN;
  } else {
    LineCheck(!exact, &reader->text, "'%s' could be an edge or the numbers of nodes and edges; give -header no or -header yes", first->text);
    LineCheck(!fits || first->edges <= first->nodes, &reader->text,
              "'%s' looks like the numbers of nodes and edges, but %lld edges follow; the file is truncated, or else give -header no to read this line as an edge", first->text,
              list->edges);
    PetscCall(AddEdge(reader, list, SpanOf(first->text)));
  }
  reader->text.line = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReadEdges(Reader *reader, Table *table)
{
  const InputOptions *options = reader->options;
  EdgeList            list;
  FirstLine           first;
  Span                line;
  Count               promised;

  PetscFunctionBeginUser;
  reader->facts.kind = KIND_GRAPH;
  PetscCall(ReadComments(reader, &promised));
  PetscCall(ChooseColumns(reader, table, &list));
  first = InspectFirstLine(reader, table, &list);
  if (first.text[0] || (table->header < 0 && options->header == HEADER_YES)) table->header = table->data++;
  PetscCall(SkipToData(reader, table));
  for (;;) {
    PetscCall(TextNextLine(&reader->text, &line));
    if (!line.begin) break;
    PetscCall(AddLine(reader, &list, line));
  }
  PetscCall(AddWaiting(reader, &list));
  if (first.text[0]) PetscCall(SettleFirstLine(reader, &list, &first));

  FileCheck(list.edges, &reader->text, "the file holds no edges");
  FileCheck(list.edges >= promised || 2 * list.edges == promised, &reader->text,
            "the file ends after %lld of the %lld edges that its comment announces; it is truncated, or else remove the comment", list.edges, promised);

  Require(options->header || table->header >= 0 || !list.starts_with_words || list.first_two_again || list.edges < 2, PETSC_COMM_SELF, reader->text.name, list.first_named,
          "these two names occur nowhere else, and could be a header or an edge; give -header yes or -header no");
  PetscCall(FinishNodes(reader, &list));
  PetscFunctionReturn(PETSC_SUCCESS);
}
