/* Zip and tar archives, through libarchive, in one pass. No member's name ever becomes a path. */
#include "program/io/arrays/store.h"

#if defined(FSAISING_ARCHIVES)
  #include <archive.h>
  #include <archive_entry.h>

enum {
  PIECE = 1 << 14 /* small, since the limit is checked between the pieces that libarchive gets */
};

typedef struct {
  Store          *store;
  Text           *text;
  struct archive *archive;
  size_t          used;       /* of the text's raw bytes */
  Count           unpacked;   /* bytes in members */
  PetscErrorCode  code;       /* of an error below libarchive */
  bool            zip, named; /* the second: a member has shown what the archive is */
  unsigned char  *block;
} Unpacker;

static PetscErrorCode NextPiece(Unpacker *unpacker, size_t *size)
{
  Text *text = unpacker->text;

  PetscFunctionBeginUser;
  PetscCall(TextCheckExpansion(text, archive_filter_bytes(unpacker->archive, 0), 0));
  if (unpacker->used == text->raw_count && !text->exhausted) {
    unpacker->used = text->raw_count = 0;
    PetscCall(TextReadRaw(text));
  }
  *size = PetscMin(text->raw_count - unpacker->used, PIECE);
  unpacker->used += *size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static la_ssize_t Supply(struct archive *archive PETSC_UNUSED, void *context, const void **piece)
{
  Unpacker *unpacker = context;
  size_t    size     = 0;

  if (!unpacker->code) unpacker->code = NextPiece(unpacker, &size);
  *piece = unpacker->text->raw + unpacker->used - size;
  return unpacker->code ? -1 : (la_ssize_t)size;
}

static PetscErrorCode Check(const Unpacker *unpacker, bool sound)
{
  const char *reason = archive_error_string(unpacker->archive);

  PetscFunctionBeginUser;
  PetscCall(unpacker->code);
  FileCheck(sound, unpacker->text, "the archive is damaged or truncated (%s)%s", Show(SpanOf(reason ? reason : "it ends early")).text,
            unpacker->zip && !unpacker->named ? "; if it is a spreadsheet, save the sheet as CSV" : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnpackMember(Unpacker *unpacker, Span name, bool keep)
{
  Store      *store  = unpacker->store;
  const Count offset = store->size;
  PetscInt    number, before = store->names.count;

  PetscFunctionBeginUser;
  for (la_ssize_t got = 1; got;) {
    got = archive_read_data(unpacker->archive, unpacker->block, TEXT_BLOCK);
    PetscCall(Check(unpacker, got >= 0));
    unpacker->unpacked += got;
    PetscCall(TextCheckExpansion(unpacker->text, unpacker->unpacked, 0));
    if (keep) PetscCall(StoreAppend(store, unpacker->block, (size_t)got));
  }
  if (!keep) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Reserve(store->members, store->capacity, (size_t)before + 1));
  PetscCall(NamesAdd(&store->names, (Field){name, false}, &number));
  FileCheck(number == before, unpacker->text, "the archive holds '%s' twice", Show(name).text);
  store->members[number] = (Member){offset, store->size - offset};
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unpack(Unpacker *unpacker, PetscErrorCode (*wanted)(const Text *, Span, bool *))
{
  struct archive *archive = unpacker->archive;
  Text           *text    = unpacker->text;
  int             status;

  PetscFunctionBeginUser;
  if (unpacker->zip) (void)archive_read_support_format_zip_streamable(archive);
  else {
    (void)archive_read_support_format_tar(archive);
    (void)archive_read_set_options(archive, "read_concatenated_archives"); /* to the very end, where the checksums of gzip and xz are */
    if (text->xz) FileCheck(archive_read_support_filter_xz(archive) == ARCHIVE_OK, text, "this libarchive cannot read xz; pipe the file through xzcat");
  }
  status = archive_read_open(archive, unpacker, NULL, Supply, NULL);
  PetscCall(unpacker->code);
  FileCheck(status == ARCHIVE_OK || !text->xz, text, "this is compressed by xz, and is no UMB archive or is damaged; pipe it through xzcat");
  PetscCall(Check(unpacker, status == ARCHIVE_OK));
  for (;;) {
    struct archive_entry *entry;
    const char           *name;
    bool                  keep;

    status = archive_read_next_header(archive, &entry);
    PetscCall(Check(unpacker, status >= ARCHIVE_WARN && status != ARCHIVE_RETRY));
    if (status == ARCHIVE_EOF) break;
    name = archive_entry_pathname(entry) ? archive_entry_pathname(entry) : "";
    name += strspn(name, "./");
    PetscCall(wanted(text, SpanOf(name), &keep));
    unpacker->named |= keep;
    if (text->stored >= 0) PetscCall(TextCheckExpansion(text, PetscMax(archive_entry_size(entry), 0), 0));
    PetscCall(UnpackMember(unpacker, SpanOf(name), keep && archive_entry_filetype(entry) == AE_IFREG));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode StoreUnpack(Store *store, Text *text, PetscErrorCode (*wanted)(const Text *, Span name, bool *))
{
  Unpacker       unpacker = {.store = store, .text = text, .zip = TextHasMagic(text, 0, "PK\3\4")};
  PetscErrorCode code;

  PetscFunctionBeginUser;
  store->text   = text;
  text->archive = true;
  PetscCall(PetscMalloc1(TEXT_BLOCK, &unpacker.block));
  unpacker.archive = archive_read_new();
  code             = unpacker.archive ? Unpack(&unpacker, wanted) : PETSC_ERR_MEM;
  (void)archive_read_free(unpacker.archive);
  PetscCall(PetscFree(unpacker.block));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode StoreUnpack(Store *store PETSC_UNUSED, Text *text, PetscErrorCode (*wanted)(const Text *, Span name, bool *) PETSC_UNUSED)
{
  RaiseError(PETSC_COMM_SELF, text->name, 0, "this is an archive, such as UMB or .npz, but %s", NEEDS_LIBRARIES);
  return PETSC_ERR_USER_INPUT;
}
#endif
