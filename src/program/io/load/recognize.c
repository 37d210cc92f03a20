/* Tells the format from the content, and hands the file to the reader of that format. */
#include "program/io/load/recognize.h"
#include "program/io/table/table.h"

static PetscErrorCode TakeSample(Reader *reader)
{
  Sample *sample = &reader->sample;
  Text   *text   = &reader->text;
  size_t  begin[SAMPLE_LINES], end[SAMPLE_LINES];
  int     count = 0;

  PetscFunctionBeginUser;
  while (count < SAMPLE_LINES && (count < 3 || text->next < TEXT_MAX_LINE / 8)) {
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

static Format Recognize(const Sample *sample)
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
  if (sizes == width && width == 2 && size[0] > 0 && transition && *sample->line[0].begin != '\t') return FORMAT_PRISM;
  if (sizes == width && (width == 3 || width == 4) && size[0] > 0 && size[1] >= size[0] && size[2] >= size[1] && next_width > width &&
      ((indices >= 3 && !index[0] && !index[1]) || SpanIs(next[0].text, "-")))
    return FORMAT_PRISM; /* an MDP */
  return FORMAT_UNKNOWN;
}

PetscErrorCode ReaderOpen(Reader *reader, const char path[])
{
  PetscFunctionBeginUser;
  reader->delimiter = ' ';
  PetscCall(TextOpen(&reader->text, path));
  reader->facts.gzipped = reader->text.gzipped;
  if (IsBinary(&reader->text)) reader->facts.format = FORMAT_BINARY;
  else {
    PetscCall(TakeSample(reader));
    reader->facts.format = Recognize(&reader->sample);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReaderRead(Reader *reader)
{
  static PetscErrorCode (*const read[])(Reader *) = {
      [FORMAT_UNKNOWN] = ReadTable, [FORMAT_MARKET] = ReadMarket, [FORMAT_PRISM] = ReadPrism, [FORMAT_STORM] = ReadStorm,  [FORMAT_MRMC] = ReadMRMC,
      [FORMAT_DRN] = ReadDRN,       [FORMAT_EDGES] = ReadTable,   [FORMAT_DENSE] = ReadTable, [FORMAT_BINARY] = ReadBinary};
  Facts *facts = &reader->facts;

  PetscFunctionBeginUser;
  if (reader->options->format) {
    FileCheck(facts->format == FORMAT_UNKNOWN || facts->format == FORMAT_PRISM, &reader->text, "the file states its own format; leave out -format");
    facts->format = reader->options->format;
  }
  PetscCall(read[facts->format](reader));
  PetscCall(ReaderCheckMarks(reader));
  if (facts->format != FORMAT_BINARY) PetscCall(PetscStrncpy(facts->encoding, TextEncoding(&reader->text), sizeof(facts->encoding)));
  if (reader->text.legacy && reader->names.count)
    Warn(PETSC_COMM_SELF, reader->text.name, "the text is not UTF-8 and was read as Windows-1252; if names look wrong, convert it with iconv");
  PetscFunctionReturn(PETSC_SUCCESS);
}
