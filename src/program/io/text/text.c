#include "program/io/text/text.h"
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#define GZIP_MAGIC "\x1F\x8B"

/* Windows-1252 from 0x80 to 0x9F; above that it agrees with Unicode. */
static const uint16_t Windows1252[32] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021, 0x2C6, 0x2030, 0x160, 0x2039, 0x152, 0x8D, 0x17D, 0x8F,
                                         0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014, 0x2DC, 0x2122, 0x161, 0x203A, 0x153, 0x9D, 0x17E, 0x178};

static PetscErrorCode ReadBytes(Text *text, unsigned char into[], size_t wanted, size_t *got)
{
  PetscFunctionBeginUser;
  if (text->partial) wanted = (size_t)PetscMin((Count)wanted, text->length - text->taken);
  for (*got = 0; *got < wanted;) {
    const ssize_t more = read(fileno(text->file), into + *got, wanted - *got);

    if (!more) break;
    FileCheck(more > 0 || errno == EINTR, text, "cannot read: %s", strerror(errno));
    *got += (size_t)PetscMax(more, 0);
  }
  text->taken += (Count)*got;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like gzip, this goes on with a further member, and ignores anything else after the last. zlib's gzread() cannot tell how much of a pipe it has used. */
static PetscErrorCode Inflate(Text *text, unsigned char into[], size_t wanted, size_t *got)
{
  z_stream *stream = &text->stream;

  PetscFunctionBeginUser;
  stream->next_out  = into;
  stream->avail_out = (uInt)wanted;
  while (stream->avail_out) {
    int status;

    if (stream->avail_in < 2) {
      size_t more;

      memmove(text->packed, stream->next_in, stream->avail_in);
      PetscCall(ReadBytes(text, text->packed + stream->avail_in, TEXT_BLOCK - stream->avail_in, &more));
      stream->next_in = text->packed;
      stream->avail_in += (uInt)more;
    }
    if (!stream->total_in && (stream->avail_in < 2 || memcmp(stream->next_in, GZIP_MAGIC, 2) != 0)) break;
    status = inflate(stream, Z_NO_FLUSH);
    if (status == Z_STREAM_END) status = inflateReset(stream);
    FileCheck(status == Z_OK, text, "the gzip data is %s", status == Z_BUF_ERROR ? "truncated" : "damaged");
  }
  *got = wanted - stream->avail_out;
  text->inflated += (Count)*got;
  PetscCall(TextCheckExpansion(text, text->inflated - text->excused, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextCheckExpansion(const Text *text, Count bytes, Count entries)
{
  const Count packed = PetscMax(text->taken - text->stream.avail_in, text->archive ? text->stored : text->size), ratio = text->xz ? MOST_XZ_RATIO : MOST_RATIO;

  PetscFunctionBeginUser;
  FileCheck(bytes - FREE_BYTES <= ratio * packed && entries - FREE_ENTRIES <= ratio / 8 * packed, text,
            "%lld bytes expand to %lld %s, far more than a matrix or a vector does; if the file is sound, give it uncompressed", packed, entries ? entries : bytes,
            entries ? "entries" : "bytes");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextReadRaw(Text *text)
{
  const size_t wanted = TEXT_BLOCK - text->raw_count;
  size_t       got;

  PetscFunctionBeginUser;
  PetscCall((text->gzipped ? Inflate : ReadBytes)(text, text->raw + text->raw_count, wanted, &got));
  text->raw_count += got;
  text->exhausted = got < wanted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool TextHasMagic(const Text *text, size_t offset, const char magic[])
{
  return text->raw_count >= offset + strlen(magic) && !memcmp(text->raw + offset, magic, strlen(magic));
}

/* By the byte-order mark, or else by where the zero bytes of the first character or two lie. */
static void DetectEncoding(Text *text)
{
  const unsigned char *b = text->raw;

  text->unit = 1;
  if (text->raw_count < 4) return;
  if (!memcmp(b, "\xFF\xFE\0\0", 4) || !memcmp(b, "\0\0\xFE\xFF", 4)) text->unit = 4;
  else if (!memcmp(b, "\xFF\xFE", 2) || !memcmp(b, "\xFE\xFF", 2) || (b[0] && !b[1] && b[2]) || (!b[0] && b[1] && b[3])) text->unit = 2;
  text->big_endian = b[0] == 0 || b[0] == 0xFE;
}

PetscErrorCode TextOpen(Text *text, const char path[])
{
  const bool  piped = !strcmp(path, "-");
  struct stat status;

  PetscFunctionBeginUser;
  text->name = piped ? "standard input" : path;
  text->keep = true;
  PetscCall(PetscMalloc1(TEXT_BLOCK, &text->raw));
  text->file = piped ? fdopen(dup(STDIN_FILENO), "rb") : fopen(path, "rb");
  FileCheck(text->file && !fstat(fileno(text->file), &status), text, "cannot open: %s", strerror(errno));
  text->stored = S_ISREG(status.st_mode) && !piped ? (Count)status.st_size : -1;
  PetscCall(TextReadRaw(text));
  if (TextHasMagic(text, 0, GZIP_MAGIC)) {
    PetscCall(PetscMalloc1(TEXT_BLOCK, &text->packed));
    text->stream = (z_stream){.next_in = memcpy(text->packed, text->raw, text->raw_count), .avail_in = (uInt)text->raw_count};
    PetscCheck(inflateInit2(&text->stream, 16 + MAX_WBITS) == Z_OK, PETSC_COMM_SELF, PETSC_ERR_MEM, "zlib cannot start");
    text->gzipped   = true;
    text->raw_count = 0;
    PetscCall(TextReadRaw(text));
  }
  text->size = text->gzipped ? -1 : text->stored;
  DetectEncoding(text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextClose(Text *text)
{
  PetscFunctionBeginUser;
  if (text->file) (void)fclose(text->file);
  if (text->gzipped) (void)inflateEnd(&text->stream);
  text->file = NULL;
  PetscCall(PetscFree(text->packed));
  PetscCall(PetscFree(text->raw));
  PetscCall(PetscFree(text->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint32_t ReadUnit(const Text *text, const unsigned char in[])
{
  uint32_t code = 0;

  for (size_t k = 0; k < text->unit; k++) code = code << 8 | in[text->big_endian ? k : text->unit - 1 - k];
  return code;
}

static bool IsCharacter(uint32_t code)
{
  return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF);
}

/* These two give one character, or 0 for none, and return the bytes used. */
static size_t DecodeWide(const Text *text, const unsigned char in[], size_t available, uint32_t *code)
{
  *code = 0;
  if (available < text->unit) return available;
  *code = ReadUnit(text, in);
  if (text->unit == 2 && *code >> 10 == 0x36 && available >= 4 && ReadUnit(text, in + 2) >> 10 == 0x37) {
    *code = 0x10000 + ((*code & 0x3FF) << 10) + (ReadUnit(text, in + 2) & 0x3FF);
    return 4;
  }
  if (!IsCharacter(*code)) *code = 0;
  return text->unit;
}

static size_t DecodeBytes(Text *text, const unsigned char in[], size_t available, uint32_t *code)
{
  static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
  const size_t          length  = in[0] >= 0xF0 ? 4 : in[0] >= 0xE0 ? 3 : 2;
  size_t                k       = 1;

  *code = in[0];
  if (in[0] < 0x80) return 1;
  for (*code &= 0x7FU >> length; k < length && k < available && (in[k] & 0xC0) == 0x80; k++) *code = *code << 6 | (in[k] & 0x3FU);
  if (in[0] >= 0xC2 && in[0] <= 0xF4 && k == length && *code >= least[length] && IsCharacter(*code)) return length;
  text->legacy = true;
  *code        = in[0] < 0xA0 ? Windows1252[in[0] - 0x80] : in[0];
  return 1;
}

static char *Encode(uint32_t code, char *out)
{
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;

  *out++ = (char)(tail ? 0xFF80U >> tail | code >> 6 * tail : code);
  for (int k = tail - 1; k >= 0; k--) *out++ = (char)(0x80 | (code >> 6 * k & 0x3F));
  return out;
}

/* Copies the ASCII characters that need no attention, eight at a time while none is a control character. Returns their number. */
static size_t CopyPlain(const unsigned char in[], size_t count, char **out)
{
  const uint64_t ones = 0x0101010101010101U;
  size_t         k    = 0;

  for (;; k++) {
    for (uint64_t word; k + sizeof(word) <= count; k += sizeof(word)) {
      memcpy(&word, in + k, sizeof(word));
      if ((word | (word - ' ' * ones)) & 0x80 * ones) break;
    }
    while (k < count && in[k] >= ' ' && in[k] < 0x80) k++;
    if (k == count || (in[k] != '\n' && in[k] != '\t')) break;
  }
  memcpy(*out, in, k);
  *out += k;
  return k;
}

/* Appends the raw bytes to the buffer as UTF-8 with \n for every line end, except for a last few that may be part of a character. */
static PetscErrorCode Decode(Text *text)
{
  const unsigned char *in = text->raw, *end = in + text->raw_count, *stop = text->exhausted ? end : end - 4;
  char                *out;

  PetscFunctionBeginUser;
  PetscCall(Reserve(text->buffer, text->capacity, text->end + 3 * text->raw_count + 2));
  out = text->buffer + text->end;

  while (in < stop) {
    const bool after_return = text->after_return;
    uint32_t   code;

    if (text->unit == 1 && !after_return) in += CopyPlain(in, (size_t)(stop - in), &out);
    if (in == stop) break;

    in += text->unit == 1 ? DecodeBytes(text, in, (size_t)(end - in), &code) : DecodeWide(text, in, (size_t)(end - in), &code);
    if (!code) {
      for (const char *c = text->buffer + text->next; c < out; c++) text->line += *c == '\n';
      text->line++;
      LineCheck(code, text, "this is not text; the file is damaged, or of a binary format that is not read");
    }
    text->after_return = code == '\r';
    if (code == '\r') *out++ = '\n';
    else if (code != 0xFEFF && code != 0x1A && !(code == '\n' && after_return)) out = Encode(code, out);
  }
  text->has_quotes |= memchr(text->buffer + text->end, '"', (size_t)(out - text->buffer) - text->end) != NULL;
  text->end       = (size_t)(out - text->buffer);
  text->raw_count = (size_t)(end - in);
  memmove(text->raw, in, text->raw_count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refill(Text *text)
{
  PetscFunctionBeginUser;
  if (!text->keep && text->next) {
    text->end -= text->next;
    memmove(text->buffer, text->buffer + text->next, text->end);
    text->next = 0;
  }
  Require(text->end - text->next <= TEXT_MAX_LINE, PETSC_COMM_SELF, text->name, text->line + 1, "the line is longer than the limit of %d MB", TEXT_MAX_LINE >> 20);
  LineCheck(text->end <= (size_t)4 * TEXT_MAX_LINE, text, "no data in the first %d MB", 4 * (TEXT_MAX_LINE >> 20));
  if (!text->exhausted) PetscCall(TextReadRaw(text));
  PetscCall(Decode(text));
  if (text->exhausted && text->end > text->next && text->buffer[text->end - 1] != '\n') text->buffer[text->end++] = '\n';
  text->buffer[text->end] = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Extends *length, counted from the next line's start, to just beyond the next line end; at the end of the file it stays. */
static PetscErrorCode FindLineEnd(Text *text, size_t *length)
{
  PetscFunctionBeginUser;
  for (size_t searched = *length;;) {
    const size_t pending = text->end - text->next;
    const char  *end     = pending > searched ? memchr(text->buffer + text->next + searched, '\n', pending - searched) : NULL;

    if (end) *length = (size_t)(end + 1 - text->buffer) - text->next;
    if (end || (text->exhausted && !text->raw_count)) break;
    searched = pending;
    PetscCall(Refill(text));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool EndsInQuotedCell(const char line[], size_t length)
{
  bool inside = false;

  for (size_t k = 0; k < length; k++) {
    if (line[k] != '"') continue;
    if (inside && line[k + 1] == '"') k++;
    else inside = !inside && (k == 0 || strchr(",;\t", line[k - 1]));
  }
  return inside;
}

/* A spreadsheet's cell may hold a few line ends. A quote that is not closed that soon is an ordinary character. */
static PetscErrorCode JoinQuotedLines(Text *text, size_t *length)
{
  size_t joined = *length;

  PetscFunctionBeginUser;
  for (int more = 0; more < 100; more++) {
    if (!EndsInQuotedCell(text->buffer + text->next, joined)) {
      *length = joined;
      text->line += more;
      break;
    }
    PartCheck(false, text, "a quote is open at the end of the line");
    PetscCall(FindLineEnd(text, &joined));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TextNextLine(Text *text, Span *line)
{
  PetscFunctionBeginUser;
  for (*line = (Span){NULL, NULL}; !line->begin;) {
    size_t      length = 0;
    const char *begin;

    PetscCall(FindLineEnd(text, &length));
    if (!length) break;
    begin = text->buffer + text->next;
    if (text->has_quotes && !text->no_cells && *begin != '#' && *begin != '%') PetscCall(JoinQuotedLines(text, &length));
    begin = text->buffer + text->next;
    text->next += length;
    text->line++;
    if (!IsBlank(*begin) ? length > 1 : strspn(begin, " \t") + 1 < length) *line = (Span){begin, begin + length - 1};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

void TextRestart(Text *text)
{
  text->next = 0;
  text->line = 0;
}

void TextRewind(Text *text)
{
  text->keep = false;
  TextRestart(text);
}

const char *TextEncoding(const Text *text)
{
  return text->unit == 4 ? "UTF-32" : text->unit == 2 ? "UTF-16" : text->legacy ? "Windows-1252" : "UTF-8";
}
