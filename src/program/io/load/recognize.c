/* Tells the format from the content, and hands the file to the reader of that format. */
#include "program/io/arrays/npy.h"
#include "program/io/formats/annotations.h"
#include "program/io/formats/foreign.h"
#include "program/io/load/recognize.h"
#include "program/io/table/table.h"

static PetscErrorCode TakeSample(Reader *reader)
{
  Sample *sample = &reader->sample;
  Text   *text   = &reader->text;
  size_t  begin[SAMPLE_LINES], end[SAMPLE_LINES];
  int     count = 0;

  PetscFunctionBeginUser;
  while (count < SAMPLE_LINES && (count < 3 || text->next < TEXT_PROBE)) {
    Span line;

    PetscCall(ReaderNextLine(reader, &line));
    if (!line.begin) break;
    if (IsEmptyRow(line)) continue;
    begin[count]            = (size_t)(line.begin - text->buffer);
    end[count]              = (size_t)(line.end - text->buffer);
    sample->number[count++] = text->line;
  }
  FileCheck(count, text, "the file holds no data");
  for (int k = 0; k < count; k++) sample->line[k] = (Span){text->buffer + begin[k], text->buffer + end[k]};
  sample->count    = count;
  sample->comments = (Span){text->buffer, sample->line[0].begin};
  TextRewind(text);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of fields, and how many of the first five are natural numbers before anything else comes. */
static size_t CountNaturals(Span line, Field field[5], Count value[5], size_t *naturals)
{
  const size_t count = SplitFields(line, ' ', 5, field);

  *naturals = 0;
  while (*naturals < 5 && !field[*naturals].quoted && ParseNatural(field[*naturals].text, &value[*naturals])) ++*naturals;
  return count;
}

static Format Recognize(const Sample *sample, Format probed)
{
  Field        top[5], next[5];
  Count        size[5], index[5];
  size_t       sizes, indices;
  const size_t width = CountNaturals(sample->line[0], top, size, &sizes), next_width = CountNaturals(sample->line[sample->count > 1], next, index, &indices);
  const bool   transition = (indices >= 2 && next_width >= 3) || (indices == 1 && SpanFind(next[1].text, ":")) || SpanIs(next[0].text, "-");

  if (SpanFind(sample->comments, "%matrixmarket")) return FORMAT_MARKET;
  if (SpanStarts(top[0].text, "@type")) return FORMAT_DRN;
  if (width == 2 && SpanIs(top[0].text, "states") && SpanIs(next[0].text, "transitions")) return FORMAT_MRMC;
  if (width == 1 && SpanIsAny(top[0].text, "dtmc ctmc mdp ma pomdp smg") && (transition || sample->count == 1)) return FORMAT_STORM;
  if (SpanFind(sample->line[0], "= sparse(") || (sizes == width && SpanFind(sample->comments, "# transitions ("))) return FORMAT_PRISM;
  if (probed) return probed;
  if (IsRecords(sample)) return FORMAT_RECORDS;
  if (sizes == width && width == 2 && size[0] > 0 && transition && *sample->line[0].begin != '\t') return FORMAT_PRISM;
  if (sizes == width && (width == 3 || width == 4) && size[0] > 0 && size[1] >= size[0] && size[2] >= size[1] && next_width > width &&
      ((indices >= 3 && !index[0] && !index[1]) || SpanIs(next[0].text, "-")))
    return FORMAT_PRISM; /* an MDP */
  return FORMAT_UNKNOWN;
}

static Format RecognizeBinary(Text *text)
{
  text->xz = TextHasMagic(text, 0, "\xFD\x37zXZ");
  if (text->xz || (TextHasMagic(text, 257, "ustar") && memchr(text->raw, 0, 257))) return FORMAT_UMB;
  if (TextHasMagic(text, 0, "PK\3\4")) return FORMAT_NPZ;
  if (TextHasMagic(text, 0, NPY_MAGIC)) return FORMAT_NPY;
  return IsBinary(text) ? FORMAT_BINARY : FORMAT_UNKNOWN;
}

/* These two formats do not show in a sample. An option that speaks of a table rules out METIS, which could be taken for one. */
static PetscErrorCode Probe(Reader *reader, Format *format)
{
  const InputOptions *options = reader->options;
  bool                dimacs = false, metis = false;

  PetscFunctionBeginUser;
  if (options->format) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ProbeDimacs(reader, &dimacs));
  TextRestart(&reader->text);
  if (!dimacs && !options->header && !options->table.columns && !options->table.delimiter) PetscCall(ProbeMetis(reader, &metis));
  TextRestart(&reader->text);
  *format = dimacs ? FORMAT_DIMACS : metis ? FORMAT_METIS : FORMAT_UNKNOWN;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderOpen(Reader *reader, const char path[], bool matrix)
{
  Format *format = &reader->facts.format;

  PetscFunctionBeginUser;
  reader->delimiter = ' ';
  PetscCall(TextOpen(&reader->text, path));
  reader->facts.gzipped = reader->text.gzipped;
  *format               = RecognizeBinary(&reader->text);
  if (*format) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RefuseForeign(&reader->text, ForeignByMagic(&reader->text)));
  if (matrix) PetscCall(Probe(reader, format));
  PetscCall(TakeSample(reader));
  *format               = Recognize(&reader->sample, *format);
  reader->text.no_cells = *format == FORMAT_RECORDS;
  if (!*format && !reader->options->format) PetscCall(RefuseForeign(&reader->text, ForeignByLines(&reader->sample)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderRead(Reader *reader)
{
  static PetscErrorCode (*const read[])(Reader *) = {
      [FORMAT_UNKNOWN] = ReadTable, [FORMAT_MARKET] = ReadMarket, [FORMAT_PRISM] = ReadPrism, [FORMAT_STORM] = ReadStorm,   [FORMAT_MRMC] = ReadMRMC,
      [FORMAT_DRN] = ReadDRN,       [FORMAT_EDGES] = ReadTable,   [FORMAT_DENSE] = ReadTable, [FORMAT_BINARY] = ReadBinary, [FORMAT_UMB] = ReadUMB,
      [FORMAT_NPY] = ReadNpy,       [FORMAT_NPZ] = ReadNpz,       [FORMAT_METIS] = ReadMetis, [FORMAT_DIMACS] = ReadDimacs};
  Facts *facts = &reader->facts;

  PetscFunctionBeginUser;
  if (facts->format == FORMAT_RECORDS) PetscFunctionReturn(RefuseForeign(&reader->text, FOREIGN_JSON));
  if (reader->options->format) {
    FileCheck(facts->format == FORMAT_UNKNOWN || facts->format == FORMAT_PRISM, &reader->text, "the file states its own format; leave out -format");
    facts->format = reader->options->format;
  }
  PetscCall(read[facts->format](reader));
  PetscCall(ReaderCheckMarks(reader));
  if (reader->sample.count) PetscCall(PetscStrncpy(facts->encoding, TextEncoding(&reader->text), sizeof(facts->encoding)));
  facts->named |= reader->names.count > 0;
  if (reader->text.legacy && facts->named)
    Warn(PETSC_COMM_SELF, reader->text.name, "the text is not UTF-8 and was read as Windows-1252; if names look wrong, convert it with iconv");
  PetscFunctionReturn(PETSC_SUCCESS);
}
