/* The words for what an input is. */
#include "program/io/input/input.h"

const char *const KindNames[] = {"unknown", "dtmc", "ctmc", "graph", "laplacian", "mmatrix"};

bool IsChainFormat(Format format)
{
  return format == FORMAT_PRISM || format == FORMAT_STORM || format == FORMAT_MRMC || format == FORMAT_DRN || format == FORMAT_UMB || format == FORMAT_MODEL;
}

const Supplied *InputFindSupplied(const Input *input, const char name[])
{
  for (const Supplied *supplied = input->supplied; supplied && supplied->name; supplied++)
    if (!strcmp(supplied->name, name)) return supplied;
  return NULL;
}

Shown ShowRow(const Input *input, bool column, PetscInt row)
{
  const Format format = input->facts.format;
  const char  *noun   = IsChainFormat(format) ? "state" : format == FORMAT_EDGES || format == FORMAT_METIS || format == FORMAT_DIMACS ? "node" : column ? "column" : "row";
  Shown        shown;

  if (format == FORMAT_MEMORY) (void)snprintf(shown.text, sizeof(shown.text), "the %s of state %.64s", noun, InputShowState(input, row).text);
  else if (format == FORMAT_DENSE && input->names.count) (void)snprintf(shown.text, sizeof(shown.text), "%s %lld (%.64s)", noun, (Count)row + 1, InputShowState(input, row).text);
  else (void)snprintf(shown.text, sizeof(shown.text), "%s %.64s", noun, InputShowState(input, row).text);
  return shown;
}
