#include "program/io/table/words.h"
#include "program/io/text/number.h"

#define SOURCE_WORDS  "from source src origin orig tail sender von quelle origen origine desde"
#define TARGET_WORDS  "to target tgt dst dest destination head receiver recipient nach ziel destino vers hacia"
#define EARLIER_WORDS "previous prev prior before old start starting initial begin lag lagged yesterday pre de depart parent"
#define LATER_WORDS   "next after new end ending final following subsequent successor lead tomorrow post into sink arrivee child"
#define PRESENT_WORDS "state current curr cur now today present status node s"
#define FILLER_WORDS  "state states node nodes vertex id"

/* The words of a heading, in lower case and with a blank after each. */
typedef struct {
  char text[192];
} Words;

static Words Split(Span heading)
{
  char   spaced[sizeof(Words) - 2], folded[sizeof(spaced)];
  size_t length = 0, kept = 0;
  Words  words = {""};

  for (const char *c = heading.begin; c < heading.end && length + 2 < sizeof(spaced); c++) {
    if (c > heading.begin && (IsDigit(*c) != IsDigit(c[-1]) || (Lower(*c) != *c && c[-1] >= 'a' && c[-1] <= 'z'))) spaced[length++] = ' ';
    spaced[length++] = *c;
  }
  length = FoldName((Span){spaced, spaced + length}, folded, sizeof(folded));
  for (size_t k = 0; k <= length; k++) {
    if (k < length && (IsDigit(folded[k]) || (folded[k] >= 'a' && folded[k] <= 'z') || folded[k] & 0x80)) words.text[kept++] = folded[k];
    else if (kept && words.text[kept - 1] != ' ') words.text[kept++] = ' ';
  }
  return words;
}

static bool NextWord(const char **rest, Span *word)
{
  *word = (Span){*rest, *rest + strcspn(*rest, " ")};
  if (!**rest) return false;
  *rest = word->end + 1;
  return true;
}

static bool HasWord(const Words *words, const char list[])
{
  Span word;

  for (const char *rest = words->text; NextWord(&rest, &word);)
    if (SpanIsAny(word, list)) return true;
  return false;
}

static bool HasPart(const Words *words, const char list[])
{
  for (size_t length; *list; list += length + (list[length] == ' ')) {
    length = strcspn(list, " ");
    for (const char *c = words->text; *c; c++)
      if (!strncmp(c, list, length)) return true;
  }
  return false;
}

/* 2 for a word like "to", 1 for one like "next", and negative for their opposites. */
static int WordSide(Span word)
{
  if (SpanIsAny(word, SOURCE_WORDS " fromstate fromnode fromnodeid fromid")) return -2;
  if (SpanIsAny(word, TARGET_WORDS " tostate tonode tonodeid toid")) return 2;
  return SpanIsAny(word, LATER_WORDS " nextstate newstate endstate") - SpanIsAny(word, EARLIER_WORDS " prevstate oldstate startstate");
}

typedef struct {
  int   side;
  bool  present;
  Count number; /* the last one in the heading, or -1 */
  Words stem;   /* without sides, fillers and numbers */
} End;

static End ReadEnd(Span heading)
{
  const Words words = Split(heading);
  End         end   = {.present = HasWord(&words, PRESENT_WORDS), .number = -1};
  Span        word;

  for (const char *rest = words.text; NextWord(&rest, &word);) {
    const int side = WordSide(word);

    if (!end.side) end.side = side;
    if (IsDigit(*word.begin)) (void)ParseNatural(word, &end.number);
    else if (!side && !SpanIsAny(word, FILLER_WORDS)) memcpy(end.stem.text + strlen(end.stem.text), word.begin, SpanLength(word));
  }
  if (!end.side && (SpanFind(heading, "t-1") || HasWord(&words, "minus"))) end.side = -1;
  if (!end.side && (SpanFind(heading, "t+1") || HasWord(&words, "plus prime") || SpanFind(heading, "'"))) end.side = 1;
  return end;
}

static int IndexOrder(Span a, Span b)
{
  static const char *const pairs[][2] = {{"i", "j"}, {"u", "v"}, {"row rows", "col cols column"}};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(pairs); k++)
    if (SpanIsAny(a, pairs[k][0]) && SpanIsAny(b, pairs[k][1])) return 1;
  return 0;
}

Ends HeadingEnds(Span first, Span second)
{
  const End  a = ReadEnd(first), b = ReadEnd(second);
  const bool alike = !strcmp(a.stem.text, b.stem.text), nodes = a.present && b.present && alike;
  const int  order = (a.side < b.side) - (a.side > b.side);

  if (a.side * b.side < 0) return (Ends){order, alike && a.number == b.number && (a.side * b.side == -4 || nodes), !a.stem.text[0], true};
  if (!a.side != !b.side && SpanLength(first) && SpanLength(second) && (alike || (a.side ? b : a).present)) return (Ends){order, nodes, !a.stem.text[0], true};
  if (alike && a.side == b.side && a.number != b.number && (a.present || a.stem.text[0]))
    return (Ends){a.number < b.number ? 1 : -1, nodes && a.number + b.number == 3 && SpanStarts(first, "node"), true, false};
  return (Ends){IndexOrder(first, second) - IndexOrder(second, first), false, false, false};
}

int HeadingSide(Span heading)
{
  return ReadEnd(heading).side;
}

bool NamesBothSides(Span heading)
{
  const Words words = Split(heading);

  return HasWord(&words, SOURCE_WORDS " " EARLIER_WORDS " current today") && HasWord(&words, TARGET_WORDS " " LATER_WORDS);
}

Quantity HeadingQuantity(Span heading)
{
  /* The first line that fits decides. A symbol counts only at the start, and a part also inside a word. */
  static const struct {
    Quantity    quantity;
    const char *symbols, *words, *parts;
  } meanings[]      = {{QUANTITY_UNKNOWN, "", "se sd std stderr stdev error variance ci lower upper pvalue cumulative cum log", ""},
                       {QUANTITY_RESISTANCE, "", "impedance widerstand \xCE\xA9 k\xCE\xA9 \xE2\x84\xA6", "resist ohm"},
                       {QUANTITY_CONDUCTANCE, "g", "siemens admittance leitwert mho", "conduct"},
                       {QUANTITY_PROBABILITY, "", "cent", ""},
                       {QUANTITY_RATE, "q qij k kij \xCE\xBB \xCE\xBC", "rate rates per lambda mu hazard hz taux tasa generator propensity", "intensit gangsrate transitionrate"},
                       {QUANTITY_PROBABILITY, "p pij pr", "prob probs proba prop share shares fraction frac pct perc chance likelihood anteil",
                        "probab proportion percent prozent pourcent porcent wahrscheinlich transprob"},
                       {QUANTITY_WEIGHT, "w wt wij", "strength capacity similarity affinity gewicht poids peso", "weight"},
                       {QUANTITY_LENGTH, "r", "distance dist length cost costs km miles meters metres duration delay latency seconds minutes hours days months years reward price", ""},
                       {QUANTITY_COUNT, "n nij", "count counts cnt freq frequency number num flow volume amount traffic total size anzahl haufigkeit nombre effectif people", ""},
                       {QUANTITY_ASIDE, "", "id index idx unnamed key timestamp stamp ts unix unixts date year lat lon latitude longitude", ""},
                       {QUANTITY_LENGTH, "", "time mttf mtbf mttr", ""},
                       {QUANTITY_PLAIN, "", "value values val data entry wert valeur valor", ""}};
  const Words words = Split(heading);
  const Span  first = {words.text, words.text + strcspn(words.text, " ")};

  if (SpanIs(heading, "time")) return QUANTITY_ASIDE;
  if (SpanFind(heading, "1/")) return HasPart(&words, "ohm resist") ? QUANTITY_CONDUCTANCE : QUANTITY_RATE;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(meanings); k++)
    if (SpanIsAny(first, meanings[k].symbols) || HasWord(&words, meanings[k].words) || HasPart(&words, meanings[k].parts)) return meanings[k].quantity;
  if (SpanFind(heading, "%")) return QUANTITY_PROBABILITY;
  /* Programs make up headings like V3, X3, col3, x and 0. */
  return !SpanLength(first) || IsDigit(*first.begin) || SpanIsAny(first, "v x col column var") ? QUANTITY_PLAIN : QUANTITY_UNKNOWN;
}

bool IsTotalWord(Span heading)
{
  const Words words = Split(heading);

  return HasWord(&words, "total totals totale totaal subtotal sum sums summe somme suma gesamt insgesamt rowsum rowsums colsum colsums \xCE\xA3 \xE2\x88\x91") ||
         !strcmp(words.text, "all ");
}

bool IsSummaryWord(Span heading)
{
  const Words words = Split(heading);

  return HasWord(&words,
                 "n count counts id index unnamed nr no number size obs observations sample population mean average pi stationary steady note notes comment comments remarks") &&
         !SpanEqual(heading, SpanOf("NR")); /* not rated */
}

bool IsEndWord(Span heading, bool last)
{
  const Words words = Split(heading);

  return HasWord(&words, last ? "dead death died deceased default defaulted absorbed absorbing end exit churn churned lost failed conversion converted graduated dropout"
                              : "start begin entry entrance");
}

Field Loosen(Span name, char buffer[], size_t capacity)
{
  size_t length = 0;
  Count  number;

  if (SpanStarts(name, "to_") || SpanStarts(name, "to ") || SpanStarts(name, "to.")) name.begin += 3;
  else if (SpanStarts(name, "from_") || SpanStarts(name, "from ") || SpanStarts(name, "from.")) name.begin += 5;
  else if (SpanLength(name) > 1 && *name.begin == 'X' && IsDigit(name.begin[1])) name.begin++;
  if (ParseNatural(name, &number)) length = (size_t)snprintf(buffer, capacity, "%lld", number);
  else
    for (const char *c = buffer, *end = buffer + FoldName(name, buffer, capacity); c < end; c++)
      if (IsDigit(*c) || (*c >= 'a' && *c <= 'z') || *c & 0x80) buffer[length++] = *c;
  return (Field){{buffer, buffer + length}, false};
}
