#include "program/io/arrays/array.h"
#include <float.h>

/* With a constant width, a compiler makes one load of this. */
static inline uint64_t Gather(const unsigned char bytes[], size_t width, bool big_endian)
{
  uint64_t bits = 0;

  if (big_endian == PetscBinaryBigEndian() && width == sizeof(bits)) memcpy(&bits, bytes, sizeof(bits));
  else
    for (size_t k = 0; k < width; k++) bits = bits << 8 | bytes[big_endian ? k : width - 1 - k];
  return bits;
}

uint64_t BitsAt(const unsigned char bytes[], size_t width, bool big_endian)
{
  return width == 8 ? Gather(bytes, 8, big_endian) : width == 4 ? Gather(bytes, 4, big_endian) : Gather(bytes, width, big_endian);
}

bool IsReadable(NumberType type)
{
  const size_t width = type.width;

  if (type.kind == NUMBER_RATIONAL) return width && width % 2 == 0 && width <= ARRAY_BUFFER;
  if (type.kind == NUMBER_COMPLEX) return width == 8 || width == 16;
  return width == 8 || width == 4 || width == 2 || (width == 1 && type.kind != NUMBER_REAL);
}

void ArrayOpen(Array *array, const Store *store, const char name[], Count offset, NumberType type)
{
  array->store = store;
  array->name  = name;
  array->type  = type;
  array->start = array->offset = offset;
  array->next = array->end = 0;
}

void ArrayRewind(Array *array)
{
  if (array->offset - (Count)array->end != array->start) ArrayOpen(array, array->store, array->name, array->start, array->type);
  array->next = 0;
}

static PetscErrorCode Refill(Array *array)
{
  const Count  start = array->offset - (Count)(array->end - array->next);
  const size_t size  = (size_t)PetscClipInterval(array->store->size - start, (Count)array->type.width, ARRAY_BUFFER);

  PetscFunctionBeginUser;
  PetscCall(StoreRead(array->store, start, size, array->buffer));
  array->offset = start + (Count)size;
  array->next   = 0;
  array->end    = size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode NextBytes(Array *array, const unsigned char **bytes)
{
  PetscFunctionBeginUser;
  if (array->next + array->type.width > array->end) PetscCall(Refill(array));
  *bytes = array->buffer + array->next;
  array->next += array->type.width;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Count IntegerAt(const unsigned char bytes[], NumberType type)
{
  const uint64_t bits = BitsAt(bytes, type.width, type.big_endian), sign = type.kind == NUMBER_SIGNED && type.width ? (uint64_t)1 << (8 * type.width - 1) : 0;

  return (Count)((bits ^ sign) - sign);
}

static double RealAt(const unsigned char bytes[], size_t width, bool big_endian)
{
  const uint64_t bits   = BitsAt(bytes, width, big_endian);
  const uint32_t narrow = (uint32_t)bits;
  const int      power  = (int)(bits >> 10 & 31);
  double         value;
  float          single;

  memcpy(&value, &bits, sizeof(value));
  memcpy(&single, &narrow, sizeof(single));
  if (width > 2) return width == 8 ? value : single;
  value = power == 31 ? NAN : ldexp((double)((bits & 1023) | (power ? 1024 : 0)), PetscMax(power, 1) - 25);
  return bits >> 15 ? -value : value;
}

/* The leading digits of a long integer, and the power of two that they lack. A negative one is given by its complement, which is less by one. */
static long double Magnitude(const unsigned char bytes[], size_t width, bool negative, int *power)
{
  const unsigned char flip  = negative ? 0xFF : 0;
  long double         value = 0;

  while (width && bytes[width - 1] == flip) width--;
  for (int digits = 0; width && digits < 16; digits++) value = 256 * value + (bytes[--width] ^ flip);
  *power = 8 * (int)width;
  return value + (negative && !width);
}

static double RationalAt(const unsigned char bytes[], size_t half)
{
  const bool        negative = bytes[half - 1] >> 7;
  int               up, down;
  const long double numerator = Magnitude(bytes, half, negative, &up), denominator = Magnitude(bytes + half, half, false, &down);
  const long double value = denominator > 0 ? ldexpl(numerator / denominator, up - down) : NAN;

  if (value > DBL_MAX || (numerator > 0 && value < DBL_TRUE_MIN)) return NAN;
  return (double)(negative ? -value : value);
}

PetscErrorCode ArrayNextValue(Array *array, double *value)
{
  const NumberType     type  = array->type;
  const size_t         half  = type.width / 2;
  const unsigned char *bytes = NULL;

  PetscFunctionBeginUser;
  PetscCall(NextBytes(array, &bytes));
  if (type.kind == NUMBER_REAL) *value = RealAt(bytes, type.width, type.big_endian);
  else if (type.kind == NUMBER_COMPLEX) *value = RealAt(bytes + half, half, type.big_endian) == 0 ? RealAt(bytes, half, type.big_endian) : NAN;
  else if (type.kind == NUMBER_RATIONAL) *value = RationalAt(bytes, half);
  else if (type.kind == NUMBER_SIGNED) *value = (double)IntegerAt(bytes, type);
  else if (type.kind == NUMBER_UNSIGNED) *value = (double)BitsAt(bytes, type.width, type.big_endian);
  else *value = IntegerAt(bytes, type) != 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrayNextInteger(Array *array, Count *value)
{
  const unsigned char *bytes = NULL;

  PetscFunctionBeginUser;
  PetscCall(NextBytes(array, &bytes));
  *value = IntegerAt(bytes, array->type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrayNextIndex(Array *array, Count count, PetscInt *index)
{
  Count value;

  PetscFunctionBeginUser;
  PetscCall(ArrayNextInteger(array, &value));
  FileCheck(value >= 0 && value < count, array->store->text, "%s: index %lld is out of the range 0 to %lld", array->name, value, count - 1);
  *index = (PetscInt)value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrayFirstStart(Array *array, Count intervals, Count total, Interval *interval)
{
  PetscFunctionBeginUser;
  *interval = (Interval){0, 0, intervals, total};
  PetscCall(ArrayNextInteger(array, &interval->end));
  FileCheck(!interval->end && (intervals || !total), array->store->text, "%s does not run from 0 to %lld", array->name, total);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ArrayNextInterval(Array *array, Interval *interval)
{
  PetscFunctionBeginUser;
  interval->begin = interval->end;
  interval->left--;
  PetscCall(ArrayNextInteger(array, &interval->end));
  FileCheck(interval->end >= interval->begin && interval->end <= interval->total && (interval->left || interval->end == interval->total), array->store->text,
            "%s must rise from 0 to %lld, but %s %lld after %lld", array->name, interval->total, interval->left ? "has" : "ends with", interval->end, interval->begin);
  PetscFunctionReturn(PETSC_SUCCESS);
}
