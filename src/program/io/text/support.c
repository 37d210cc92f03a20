#include "program/io/text/support.h"

static bool StartsWith(Span span, const char word[], size_t length)
{
  if (SpanLength(span) < length) return false;
  for (size_t k = 0; k < length; k++)
    if (Lower(span.begin[k]) != word[k]) return false;
  return true;
}

bool SpanStarts(Span span, const char word[])
{
  return StartsWith(span, word, strlen(word));
}

bool SpanEnds(Span span, const char word[])
{
  return SpanLength(span) >= strlen(word) && SpanStarts((Span){span.end - strlen(word), span.end}, word);
}

bool SpanIs(Span span, const char word[])
{
  return SpanLength(span) == strlen(word) && SpanStarts(span, word);
}

bool SpanIsAny(Span span, const char words[])
{
  while (*words) {
    const size_t length = strcspn(words, " ");

    if (SpanLength(span) == length && StartsWith(span, words, length)) return true;
    words += length + (words[length] == ' ');
  }
  return false;
}

const char *SpanFind(Span span, const char word[])
{
  for (; span.begin < span.end; span.begin++)
    if (SpanStarts(span, word)) return span.begin;
  return NULL;
}

Shown Show(Span span)
{
  Shown  shown  = {""};
  size_t length = PetscMin(SpanLength(span), 64);

  while (length > 0 && length < SpanLength(span) && (span.begin[length] & 0xC0) == 0x80) length--;
  for (size_t k = 0; k < length; k++) shown.text[k] = (char)(span.begin[k] == '\t' ? ' ' : (unsigned char)span.begin[k] < ' ' ? '?' : span.begin[k]);
  if (length < SpanLength(span)) memcpy(shown.text + length, "...", 4);
  return shown;
}

static void Compose(Failure *message, const char name[], Count line, const char format[], va_list arguments)
{
  int length = 0;

  if (name && line) length = snprintf(message->text, sizeof(message->text), "%.1000s, line %lld: ", name, line);
  else if (name) length = snprintf(message->text, sizeof(message->text), "%.1000s: ", name);
  (void)vsnprintf(message->text + length, sizeof(message->text) - (size_t)length, format, arguments);
}

static Listener listener;

void SetListener(Listener given)
{
  listener = given;
}

bool ListenerStops(void)
{
  return listener.stops && listener.stops();
}

void Say(MPI_Comm comm, Tone tone, const char format[], ...)
{
  static const char *const labels[] = {"", "note: ", "warning: ", "error: "};
  char                     text[2 * sizeof(Failure)];
  PetscMPIInt              rank = 0;
  va_list                  arguments;

  (void)MPI_Comm_rank(comm, &rank);
  va_start(arguments, format);
  (void)vsnprintf(text, sizeof(text), format, arguments);
  va_end(arguments);
  /* The other ranks have to raise an error too. */
  if (listener.hear && (rank == 0 || tone == TONE_ERROR)) listener.hear(tone, text);
  else if (rank == 0) (void)fprintf(stderr, "fsaising: %s%s\n", labels[tone], text);
}

void Warn(MPI_Comm comm, const char name[], const char format[], ...)
{
  Failure message;
  va_list arguments;

  va_start(arguments, format);
  Compose(&message, name, 0, format, arguments);
  va_end(arguments);
  Say(comm, TONE_WARNING, "%s", message.text);
}

void RaiseError(MPI_Comm comm, const char name[], Count line, const char format[], ...)
{
  Failure message;
  va_list arguments;

  va_start(arguments, format);
  Compose(&message, name, line, format, arguments);
  va_end(arguments);
  (void)PetscError(comm, __LINE__, PETSC_FUNCTION_NAME, __FILE__, PETSC_ERR_USER_INPUT, PETSC_ERROR_INITIAL, "%s", message.text);
}

PetscErrorCode RecordFailure(MPI_Comm comm PETSC_UNUSED, int line PETSC_UNUSED, const char function[] PETSC_UNUSED, const char file[] PETSC_UNUSED, PetscErrorCode code,
                             PetscErrorType type, const char message[], void *context)
{
  Failure *failure = context;

  if (type != PETSC_ERROR_INITIAL && failure->text[0]) return code;
  /* Where an allocation fails, PETSc 3.18 gives a line number for the code and a function's name for the message. */
  if (code == PETSC_ERR_MEM || (type == PETSC_ERROR_INITIAL && message && *message && !strchr(message, ' ')))
    message = "out of memory; use more ranks on more machines, or a smaller problem";
  else if (type != PETSC_ERROR_INITIAL || !message || strlen(message) < 2) (void)PetscErrorMessage(code, &message, NULL);
  (void)snprintf(failure->text, sizeof(failure->text), "%s", message ? message : "unknown error");
  return code;
}

PetscErrorCode Attempt(PetscErrorCode (*function)(void *), void *context, Failure *failure)
{
  PetscErrorCode code;

  PetscFunctionBeginUser;
  failure->text[0] = 0;
  PetscCall(PetscPushErrorHandler(RecordFailure, failure));
  code = function(context);
  PetscCall(PetscPopErrorHandler());
  if (code && code != PETSC_ERR_USER_INPUT) PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunOnRoot(MPI_Comm comm, PetscErrorCode (*function)(void *), void *context)
{
  Failure     failure = {""};
  PetscMPIInt rank, failed = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank == 0) {
    PetscCall(PetscPushErrorHandler(RecordFailure, &failure));
    failed = function(context) != PETSC_SUCCESS;
    PetscCall(PetscPopErrorHandler());
  }
  PetscCallMPI(MPI_Bcast(&failed, 1, MPI_INT, 0, comm));
  if (failed) PetscCallMPI(MPI_Bcast(failure.text, sizeof(failure.text), MPI_CHAR, 0, comm));
  Require(!failed, comm, NULL, 0, "%s", failure.text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumBefore(MPI_Comm comm, Count own, Count *before)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Scan(&own, before, 1, MPI_LONG_LONG, MPI_SUM, comm));
  *before -= own;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A message that is not full is a rank's last. */
PetscErrorCode GatherInTurn(MPI_Comm comm, const char bytes[], size_t size, PetscErrorCode (*take)(void *, const char[], size_t), void *context)
{
  const PetscMPIInt full = 1 << 20;
  PetscMPIInt       rank, ranks, count = full;
  char             *held     = NULL;
  size_t            capacity = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  for (size_t sent = 0; rank && count == full; sent += (size_t)count) {
    count = (PetscMPIInt)PetscMin(size - sent, (size_t)full);
    PetscCallMPI(MPI_Ssend(bytes + sent, count, MPI_BYTE, 0, 0, comm));
  }
  if (rank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(take(context, bytes, size));
  for (PetscMPIInt source = 1; source < ranks; source++) {
    for (size = 0, count = full; count == full; size += (size_t)count) {
      MPI_Status status;

      PetscCall(Reserve(held, capacity, size + (size_t)full));
      PetscCallMPI(MPI_Recv(held + size, full, MPI_BYTE, source, 0, comm, &status));
      PetscCallMPI(MPI_Get_count(&status, MPI_BYTE, &count));
    }
    PetscCall(take(context, held, size));
  }
  PetscCall(PetscFree(held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GrowArray(void *array_address, size_t *capacity, size_t needed, size_t item_size)
{
  const size_t grown = PetscMax(needed, *capacity + *capacity / 2 + 64);
  void        *array;

  PetscFunctionBeginUser;
  memcpy((void *)&array, array_address, sizeof(array));
  PetscCall(PetscRealloc(grown * item_size, &array));
  memcpy(array_address, (void *)&array, sizeof(array));
  *capacity = grown;
  PetscFunctionReturn(PETSC_SUCCESS);
}
