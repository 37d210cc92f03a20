/* Tells the states of a dense table from its index, notes and totals, and matches its columns with its rows. */
#include "program/io/table/dense.h"

static const char *const Nouns[] = {"row", "column"};

static Span NameOf(const Axis *axis, PetscInt k)
{
  return axis->stripe[k].name < 0 ? SpanOf("") : NamesGet(&axis->names, axis->stripe[k].name);
}

static Shown ShowStripe(const Grid *grid, int a, PetscInt k)
{
  const Span name = NameOf(&grid->axis[a], k);
  Shown      shown;

  if (SpanLength(name)) (void)snprintf(shown.text, sizeof(shown.text), "%s '%.70s'", Nouns[a], Show(name).text);
  else (void)snprintf(shown.text, sizeof(shown.text), "%s %lld", Nouns[a], (Count)k + 1 + (a == COLUMNS ? (Count)grid->margin : 0));
  return shown;
}

static PetscInt CountKept(const Axis *axis)
{
  PetscInt count = 0;

  for (PetscInt k = 0; k < axis->count; k++) count += !axis->stripe[k].dropped;
  return count;
}

static PetscInt LastKept(const Axis *axis)
{
  PetscInt k = axis->count - 1;

  while (k >= 0 && axis->stripe[k].dropped) k--;
  return k;
}

static void Drop(Reader *reader, Grid *grid, int a, PetscInt k, const char as[])
{
  grid->axis[a].stripe[k].dropped = true;
  Tell(reader, "%s left out%s", ShowStripe(grid, a, k).text, as);
}

/* Pairs the columns that are still single with the rows of their names, as they are or loosened. */
static PetscErrorCode PairUp(Grid *grid, bool loosely, PetscInt *pairs)
{
  Axis *rows = &grid->axis[ROWS], *columns = &grid->axis[COLUMNS];
  char  buffer[256];

  PetscFunctionBeginUser;
  /* The state serves as the row that has the name of this number, or -1 if several have. */
  for (PetscInt k = 0, index; k < rows->count; k++) {
    const PetscInt known = rows->loose.count;

    if (rows->stripe[k].name < 0 || rows->stripe[k].twin >= 0) continue;
    index = rows->stripe[k].name;
    if (loosely) PetscCall(NamesAdd(&rows->loose, Loosen(NameOf(rows, k), buffer, sizeof(buffer)), &index));
    rows->stripe[index].state = loosely && index < known ? -1 : k;
  }
  for (PetscInt k = 0, index; k < columns->count; k++) {
    if (columns->stripe[k].name < 0 || columns->stripe[k].twin >= 0) continue;
    PetscCall(NamesFind(loosely ? &rows->loose : &rows->names, loosely ? Loosen(NameOf(columns, k), buffer, sizeof(buffer)) : (Field){NameOf(columns, k), false}, &index));
    if (index < 0 || (index = rows->stripe[index].state) < 0 || rows->stripe[index].twin >= 0) continue;
    rows->stripe[index].twin = k;
    columns->stripe[k].twin  = index;
    *pairs += !IsTotalWord(NameOf(columns, k));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unlike a column of notes, or an index on the left. */
static bool IsOfNumbers(const Stripe *column, PetscInt k)
{
  return !column->dropped && column->name >= 0 && !column->words && !(k == 0 && column->counts && column->numbers);
}

/* Notes, an index beside the names, and columns with nothing in them. Words in any other column are mistakes. */
static PetscErrorCode DropNonNumbers(Reader *reader, Grid *grid, bool paired)
{
  Axis          *columns = &grid->axis[COLUMNS];
  const PetscInt rows    = grid->axis[ROWS].count;
  PetscInt       kept = CountKept(columns), values = 0;
  const Count    last = reader->text.line;
  double         value;

  PetscFunctionBeginUser;
  for (PetscInt k = columns->count - 1; k >= 0; k--) {
    Stripe    *column  = &columns->stripe[k];
    const bool unnamed = column->name < 0 && columns->names.count, spare = unnamed || (paired ? column->twin < 0 : kept > rows);

    if (column->dropped || !spare || (!paired && k > 0 && k + 1 < columns->count && IsOfNumbers(column - 1, k - 1) && IsOfNumbers(column + 1, k + 1) && column->words)) continue;
    if (column->words > column->numbers || (column->words && IsSummaryWord(NameOf(columns, k)))) Drop(reader, grid, COLUMNS, k, " as notes");
    else if (column->counts && column->numbers > 1 && grid->labels != NO_COLUMN && (unnamed || (k == 0 && grid->labels))) Drop(reader, grid, COLUMNS, k, " as an index");
    else column->dropped = !column->numbers && (unnamed || IsSummaryWord(NameOf(columns, k)) || (!columns->names.count && (k == LastKept(columns) || (size_t)k < grid->labels)));
    kept -= column->dropped;
  }
  for (PetscInt k = 0; k < columns->count; k++) {
    const Stripe *column = &columns->stripe[k];

    values += !column->dropped && (size_t)k < grid->shortest;
    if (column->dropped || !column->words) continue;
    reader->text.line = column->line;
    PetscCall(ReaderValue(reader, NamesGet(&grid->words, column->word), &value));
    LineCheck(false, &reader->text, "'%s' is not a number", Show(NamesGet(&grid->words, column->word)).text);
  }
  reader->text.line = last;
  Require(!rows || values == kept, PETSC_COMM_SELF, reader->text.name, grid->shortest_line, "the row has %lld values, but the table has %lld columns", (Count)values, (Count)kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sums over the cells that are kept. Each stripe across also notes its cell in stripe `total` of axis a. */
static void AddUp(Grid *grid, int a, PetscInt total)
{
  for (int b = ROWS; b <= COLUMNS; b++)
    for (PetscInt k = 0; k < grid->axis[b].count; k++) grid->axis[b].stripe[k].sum = grid->axis[b].stripe[k].size = grid->axis[b].stripe[k].total = 0;
  for (size_t k = 0; k < grid->count; k++) {
    const Entry   cell      = grid->cells[k];
    Stripe *const stripe[2] = {&grid->axis[ROWS].stripe[cell.row], &grid->axis[COLUMNS].stripe[cell.column]};

    if (stripe[ROWS]->dropped || stripe[COLUMNS]->dropped) continue;
    if ((a == ROWS ? cell.row : cell.column) == total) stripe[!a]->total = cell.value;
    else
      for (int b = ROWS; b <= COLUMNS; b++) {
        stripe[b]->sum += cell.value;
        stripe[b]->size += fabs(cell.value);
      }
  }
}

/* Where most rows or most columns sum to 1, 100 or 0, the mean share by which they miss; otherwise infinity. */
static double Imbalance(Grid *grid)
{
  double best = INFINITY;

  AddUp(grid, ROWS, -1);
  for (int a = ROWS; a <= COLUMNS; a++) {
    PetscInt fitting = 0, count = 0;
    double   misses = 0;

    for (PetscInt k = 0; k < grid->axis[a].count; k++) {
      const Stripe *stripe = &grid->axis[a].stripe[k];
      double        miss;

      if (stripe->size == 0) continue;
      miss = PetscMin(PetscMin(fabs(stripe->sum - 1), fabs(stripe->sum / 100 - 1)), fabs(stripe->sum) / stripe->size);
      count++;
      fitting += miss <= 4 * SMALL_MISS;
      misses += PetscMin(miss, 4 * SMALL_MISS);
    }
    if (2 * fitting > count) best = PetscMin(best, misses / (double)count);
  }
  return best;
}

/* A stripe that might hold totals, and how the stripes across bear that out. */
typedef struct {
  PetscInt stripe, agreeing, differing, first_differing;
  double   found, stated; /* in that one */
  bool     named, filled;
} Totals;

static bool IsInner(const Axis *axis, PetscInt k)
{
  PetscInt first = 0;

  while (first < k && axis->stripe[first].dropped) first++;
  return first < k && k < LastKept(axis);
}

static Totals TestTotals(Grid *grid, int a)
{
  const Axis *axis = &grid->axis[a], *across = &grid->axis[!a];
  Totals      totals = {.stripe = LastKept(axis)};

  for (PetscInt k = 0; k < axis->count; k++) {
    const Stripe *stripe = &axis->stripe[k];

    if (stripe->dropped || !IsTotalWord(NameOf(axis, k)) || (IsInner(axis, k) && (stripe->twin >= 0 ? IsInner(across, stripe->twin) : !across->names.count))) continue;
    totals = (Totals){.stripe = k, .named = true};
  }
  AddUp(grid, a, totals.stripe);
  for (PetscInt k = 0; k < across->count; k++) {
    const Stripe *stripe = &across->stripe[k];
    const double  slack = stripe->total == 1 || stripe->total == 100 ? 4 * SMALL_MISS : stripe->total == floor(stripe->total) && stripe->sum == floor(stripe->sum) ? 0 : SMALL_MISS;

    if (stripe->dropped || (stripe->total == 0 && (stripe->size == 0 || IsTotalWord(NameOf(across, k))))) continue;
    totals.filled |= stripe->total != 0;
    if (fabs(stripe->sum - stripe->total) <= slack * stripe->size) totals.agreeing++;
    else if (!totals.differing++) {
      totals.first_differing = k;
      totals.found           = stripe->sum;
      totals.stated          = stripe->total;
    }
  }
  return totals;
}

/* Without a telling name, totals are known by being exact, and by being one stripe too many or by coming on both sides. */
static PetscErrorCode DropTotals(Reader *reader, Grid *grid, bool paired)
{
  const PetscInt kept[2]   = {CountKept(&grid->axis[ROWS]), CountKept(&grid->axis[COLUMNS])};
  const Totals   totals[2] = {TestTotals(grid, ROWS), TestTotals(grid, COLUMNS)};
  const bool     exact[2]  = {kept[0] > 2 && totals[0].filled && totals[0].agreeing > 1 && !totals[0].differing,
                              kept[1] > 2 && totals[1].filled && totals[1].agreeing > 1 && !totals[1].differing};
  const bool     both = exact[ROWS] && exact[COLUMNS], halves = exact[ROWS] != exact[COLUMNS] && Imbalance(grid) < INFINITY;

  PetscFunctionBeginUser;
  for (int a = ROWS; a <= COLUMNS; a++) {
    const Totals *own = &totals[a];
    Stripe       *stripe;
    bool          spare;

    if (own->stripe < 0) continue;
    stripe = &grid->axis[a].stripe[own->stripe];
    spare  = paired ? stripe->twin < 0 : kept[a] > kept[!a];
    if (own->named && own->agreeing > own->differing && (spare || totals[!a].agreeing > totals[!a].differing)) {
      FileCheck(!own->differing, &reader->text, "%s sums to %.10g, but %s says %.10g; correct one, or remove the totals", ShowStripe(grid, !a, own->first_differing).text,
                own->found, ShowStripe(grid, a, own->stripe).text, own->stated);
      Drop(reader, grid, a, own->stripe, " as totals");
    } else if (exact[a] && ((both && (kept[a] > 3 || totals[!a].named)) || (spare && !(halves && a == COLUMNS && paired)))) Drop(reader, grid, a, own->stripe, " as totals");
    else stripe->doubtful = both || (own->named && (stripe->twin < 0 || stripe->twin == totals[!a].stripe));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which of the doubtful stripes are states. */
enum {
  KEEP_ALL,
  KEEP_SOME, /* those without a heading like "n" or "mean" */
  KEEP_NONE,
  KEEP_WAYS
};

/* What becomes of the doubtful stripes in one of those ways. */
typedef struct {
  PetscInt single[2], dropped; /* states without a twin, by axis */
  bool     hinted, telling;    /* the headings or places suit all of them; some state has a name like "start" or "dead" */
  bool     cut;                /* the single columns are the last, as if the file had lost its end */
  bool     square;
  double   imbalance;
} Outcome;

static Outcome Keep(Grid *grid, int way)
{
  Outcome outcome = {.hinted = true, .cut = true};
  bool    totals  = false;

  for (int a = ROWS; a <= COLUMNS; a++) {
    Axis    *axis  = &grid->axis[a];
    PetscInt first = axis->count, last = -1;

    for (PetscInt k = 0; k < axis->count; k++) {
      if (axis->stripe[k].dropped || axis->stripe[k].doubtful) continue;
      first = PetscMin(first, k);
      last  = k;
    }
    for (PetscInt k = 0; k < axis->count; k++) {
      Stripe    *stripe = &axis->stripe[k];
      const Span name   = NameOf(axis, k);
      const bool inner  = k > first && k < last;
      bool       summary;

      if (!stripe->doubtful) continue;
      summary         = IsTotalWord(name) || (IsSummaryWord(name) && !inner);
      stripe->dropped = way == KEEP_NONE || (way == KEEP_SOME && summary);
      outcome.dropped += stripe->dropped;
      totals |= stripe->dropped && IsTotalWord(name);
      outcome.hinted &= stripe->dropped ? summary : !summary && (inner || IsEndWord(name, a == COLUMNS));
      if (stripe->dropped || stripe->twin >= 0 || !SpanLength(name)) continue;
      outcome.single[a]++;
      outcome.telling |= IsEndWord(name, a == COLUMNS);
      outcome.cut &= a == ROWS || k > last;
    }
  }
  outcome.imbalance = Imbalance(grid);
  outcome.square    = CountKept(&grid->axis[ROWS]) == CountKept(&grid->axis[COLUMNS]);
  /* Totals that do not add up may mean that something is missing, unless the sums vouch for the rest. */
  outcome.hinted &= !totals || outcome.imbalance < INFINITY;
  return outcome;
}

static PetscErrorCode WeighDoubts(Reader *reader, Grid *grid, bool paired)
{
  const bool told = reader->options->format == FORMAT_DENSE;
  Outcome    outcome[KEEP_WAYS];
  Readings   readings     = {0};
  PetscInt   doubts       = 0;
  double     least        = INFINITY;
  char       subject[256] = "";

  PetscFunctionBeginUser;
  for (int a = COLUMNS; a >= ROWS; a--)
    for (PetscInt k = 0; k < grid->axis[a].count; k++) {
      Stripe *stripe = &grid->axis[a].stripe[k];

      if (stripe->dropped) continue;
      Require(stripe->name >= 0 || !grid->axis[a].names.count, PETSC_COMM_SELF, reader->text.name, a == ROWS ? stripe->line : 0, "%s has no name", ShowStripe(grid, a, k).text);
      stripe->doubtful |= paired ? stripe->twin < 0
                                 : CountKept(&grid->axis[a]) > CountKept(&grid->axis[!a]) && (k == 0 || k == LastKept(&grid->axis[a])) && IsSummaryWord(NameOf(&grid->axis[a], k));
      if (stripe->doubtful && !doubts++)
        (void)snprintf(subject, sizeof(subject), "the table has %lld rows and %lld columns, and %s could be", (Count)CountKept(&grid->axis[ROWS]),
                       (Count)CountKept(&grid->axis[COLUMNS]), ShowStripe(grid, a, k).text);
    }
  if (!doubts) PetscFunctionReturn(PETSC_SUCCESS);
  for (int way = 0; way < KEEP_WAYS; way++) {
    outcome[way] = Keep(grid, way);
    least        = PetscMin(least, outcome[way].imbalance);
  }
  for (int way = 0; way < KEEP_WAYS; way++) {
    const Outcome *own      = &outcome[way];
    const int      sums     = own->imbalance < INFINITY && own->imbalance <= 2 * least + 1e-9 ? BY_SUMS : 0;
    const int      evidence = POSSIBLE | sums | (own->hinted ? BY_HINT : 0) | (told && way != KEEP_NONE ? BY_NAMES : 0) | (told && way == KEEP_SOME ? BY_CUSTOM : 0);

    if (way == KEEP_SOME && (!own->dropped || own->dropped == doubts)) continue;
    if (!paired && !own->square && outcome[KEEP_NONE - way].square) continue;
    Propose(&readings, evidence, (size_t)way, 0, "%s",
            way == KEEP_NONE  ? "something else (remove it)"
            : way == KEEP_ALL ? "a state (-format dense)"
                              : "one of some states among summaries (remove these)");
    if (told) continue;
    if (own->single[ROWS] && own->single[COLUMNS] && !own->telling) Propose(&readings, evidence, 0, 0, "a row's name, misspelled (correct it)");
    else if (own->single[COLUMNS] > 2 && own->cut && !own->hinted) Propose(&readings, evidence, 0, 0, "a state whose row was cut off (complete the file)");
  }
  PetscCall(Decide(reader, &readings, subject));
  (void)Keep(grid, (int)readings.best[0].choice[0]);
  for (int a = COLUMNS; a >= ROWS; a--)
    for (PetscInt k = 0; k < grid->axis[a].count; k++) {
      const Stripe *stripe = &grid->axis[a].stripe[k];

      if (stripe->doubtful && stripe->dropped) Drop(reader, grid, a, k, "");
      else if (stripe->doubtful && stripe->twin < 0 && paired) Tell(reader, "%s is a state without a %s", ShowStripe(grid, a, k).text, Nouns[!a]);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool InOrderOfRows(const Axis *columns)
{
  PetscInt last = -1;

  for (PetscInt k = 0; k < columns->count; k++) {
    if (columns->stripe[k].dropped || columns->stripe[k].twin < 0) continue;
    if (columns->stripe[k].twin < last) return false;
    last = columns->stripe[k].twin;
  }
  return true;
}

/* The states come in the order of the rows. Where the columns keep that order, they tell the places of those without a row. */
static PetscErrorCode NumberStates(Reader *reader, Grid *grid, bool paired)
{
  const PetscInt kept[2] = {CountKept(&grid->axis[ROWS]), CountKept(&grid->axis[COLUMNS])};
  const int      lead    = paired ? kept[COLUMNS] > kept[ROWS] && InOrderOfRows(&grid->axis[COLUMNS]) : !grid->axis[ROWS].names.count;
  PetscInt       n = 0, place = 0, index;

  PetscFunctionBeginUser;
  for (int a = lead, turn = 0; turn < 2; a = !a, turn++) {
    const Axis *axis = &grid->axis[a];

    for (PetscInt k = 0; k < axis->count; k++) {
      Stripe *stripe = &axis->stripe[k];

      if (stripe->dropped) continue;
      if (turn && !paired) stripe->state = place++;
      else if (turn && stripe->twin >= 0 && !grid->axis[!a].stripe[stripe->twin].dropped) stripe->state = grid->axis[!a].stripe[stripe->twin].state;
      else {
        stripe->state = n++;
        if (stripe->name < 0) continue;
        PetscCall(NamesAdd(&reader->names, (Field){NameOf(axis, k), false}, &index));
        FileCheck(index == stripe->state, &reader->text, "%s could be a state or hold totals; remove or rename it", ShowStripe(grid, a, k).text);
      }
    }
  }
  reader->facts.rows = reader->facts.columns = n;
  for (int a = ROWS; a <= COLUMNS; a++) reader->facts.table.absent[a] = n - kept[a];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FindStates(Reader *reader, Grid *grid)
{
  const Axis *rows = &grid->axis[ROWS], *columns = &grid->axis[COLUMNS];
  PetscInt    pairs = 0, kept[2];

  PetscFunctionBeginUser;
  if (grid->labels != NO_COLUMN && grid->labels) Tell(reader, "rows named by column %zu", grid->margin + grid->labels + 1);
  PetscCall(PairUp(grid, false, &pairs));
  PetscCall(PairUp(grid, true, &pairs));
  PetscCall(DropNonNumbers(reader, grid, pairs > 0));
  PetscCall(DropTotals(reader, grid, pairs > 0));
  PetscCall(WeighDoubts(reader, grid, pairs > 0));
  kept[ROWS]    = CountKept(rows);
  kept[COLUMNS] = CountKept(columns);
  LineCheck(kept[ROWS] && kept[COLUMNS] && (pairs || kept[ROWS] == kept[COLUMNS]), &reader->text, "the table ends after %lld rows, but has %lld columns; %s", (Count)kept[ROWS],
            (Count)kept[COLUMNS], kept[ROWS] > kept[COLUMNS] ? "if it is a list, give -columns or -format edges" : "it is truncated, or not a square matrix");
  if (!pairs && rows->names.count && columns->names.count) {
    FileCheck(grid->worded || IsWord((Field){NamesGet(&rows->names, 0), false}), &reader->text, "%s has no row of that name", ShowStripe(grid, COLUMNS, LastKept(columns)).text);
    Warn(PETSC_COMM_SELF, reader->text.name, "the columns are named otherwise than the rows, and are taken to be in the same order");
  }
  PetscCall(NumberStates(reader, grid, pairs > 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
