/* Messages, work done by rank 0 alone, and growing arrays. */
#ifndef FSAISING_SUPPORT_H
#define FSAISING_SUPPORT_H

#define PETSC_DESIRE_FEATURE_TEST_MACROS /* POSIX, also under -std=c11 */
#include "sys/compat.h"
#include <stdbool.h>

typedef long long Count;

typedef struct {
  const char *begin, *end;
} Span;

static inline size_t SpanLength(Span span)
{
  return (size_t)(span.end - span.begin);
}

static inline Span SpanOf(const char text[])
{
  return (Span){text, text + strlen(text)};
}

static inline bool SpanEqual(Span a, Span b)
{
  return SpanLength(a) == SpanLength(b) && !memcmp(a.begin, b.begin, SpanLength(a));
}

static inline bool IsDigit(char c)
{
  return c >= '0' && c <= '9';
}

static inline bool IsBlank(char c)
{
  return c == ' ' || c == '\t';
}

static inline char Lower(char c)
{
  return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* These ignore the case of the span; words are given in lower case. */
bool        SpanStarts(Span, const char word[]);
bool        SpanEnds(Span, const char word[]);
bool        SpanIs(Span, const char word[]);
bool        SpanIsAny(Span, const char blank_separated_words[]);
const char *SpanFind(Span, const char word[]);

/* Text from a file, shortened and made harmless for a terminal. */
typedef struct {
  char text[96];
} Shown;

Shown Show(Span);

typedef enum {
  TONE_PLAIN,
  TONE_NOTE,
  TONE_WARNING,
  TONE_ERROR
} Tone;

/* A caller that embeds the commands takes their messages in place of standard error, and may call off the reading. */
typedef struct {
  void (*hear)(Tone, const char text[]);
  bool (*stops)(void);
} Listener;

void SetListener(Listener);
bool ListenerStops(void);

/* Rank 0 of the communicator says a line. */
void Say(MPI_Comm, Tone, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);

/* A name, and a line other than 0, say where the matter lies. Only rank 0 of the communicator prints a warning. */
void Warn(MPI_Comm, const char name[], const char format[], ...) PETSC_ATTRIBUTE_FORMAT(3, 4);
void RaiseError(MPI_Comm, const char name[], Count line, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(4, 5);

#define Require(condition, comm, name, line, ...)                                                                                                                                  \
  do {                                                                                                                                                                             \
    if (PetscUnlikely(!(condition))) {                                                                                                                                             \
      RaiseError(comm, name, line, __VA_ARGS__);                                                                                                                                   \
      return PETSC_ERR_USER_INPUT;                                                                                                                                                 \
    }                                                                                                                                                                              \
  } while (0)

typedef struct {
  char text[2048];
} Failure;

/* A PETSc error handler that prints nothing and keeps the first message in its context, a Failure. */
PetscErrorCode RecordFailure(MPI_Comm, int line, const char function[], const char file[], PetscErrorCode, PetscErrorType, const char message[], void *failure);

/* Calls the function, and keeps a refusal of its input in the Failure, which is otherwise left empty. */
PetscErrorCode Attempt(PetscErrorCode (*)(void *), void *context, Failure *);

/* Collective. Rank 0 calls the function, and its error is raised on all ranks. */
PetscErrorCode RunOnRoot(MPI_Comm, PetscErrorCode (*)(void *), void *context);

/* Collective. The sum over the ranks before this one. */
PetscErrorCode SumBefore(MPI_Comm, Count own, Count *before);

/* Collective, on a communicator of the caller's own. Rank 0 takes the bytes of one rank after the other, and holds only those. */
PetscErrorCode GatherInTurn(MPI_Comm, const char bytes[], size_t size, PetscErrorCode (*take)(void *context, const char[], size_t), void *context);

PetscErrorCode GrowArray(void *array_address, size_t *capacity, size_t needed, size_t item_size);

#define Reserve(array, capacity, needed) ((needed) <= (capacity) ? PETSC_SUCCESS : GrowArray((void *)&(array), &(capacity), needed, sizeof(*(array))))

#endif
