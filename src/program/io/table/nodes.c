/* The nodes of an edge list are names; where all are numbers they are put in ascending order. */
#include "program/io/table/edges.h"

/* One node is watched: "Total" rather than "All", which may well be a node. */
static void WatchForTotals(EdgeList *list, Span name, PetscInt node)
{
  list->plain_total = SpanIsAny(name, "total totals subtotal sum summe gesamt") || SpanIs(name, "grand total");
  if (!list->plain_total && (list->total_node || !SpanIs(name, "all"))) return;
  list->total_node = node + 1;
  for (int k = 1; k < 4; k++) {
    list->margins.sum[0] += list->margins.sum[k];
    list->margins.lines[0] += list->margins.lines[k];
    list->margins.sum[k]   = 0;
    list->margins.lines[k] = 0;
  }
}

/* 7.0, 7.000e+00 and R's 1e+05 are whole numbers, but a name like 1E5 stays as it is. */
PetscErrorCode AddNode(Reader *reader, EdgeList *list, Field field, PetscInt *index)
{
  const size_t   length = SpanLength(field.text);
  const PetscInt known  = reader->names.count;
  char           digits[24];
  size_t         leading = 0;
  Count          number  = 0;
  unsigned       bits    = 0;
  double         value;

  PetscFunctionBeginUser;
  LineCheck(length, &reader->text, "a node is missing");
  while (leading < length && IsDigit(field.text.begin[leading])) leading++;
  if (leading == length) {
    if (!ParseNatural(field.text, &number)) number = LLONG_MAX;
    list->numbered++;
  } else if ((memchr(field.text.begin, '.', length) || memchr(field.text.begin, '+', length)) && ParseNatural(field.text, &number)) {
    field.text = (Span){digits, digits + snprintf(digits, sizeof(digits), "%lld", number)};
    list->numbered++;
  } else {
    if (!reader->options->format && !field.quoted) {
      LineCheck(!CellValue(field, &value) || (value >= 0 && value == floor(value)), &reader->text,
                "'%s' is no node id; if this is a dense matrix it is not square, and if it is an edge list give -format edges", Show(field.text).text);
      LineCheck(!SpanIsAny(field.text, "#n/a #ref! #value!") && (!SpanIs(field.text, "nan") || !list->numbered), &reader->text, "a node is missing ('%s')", Show(field.text).text);
    }
    if (!list->named++) {
      list->first_named = reader->text.line;
      list->first_name  = Show(field.text);
    }
    list->last_named = reader->text.line;
    number           = 0;
  }
  list->largest = PetscMax(list->largest, number);
  PartCheck(IsPlainNatural(field.text), &reader->text, "the node '%s' is no plain number", Show(field.text).text);
  if (reader->text.partial) PetscFunctionReturn(IdsAdd(&reader->ids, number, index));
  for (const char *c = field.text.begin; c < field.text.end; c++) bits |= (unsigned char)*c;
  *index = -1;
  if (bits & 0x80) PetscCall(NamesFindRespelled(&reader->names, field, index));
  if (*index < 0) PetscCall(NamesAdd(&reader->names, field, index));
  if (*index == known && !list->plain_total && strchr("tsag", Lower(*field.text.begin))) WatchForTotals(list, field.text, known);
  list->first_two_again += list->edges && *index < 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode NodeOfId(Reader *reader, Count id, PetscInt *node)
{
  PetscFunctionBeginUser;
  if (reader->text.partial) PetscFunctionReturn(IdsAdd(&reader->ids, id, node));
  if (!reader->node_of_id[id]) {
    char digits[24], *end = digits + sizeof(digits), *begin = end;

    for (Count rest = id; rest || begin == end; rest /= 10) *--begin = (char)('0' + rest % 10);
    PetscCall(NamesAdd(&reader->names, (Field){{begin, end}, false}, node));
    reader->node_of_id[id] = *node + 1;
  }
  *node = reader->node_of_id[id] - 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Span     digits; /* without leading zeros */
  PetscInt index;
} Node;

static int CompareNodes(const void *first, const void *second)
{
  const Node *a = first, *b = second;
  int         order;

  if (SpanLength(a->digits) != SpanLength(b->digits)) return SpanLength(a->digits) < SpanLength(b->digits) ? -1 : 1;
  order = memcmp(a->digits.begin, b->digits.begin, SpanLength(a->digits));
  return order ? order : (a->index > b->index) - (a->index < b->index);
}

/* Ids that are not too far apart are ordered by a table with a place for each. Returns false if two have one value, like 7 and 007. */
static bool PlaceByTable(const Names *names, Count largest, PetscInt table[], PetscInt place[])
{
  PetscInt count = 0;
  Count    id;

  for (PetscInt k = 0; k < names->count; k++)
    if (ParseNatural(NamesGet(names, k), &id)) table[id] = k + 1;
  for (id = 0; id <= largest; id++)
    if (table[id]) place[table[id] - 1] = count++;
  return count == names->count;
}

static PetscErrorCode SortNodes(Reader *reader, Count largest)
{
  const PetscInt n      = reader->names.count;
  bool           placed = false;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, &reader->row_map));
  reader->column_map = reader->row_map;
  if (largest / 8 < n) {
    PetscInt *table;

    PetscCall(PetscCalloc1(largest + 1, &table));
    placed = PlaceByTable(&reader->names, largest, table, reader->row_map);
    PetscCall(PetscFree(table));
  }
  if (!placed) {
    Node *nodes;

    PetscCall(PetscMalloc1(n, &nodes));
    for (PetscInt k = 0; k < n; k++) {
      nodes[k] = (Node){NamesGet(&reader->names, k), k};
      while (SpanStarts(nodes[k].digits, "0")) nodes[k].digits.begin++;
    }
    qsort(nodes, (size_t)n, sizeof(*nodes), CompareNodes);
    for (PetscInt k = 0; k < n; k++) reader->row_map[nodes[k].index] = k;
    PetscCall(PetscFree(nodes));
  }
  PetscCall(NamesRenumber(&reader->names, reader->row_map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A word or two among numbered nodes may be a slip of the finger, a line of totals or a second header. */
static PetscErrorCode CheckLoneName(Reader *reader, const EdgeList *list)
{
  const Span name = SpanOf(list->first_name.text);
  const bool slip = strpbrk(name.begin, "0123456789") && name.end[-1] != '+', header = list->named == 2 && list->first_named == list->last_named;

  PetscFunctionBeginUser;
  Require(!slip && !header && !SpanIsAny(name, "total sum na"), PETSC_COMM_SELF, reader->text.name, list->first_named,
          "'%s' stands among nodes that are numbers; if it is a node, give -format edges", name.begin);
  Warn(PETSC_COMM_SELF, reader->text.name, "'%s' on line %lld is taken as a node, although the others are numbers", name.begin, list->first_named);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WarnOfLookalikes(Reader *reader)
{
  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < reader->names.count; k++) {
    const Span name = NamesGet(&reader->names, k);
    char       buffer[1024];
    Span       folded = Trim((Span){buffer, buffer + FoldName(name, buffer, sizeof(buffer))});
    PetscInt   twin;

    if (SpanLength(folded) > 1 && folded.end[-1] == '.') folded.end--;
    PetscCall(NamesAdd(&reader->loose_names, (Field){folded, false}, &twin));
    if (twin == k) continue;
    Warn(PETSC_COMM_SELF, reader->text.name, "the names '%s' and '%s' look alike, but are taken as different nodes", Show(NamesGet(&reader->names, twin)).text, Show(name).text);
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FinishNodes(Reader *reader, const EdgeList *list)
{
  PetscFunctionBeginUser;
  if (!reader->options->format && list->named && list->named <= 2 && list->numbered >= 8) PetscCall(CheckLoneName(reader, list));
  reader->facts.rows = reader->facts.columns = reader->names.count;
  PetscCall(list->named ? WarnOfLookalikes(reader) : SortNodes(reader, list->largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
