#include "program/io/text/part.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
  PAGE          = 4096,
  STAMPED_PAGES = 16
};

/* As much of the page as the file has, followed by zeros. */
static PetscErrorCode ReadPage(const Text *text, Count offset, unsigned char page[PAGE])
{
  const ssize_t wanted = (ssize_t)PetscMin(text->stored - offset, PAGE);

  PetscFunctionBeginUser;
  memset(page, 0, PAGE);
  FileCheck(pread(fileno(text->file), page, (size_t)wanted, (off_t)offset) == wanted, text, "cannot read at byte %lld", offset);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextStamp(const Text *text, Stamp *stamp)
{
  const Count   last = PetscMax(text->stored - PAGE, 0);
  unsigned char page[PAGE];
  struct stat   status;
  uLong         checksum = 0;

  PetscFunctionBeginUser;
  FileCheck(!fstat(fileno(text->file), &status) && S_ISREG(status.st_mode) && status.st_size == text->stored, text, "its size is another");
  for (int k = 0; k < STAMPED_PAGES; k++) {
    PetscCall(ReadPage(text, last * k / (STAMPED_PAGES - 1), page));
    checksum = crc32(checksum, page, PAGE);
  }
  *stamp = (Stamp){text->stored, status.st_mtim.tv_sec, status.st_mtim.tv_nsec, (Count)checksum};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Line ends are those that Decode() knows. */
static bool EndsLine(const unsigned char *c)
{
  return c[0] == '\n' || (c[0] == '\r' && c[1] != '\n');
}

PetscErrorCode TextTell(const Text *text, Count *offset)
{
  unsigned char page[PAGE];
  Count         lines = text->line;

  PetscFunctionBeginUser;
  for (*offset = 0; lines && *offset < text->stored;) {
    PetscCall(ReadPage(text, *offset, page));
    for (int k = 0; k < PAGE - 1 && lines && *offset < text->stored; k++, ++*offset) lines -= EndsLine(page + k);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextOpenPart(Text *text, const char path[], const Stamp *stamp)
{
  struct stat status;
  Stamp       own;

  PetscFunctionBeginUser;
  *text = (Text){.name = path, .stored = stamp->size, .size = stamp->size, .unit = 1, .partial = true};
  /* Opening a pipe could wait for ever. */
  FileCheck(!stat(path, &status) && S_ISREG(status.st_mode), text, "there is no such regular file");
  text->file = fopen(path, "rb");
  FileCheck(text->file, text, "cannot open: %s", strerror(errno));
  PetscCall(TextStamp(text, &own));
  FileCheck(own.checksum == stamp->checksum, text, "its content is another");
  FileCheck(own.seconds == stamp->seconds && own.nanoseconds == stamp->nanoseconds, text, "it was modified at another time");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextFindLine(const Text *text, Count from, Count to, const char word[], Count *offset)
{
  const size_t  length = strlen(word);
  unsigned char page[PAGE];

  PetscFunctionBeginUser;
  for (*offset = from; *offset < to;) {
    PetscCall(ReadPage(text, *offset - 1, page));
    for (size_t k = 1; k + length < PAGE && *offset < to; k++, ++*offset)
      if (EndsLine(page + k - 1) && !memcmp(page + k, word, length)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *offset = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextSetPart(Text *text, Count begin, Count end)
{
  PetscFunctionBeginUser;
  FileCheck(lseek(fileno(text->file), (off_t)begin, SEEK_SET) == begin, text, "cannot seek: %s", strerror(errno));
  text->length = end - begin;
  PetscCall(PetscMalloc1(TEXT_BLOCK, &text->raw));
  PetscFunctionReturn(PETSC_SUCCESS);
}
