#include "program/io/text/number.h"
#include <float.h>

enum {
  FAST_DIGITS   = 19,  /* fit into 64 bits */
  FAST_EXPONENT = 280, /* keeps the product clear of underflow and overflow */
  ALL_DIGITS    = 800  /* no rounding depends on more, except on whether the rest is zero */
};

static long double PowerOfTen(int exponent)
{
  static long double table[2 * FAST_EXPONENT + 1];
  long double       *power = &table[exponent + FAST_EXPONENT];

  if (*power == 0) {
    char text[16];

    (void)snprintf(text, sizeof(text), "1e%d", exponent);
    *power = strtold(text, NULL);
  }
  return *power;
}

/* In extended precision the product is off by a few units at most. Where both ends of that interval round to one double, it is the right one. */
static bool ScaleQuickly(uint64_t digits, Count exponent, bool cut, double *value)
{
  const long double margin = (cut ? 16 : 3) * LDBL_EPSILON;
  long double       product;

  if ((LDBL_MANT_DIG != 64 && LDBL_MANT_DIG != 113) || (cut && LDBL_MANT_DIG != 64) || llabs(exponent) > FAST_EXPONENT) return false;
  product = (long double)digits * PowerOfTen((int)exponent);
  *value  = (double)(product * (1 - margin));
  return *value == (double)(product * (1 + margin));
}

/* strtod() is given digits and an exponent only, which no locale changes. */
static double ScaleExactly(Span mantissa, Count exponent)
{
  char text[ALL_DIGITS + 32];
  int  length = 0;
  bool rest   = false;

  for (const char *c = mantissa.begin; c < mantissa.end; c++) {
    if (*c == '.' || (*c == '0' && !length)) continue;
    if (length < ALL_DIGITS) text[length++] = *c;
    else {
      rest |= *c != '0';
      exponent++;
    }
  }
  (void)snprintf(text + length, sizeof(text) - (size_t)length, "%de%lld", rest, exponent - 1);
  return strtod(text, NULL);
}

static const char *ScanExponent(const char *c, const char *end, Count *exponent)
{
  const char *digit = c + 1 < end && (c[1] == '-' || c[1] == '+') ? c + 2 : c + 1;
  Count       value = 0;

  if (digit >= end || !IsDigit(*digit)) return c;
  for (; digit < end && IsDigit(*digit); digit++) value = PetscMin(10 * value + (*digit - '0'), 1000000000);
  *exponent += c[1] == '-' ? -value : value;
  return digit;
}

/* Returns where the number ends, or NULL. */
static const char *ScanDecimal(const char *c, const char *end, double *value)
{
  const bool  negative = c < end && *c == '-';
  const char *point    = NULL;
  uint64_t    digits   = 0;
  Count       exponent = 0, significant = 0;
  Span        mantissa;

  if (c < end && (*c == '-' || *c == '+')) c++;
  for (mantissa.begin = c; c < end; c++) {
    if (IsDigit(*c)) {
      if (significant < FAST_DIGITS) digits = 10 * digits + (uint64_t)(*c - '0');
      significant += digits != 0;
    } else if (*c == '.' && !point) point = c;
    else break;
  }
  mantissa.end = c;
  if (SpanLength(mantissa) == (point ? 1 : 0)) return NULL;
  if (point) exponent = point + 1 - c;
  if (c < end && (Lower(*c) == 'e' || Lower(*c) == 'd')) c = ScanExponent(c, end, &exponent);
  if (c < end && *c == '%') {
    exponent -= 2;
    c++;
  }
  if (!digits || (!exponent && significant <= 15)) *value = (double)digits;
  else if (!ScaleQuickly(digits, exponent + PetscMax(significant - FAST_DIGITS, 0), significant > FAST_DIGITS, value)) {
    *value = ScaleExactly(mantissa, exponent);
    if (*value == 0 || *value > DBL_MAX) return NULL;
  }
  if (negative) *value = -*value;
  return c;
}

bool ParseNumber(Span span, double *value)
{
  const char *c           = ScanDecimal(span.begin, span.end, value);
  double      denominator = 0;

  if (!c || c == span.end) return c != NULL;
  if (*c != '/' || ScanDecimal(c + 1, span.end, &denominator) != span.end || denominator <= 0) return false;
  if (*value == 0) return true;
  *value /= denominator;
  return *value != 0 && fabs(*value) <= DBL_MAX;
}

bool ParseNatural(Span span, Count *natural)
{
  const char *c = span.begin, *stop = c + PetscMin(SpanLength(span), 18);
  Count       digits = 0;
  double      value;

  for (; c < stop && IsDigit(*c); c++) digits = 10 * digits + (*c - '0');
  *natural = digits;
  if (c == span.end) return c > span.begin;
  if (!span.end || ScanDecimal(span.begin, span.end, &value) != span.end || span.end[-1] == '%' || value < 0 || value >= 0x1p53 || value != floor(value)) return false;
  *natural = (Count)value;
  return true;
}

/* Copies the number in ASCII, with _ for each kind of blank or apostrophe. Returns the length, or 0. */
static size_t Transliterate(Span span, char out[], size_t capacity)
{
  static const struct {
    const char *from;
    char        to;
  } table[]     = {{" ", '_'}, {"'", '_'}, {"\xC2\xA0", '_'}, {"\xE2\x80\xAF", '_'}, {"\xE2\x80\x89", '_'}, {"\xE2\x80\x99", '_'}, {"\xE2\x88\x92", '-'}, {"\xE2\x80\x93", '-'}};
  size_t length = 0;

  while (span.begin < span.end) {
    size_t used = 1;
    char   c    = *span.begin;

    for (size_t k = 0; (c < ',' || c > 'e') && k < PETSC_STATIC_ARRAY_LENGTH(table); k++) {
      if (!SpanStarts(span, table[k].from)) continue;
      c    = table[k].to;
      used = strlen(table[k].from);
      break;
    }
    span.begin += used;
    if (c == '%' && length && out[length - 1] == '_') length--;
    if (length + 1 == capacity) return 0;
    out[length++] = c;
  }
  out[length] = 0;
  return length;
}

/* Could this mark separate thousands, judging by the digits from the start of the number? */
static bool MayGroup(const char text[], const char *mark)
{
  const char  *first  = text + (*text == '-' || *text == '+');
  const size_t digits = strspn(first, "0123456789");

  return digits >= 1 && digits <= 3 && *first != '0' && IsDigit(mark[-1]) && strspn(mark + 1, "0123456789") == 3 && !strpbrk(text, "eEdD/");
}

bool ParseLocalNumber(Span span, char mark, double *value, Spelling *spelling)
{
  char        text[128] = "", plain[sizeof(text)];
  size_t      length    = 0;
  const char *last      = NULL;
  int         marks = 0, same = 0;
  bool        decimals = false;

  *spelling = (Spelling){0, false};
  if (!Transliterate(span, text, sizeof(text))) return mark != ',' && ParseNumber(span, value);
  for (const char *c = text; *c; c++) {
    if (*c != '.' && *c != ',') continue;
    same = last && *last == *c;
    last = c;
    marks++;
  }
  if (last && !mark) {
    mark      = (char)(!same ? *last : *last == '.' ? ',' : '.');
    *spelling = (Spelling){mark, marks == 1 && !strchr(text, '_') && MayGroup(text, last)};
  }
  for (const char *c = text; *c; c++) {
    if (*c == mark) {
      if (mark == ',' && !IsDigit(c[1])) return false;
      plain[length++] = '.';
      decimals        = true;
    } else if (*c != '.' && *c != ',' && *c != '_') plain[length++] = *c;
    else if (decimals || !MayGroup(text, c)) return false;
  }
  return ParseNumber((Span){plain, plain + length}, value);
}
