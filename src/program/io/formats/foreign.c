#include "program/io/formats/foreign.h"

#define PYTHON(code) "python3 -c \"import sys, " code "\" FILE"
#define NETWORKX(graph)                                                                                                                                                            \
  PYTHON("json, networkx as nx; g = " graph "; nx.to_pandas_edgelist(g.to_directed()).filter(['source', 'target', 'weight']).to_csv('edges.csv', index=False)")

static const struct {
  const char *what, *remedy;
} Remedies[] = {
    [FOREIGN_WORKBOOK] = {"a spreadsheet",
                          "save the sheet as CSV, or run: " PYTHON("pandas; pandas.read_excel(sys.argv[1], header=None).to_csv('sheet.csv', header=False, index=False)")},
    [FOREIGN_ZIP]      = {"a zip archive without NumPy's arrays", "unpack it: unzip FILE"},
    [FOREIGN_TAR]      = {"a tar archive without the index.json of UMB", "unpack it: tar -xf FILE"},
    [FOREIGN_BZIP2]    = {"compressed by bzip2", "unpack it: bzcat FILE > unpacked"},
    [FOREIGN_ZSTD]     = {"compressed by zstd", "unpack it: zstdcat FILE > unpacked"},
    [FOREIGN_MATLAB]   = {"a MATLAB file", "for its variable A, run: " PYTHON("scipy.io as io; io.mmwrite('matrix.mtx', io.loadmat(sys.argv[1])['A'], precision=17)")},
    [FOREIGN_HDF5]     = {"an HDF5 or MATLAB 7.3 file", "in MATLAB or Octave, save it in the older format, which SciPy converts: load FILE; save -v7 older.mat"},
    [FOREIGN_PICKLE]   = {"a Python pickle, which is never loaded", "save the matrix with numpy.save or scipy.sparse.save_npz"},
    [FOREIGN_GRAPHML]  = {"GraphML", "run: " NETWORKX("nx.read_graphml(sys.argv[1])")},
    [FOREIGN_GEXF]     = {"GEXF", "run: " NETWORKX("nx.read_gexf(sys.argv[1])")},
    [FOREIGN_XML]      = {"XML or HTML", "export the matrix or the edges as CSV"},
    [FOREIGN_GML]      = {"GML", "run: " NETWORKX("nx.read_gml(sys.argv[1], label='id')")},
    [FOREIGN_PAJEK]    = {"a Pajek network", "run: " NETWORKX("nx.read_pajek(sys.argv[1])")},
    [FOREIGN_JANI] = {"a JANI model", "have Storm build the chain: " PYTHON("stormpy as s; s.io.export_to_umb(s.build_model(s.parse_jani_model(sys.argv[1])[0]), 'model.umb')")},
    [FOREIGN_JSON_GRAPH]     = {"a graph in JSON",
                                "run: " NETWORKX("json.load(open(sys.argv[1])); g = nx.node_link_graph(g, multigraph=False, edges='links' if 'links' in g else 'edges')")},
    [FOREIGN_JSON]           = {"JSON", "for a list of rows or records, run: " PYTHON(
                                            "json, pandas; t = pandas.DataFrame(json.load(open(sys.argv[1]))); t.to_csv('table.csv', index=False, header=t.columns[0] != 0)")},
    [FOREIGN_HARWELL_BOEING] = {"a Harwell-Boeing or Rutherford-Boeing matrix",
                                "for the type RUA, run: " PYTHON("scipy.io as io; io.mmwrite('matrix.mtx', io.hb_read(sys.argv[1]), precision=17)")},
    [FOREIGN_PRISM_SOURCE]   = {"a model in PRISM's language",
                                "have Storm build the chain: " PYTHON(
                                    "stormpy as s; s.io.export_to_umb(s.build_model(s.parse_prism_program(sys.argv[1], prism_compatibility=True)), 'model.umb')")},
    [FOREIGN_PEXP]           = {"PRISM's combined export (.pexp)",
                                "split it: awk '/^# Reward s/ { r = $0; next } /^# Transitions/ { f = \"model.tra\" } /^# States/ { f = \"model.sta\" } /^# Labels/ { f = \"model.lab\" } "
                                          "/^# State rewards/ { f = \"model\" ++s \".srew\" } /^# Transition rewards/ { f = \"model\" ++t \".trew\" } r { print r > f; r = \"\" } "
                                          "{ print > (f ? f : \"model.tra\") }' FILE"},
};

PetscErrorCode RefuseForeign(const Text *text, Foreign foreign)
{
  PetscFunctionBeginUser;
  FileCheck(!foreign, text, "this is %s; %s", Remedies[foreign].what, Remedies[foreign].remedy);
  PetscFunctionReturn(PETSC_SUCCESS);
}

Foreign ForeignByMagic(const Text *text)
{
  static const struct {
    size_t      offset;
    const char *magic;
    Foreign     foreign;
  } table[] = {{0, "\xD0\xCF\x11\xE0", FOREIGN_WORKBOOK}, {4, "1AY&SY", FOREIGN_BZIP2},   {0, "\x28\xB5\x2F\xFD", FOREIGN_ZSTD}, {0, "MATLAB 5.0 MAT", FOREIGN_MATLAB},
               {0, "MATLAB 7.3 MAT", FOREIGN_HDF5},       {0, "\x89HDF", FOREIGN_HDF5},   {0, "\x80\x02", FOREIGN_PICKLE},       {0, "\x80\x03", FOREIGN_PICKLE},
               {0, "\x80\x04", FOREIGN_PICKLE},           {0, "\x80\x05", FOREIGN_PICKLE}};

  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(table); k++)
    if (TextHasMagic(text, table[k].offset, table[k].magic)) return table[k].foreign;
  return FOREIGN_NONE;
}

static bool Mentions(const Sample *sample, const char word[])
{
  const char *begin = sample->line[0].begin;

  return SpanFind((Span){begin, begin + PetscMin(sample->line[sample->count - 1].end - begin, 1 << 16)}, word) != NULL;
}

/* States may be called "[0,1)" or "{a}", so one bracket is not enough. */
static bool IsJSON(const Sample *sample)
{
  const Span line = Trim(sample->line[0]);
  Span       rest;

  if (!SpanLength(line) || (*line.begin != '[' && *line.begin != '{')) return false;
  rest = Trim((Span){line.begin + 1, line.end});
  if (!SpanLength(rest)) return true;
  if (*line.begin == '{') return *rest.begin == '"' && SpanFind(rest, ":");
  return *rest.begin == '[' || *rest.begin == '{' || (sample->count == 1 && SpanFind(rest, "]") == rest.end - 1);
}

/* The third line has the type, as in RUA, and the sizes; the fourth has Fortran's formats. */
static bool IsHarwellBoeing(const Sample *sample)
{
  for (int k = 1; k < 3 && k + 1 < sample->count; k++) {
    Field field[2];
    Count rows;

    if (SplitFields(sample->line[k], ' ', 2, field) < 4 || SpanLength(field[0].text) != 3 || !ParseNatural(field[1].text, &rows)) continue;
    if (strchr("rcpiq", Lower(field[0].text.begin[0])) && strchr("suhzr", Lower(field[0].text.begin[1])) && SpanStarts(Trim(sample->line[k + 1]), "(")) return true;
  }
  return false;
}

/* A list may have nodes of these names too, but no line that is a declaration. */
static bool IsPrismSource(const Sample *sample)
{
  bool module = false;

  for (int k = 0; k < sample->count; k++) {
    Field        word[2];
    const size_t count = SplitFields(sample->line[k], ' ', 2, word);

    if (SpanIsAny(word[0].text, "const formula global") && count > 2 && SpanFind(sample->line[k], ";") &&
        (SpanFind(sample->line[k], "=") || SpanIsAny(word[1].text, "int double bool")))
      return true;
    module |= SpanIs(word[0].text, "module");
    if (module && (SpanFind(sample->line[k], "endmodule") || (SpanFind(sample->line[k], ";") && SpanFind(sample->line[k], "..")))) return true;
  }
  return false;
}

static bool IsGML(const Sample *sample)
{
  for (int k = 0; k < PetscMin(sample->count, 4); k++) {
    Field        word[2];
    const size_t count = SplitFields(sample->line[k], ' ', 2, word);

    if (SpanIs(word[0].text, "graph[") || (SpanIs(word[0].text, "graph") && SpanIs(count > 1 || k + 1 == sample->count ? word[1].text : Trim(sample->line[k + 1]), "[")))
      return true;
  }
  return false;
}

Foreign ForeignByLines(const Sample *sample)
{
  const Span line = Trim(sample->line[0]);
  Field      word;

  (void)SplitFields(line, ' ', 1, &word);
  if (SpanStarts(line, "<?xml") || SpanStarts(line, "<graphml") || SpanStarts(line, "<gexf") || SpanStarts(line, "<!doctype") || SpanStarts(line, "<html"))
    return Mentions(sample, "<graphml") ? FOREIGN_GRAPHML : Mentions(sample, "<gexf") ? FOREIGN_GEXF : FOREIGN_XML;
  if (SpanIsAny(word.text, "*vertices *network")) return FOREIGN_PAJEK;
  if (IsJSON(sample))
    return Mentions(sample, "\"jani-version\"") || Mentions(sample, "\"automata\"") ? FOREIGN_JANI : Mentions(sample, "\"nodes\"") ? FOREIGN_JSON_GRAPH : FOREIGN_JSON;
  if (IsGML(sample)) return FOREIGN_GML;
  if (IsHarwellBoeing(sample)) return FOREIGN_HARWELL_BOEING;
  return IsPrismSource(sample) ? FOREIGN_PRISM_SOURCE : FOREIGN_NONE;
}
