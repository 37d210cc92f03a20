/* The steps from a file to an Input. */
#include "program/io/classify/kind.h"
#include "program/io/load/annotate.h"
#include "program/io/load/deal.h"
#include "program/io/load/load.h"
#include "program/io/load/recognize.h"

typedef struct {
  const char *path;
  Reader      reader;
  Vec         diagonal; /* as read: a generator has no place for the rates of self-loops, which rewards need */
} Source;

static PetscErrorCode ReadSquare(void *context)
{
  Source      *source = context;
  Reader      *reader = &source->reader;
  const Facts *facts  = &reader->facts;

  PetscFunctionBeginUser;
  PetscCall(ReaderOpen(reader, source->path, true));
  PetscCall(ReaderRead(reader));
  FileCheck(facts->rows == facts->columns, &reader->text, "the matrix has %lld rows and %lld columns, but must be square", (Count)facts->rows, (Count)facts->columns);
  FileCheck(facts->rows - 2 * reader->total <= SPARE_STATES, &reader->text,
            "%lld states are too many for %lld entries (the limit is two for each entry, and %d more); an index or the header is wrong", (Count)facts->rows, reader->total,
            SPARE_STATES);
  PetscCall(StoreDestroy(&reader->store));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(Source *source, Input *input)
{
  Reader *reader = &source->reader;

  PetscFunctionBeginUser;
  PetscCall(DealMatrix(input, reader, ReadSquare, source, &input->matrix, &input->repeated));
  input->facts   = reader->facts;
  input->names   = reader->names;
  input->labels  = reader->labels;
  reader->names  = (Names){0};
  reader->labels = (Labels){0};
  PetscCall(TakeRewards(input, reader));
  PetscCall(ReaderDestroy(reader));
  if (input->repeated) Warn(input->comm, input->name, "repeated entries were added up (%lld repeats)", input->repeated);
  PetscCall(MatCreateVecs(input->matrix, NULL, &source->diagonal));
  PetscCall(MatGetDiagonal(input->matrix, source->diagonal));
  PetscCall(Interpret(input));
  PetscCall(Annotate(input, source->path, source->diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLoad(Input *input, const char path[])
{
  Source         source = {.path = path, .reader = {.options = &input->options}};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  input->name = strcmp(path, "-") ? path : "standard input";
  code        = Load(&source, input);
  PetscCall(ReaderDestroy(&source.reader));
  PetscCall(VecDestroy(&source.diagonal));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputAdopt(Input *input)
{
  PetscFunctionBeginUser;
  PetscCall(Interpret(input));
  PetscCall(Annotate(input, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputLoadModel(Input *input, const char name[], Mat Q, Kind kind)
{
  PetscFunctionBeginUser;
  PetscCall(InputAdoptGenerator(input, name, Q, kind));
  PetscCall(Annotate(input, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode InputDestroy(Input *input)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&input->matrix));
  PetscCall(NamesDestroy(&input->names));
  PetscCall(LabelsDestroy(&input->labels));
  PetscCall(RewardsDestroy(&input->rewards));
  PetscFunctionReturn(PETSC_SUCCESS);
}
