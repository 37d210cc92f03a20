/*
  The program's own options are parsed here and not by PETSc, whose parser would take the input for the value of a flag
  before it, and a name that starts with a hyphen for an option. All other options go to PETSc.
*/
#include "program/cli/cli.h"
#include "program/io/classify/lost.h"
#include "program/io/text/number.h"
#include "program/models/models.h"

#define FOR(command) (1U << (command))
#define SOLVING      (FOR(STATIONARY) | FOR(VERIFY) | FOR(ABSORB) | FOR(SOLVE) | FOR(RESISTANCE))
#define ALL          (SOLVING | FOR(INFO) | FOR(EXPORT))

static const struct {
  const char *name, *usage, *help;
  Use         use;
  Option      required;
} Commands[COMMANDS] = {
    {"stationary", "[-sum STATES] [-reward NAME]", "long-run distribution, probabilities and rewards", USE_CHAIN, OPTIONS},
    {"verify", "-result FILE", "the error of any tool's stationary vector", USE_CHAIN, OPTION_RESULT},
    {"absorb", "[-target A] [-avoid B]", "chances, times and rewards until the end", USE_CHAIN, OPTIONS},
    {"solve", "-rhs FILE [-ground STATES]", "Laplacian or M-matrix system", USE_SYSTEM, OPTION_RHS},
    {"resistance", "-between A,B,... | -pairs FILE", "effective resistances", USE_NETWORK, OPTIONS},
    {"info", "", "what was read", USE_COPY, OPTIONS},
    {"export", "-o FILE", "Matrix Market (.mtx) or PETSc binary", USE_COPY, OPTIONS},
};

/* In the order of Option. A value in lower case with bars lists the choices. */
static const struct {
  const char *name, *value;
  unsigned    commands;
  const char *help;
} Options[OPTIONS] = {
    {"model", "NAME:ARGS", ALL, "a built-in model in place of INPUT"},
    {"o", "FILE", ALL & ~FOR(VERIFY), "the result as CSV or .json, also .gz (default: standard output)"},
    {"tol", "T", SOLVING, "the error to reach; for solve, the residual (default 1e-8)"},
    {"relative", NULL, FOR(STATIONARY) | FOR(VERIFY), "-tol bounds the relative error of each probability"},
    {"require_proof", NULL, SOLVING, "end with status 1 if the error is only estimated"},
    {"partition", "auto|none|always", SOLVING | FOR(INFO), "whether the states are dealt out anew over the ranks"},
    {"threads", "N", ALL, "of each rank (default: its share of the cores, at most OMP_NUM_THREADS)"},
    {"report", "FILE", SOLVING, "method, iterations, times and error bound as JSON"},
    {"result", "FILE", FOR(VERIFY), "the vector to judge"},
    {"sum", "STATES", FOR(STATIONARY), "the long-run probability of a set; may be repeated"},
    {"reward", "NAME|FILE", FOR(STATIONARY) | FOR(ABSORB), "a reward in the long run, or until the end; may be repeated"},
    {"initial", "STATES|FILE", FOR(STATIONARY) | FOR(ABSORB), "where the chain starts: a state, a set or a distribution"},
    {"teleport", "P", FOR(STATIONARY), "jump anywhere with probability P (PageRank: 0.15)"},
    {"teleport_to", "STATES|FILE", FOR(STATIONARY), "jump only there: personalised PageRank"},
    {"guess", "FILE", FOR(STATIONARY) | FOR(SOLVE), "start from an earlier result"},
    {"target", "STATES", FOR(ABSORB), "states, ranges A..B or labels to reach"},
    {"avoid", "STATES", FOR(ABSORB), "these end the chain too, but are no success"},
    {"variance", NULL, FOR(ABSORB), "add the variance of the time"},
    {"all_classes", NULL, FOR(ABSORB), "a column for every closed class, however many"},
    {"rhs", "FILE", FOR(SOLVE), "the right-hand side, or several as columns"},
    {"least_squares", NULL, FOR(SOLVE), "accept a right-hand side outside the range"},
    {"ground", "STATES", FOR(SOLVE), "nodes that are held at 0"},
    {"between", "A,B,...", FOR(RESISTANCE), "two or more nodes"},
    {"pairs", "FILE", FOR(RESISTANCE), "two nodes on each line"},
    {"labels", "FILE", ALL, "PRISM's or Storm's .lab (default: the one beside a .tra)"},
    {"rewards", "FILE", FOR(STATIONARY) | FOR(ABSORB) | FOR(INFO), "a .srew or .trew; may be repeated (default: those beside a .tra)"},
    {"kind", "dtmc|ctmc|graph|laplacian|mmatrix", ALL, "what the entries are"},
    {"by", "rows|columns", ALL, "where the source state is"},
    {"undirected", NULL, ALL, "each edge leads both ways"},
    {"repair", "rows|diagonal|absorb", ALL, "accept rows that miss their sum"},
    {"format", "edges|dense|metis", ALL, "what a plain table is"},
    {"header", "yes|no", ALL, "whether its first line is a header"},
    {"decimal", "point|comma", ALL, "the decimal mark"},
    {"columns", "SOURCE,TARGET[,WEIGHT]", ALL, "the columns of a list, by name or number"},
    {"delimiter", "C", ALL, "what separates the columns"},
    {"weights", "conductances|resistances", ALL, "what the numbers of a graph are"},
    {"progress", NULL, SOLVING, "show each round, also in a pipe"},
    {"no_progress", NULL, SOLVING, "do not, also on a terminal"},
    {"help", NULL, ALL, "this text"},
    {"help_petsc", NULL, ALL, "the options of the solvers, such as -pc_type"},
    {"version", NULL, ALL, "the versions of fsaising and PETSc"},
};

const char *CommandName(Command command)
{
  return Commands[command].name;
}

static void Mistake(Arguments *arguments, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

static void Mistake(Arguments *arguments, const char format[], ...)
{
  va_list values;

  va_start(values, format);
  if (!arguments->mistake.text[0]) (void)vsnprintf(arguments->mistake.text, sizeof(arguments->mistake.text), format, values);
  va_end(values);
}

bool IsOption(const char word[])
{
  const char *name = word + (word[0] == '-' && word[1] == '-' ? 2 : 1);

  return word[0] == '-' && Lower(*name) >= 'a' && Lower(*name) <= 'z';
}

/* Also takes --name and --name=value, with hyphens for underscores. */
static Option FindOption(const char word[])
{
  char   name[32];
  size_t length = 0;

  if (!IsOption(word)) return OPTIONS;
  for (word += strspn(word, "-"); *word && *word != '=' && length + 1 < sizeof(name); word++) name[length++] = (char)(*word == '-' ? '_' : Lower(*word));
  name[length] = 0;
  for (int k = 0; k < OPTIONS; k++)
    if (!strcmp(name, Options[k].name)) return (Option)k;
  return !strcmp(name, "h") ? OPTION_HELP : OPTIONS;
}

/* The place of the value among the choices, from 1; 0 if the option is not given. */
static int Choice(Arguments *arguments, Option option)
{
  const char *value = arguments->value[option];
  Span        rest  = SpanOf(Options[option].value);
  Field       choice;

  for (int k = 1; value && NextField(&rest, '|', &choice); k++) {
    size_t same = 0;

    while (same < SpanLength(choice.text) && Lower(value[same]) == choice.text.begin[same]) same++;
    if (same == SpanLength(choice.text) && !value[same]) return k;
  }
  if (value) Mistake(arguments, "-%s takes %s, not '%s'", Options[option].name, Options[option].value, value);
  return 0;
}

static void Interpret(Arguments *arguments)
{
  static const Format formats[] = {FORMAT_UNKNOWN, FORMAT_EDGES, FORMAT_DENSE, FORMAT_METIS};
  const char *const  *value     = arguments->value;
  const Option        required  = Commands[arguments->command].required;
  const char *const   files[]   = {arguments->path,      value[OPTION_RHS],     value[OPTION_GUESS],       value[OPTION_RESULT],
                                   value[OPTION_LABELS], value[OPTION_INITIAL], value[OPTION_TELEPORT_TO], value[OPTION_PAIRS]};
  int                 piped     = 0;
  double              threads   = PETSC_DECIDE;

  for (int k = 0; k < OPTIONS; k++)
    if (value[k] && !(Options[k].commands & FOR(arguments->command))) Mistake(arguments, "%s does not take -%s", CommandName(arguments->command), Options[k].name);
  if (!arguments->path && !value[OPTION_MODEL]) Mistake(arguments, "no input; give a file, - for standard input, or -model NAME:ARGS");
  if (arguments->path && value[OPTION_MODEL]) Mistake(arguments, "give either the input '%s' or -model, not both", arguments->path);
  if (required != OPTIONS && !value[required]) Mistake(arguments, "%s needs -%s %s", CommandName(arguments->command), Options[required].name, Options[required].value);
  if (value[OPTION_INITIAL] && (value[OPTION_TELEPORT] || value[OPTION_GUESS]))
    Mistake(arguments, "-initial cannot be combined with -%s", value[OPTION_GUESS] ? "guess" : "teleport");
  if (value[OPTION_TARGET] && value[OPTION_ALL_CLASSES]) Mistake(arguments, "-target cannot be combined with -all_classes");
  if (value[OPTION_AVOID] && !value[OPTION_TARGET]) Mistake(arguments, "-avoid needs -target STATES");
  if (value[OPTION_TELEPORT_TO] && !value[OPTION_TELEPORT]) Mistake(arguments, "-teleport_to needs -teleport P, the probability of a jump");
  if (arguments->command == RESISTANCE && !value[OPTION_BETWEEN] == !value[OPTION_PAIRS]) Mistake(arguments, "resistance needs -between A,B,... or -pairs FILE, but not both");
  for (int k = 0; k < arguments->measures; k++) piped += !arguments->is_sum[k] && !strcmp(arguments->measure[k], "-");
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(files); k++) piped += files[k] && !strcmp(files[k], "-");
  for (int k = 0; k < arguments->reward_files; k++) piped += !strcmp(arguments->rewards[k], "-");
  if (piped > 1) Mistake(arguments, "only one file can come from standard input");
  if (value[OPTION_TOLERANCE] && !(ParseNumber(SpanOf(value[OPTION_TOLERANCE]), &arguments->tolerance) && arguments->tolerance > 0 && arguments->tolerance < 1))
    Mistake(arguments, "-tol takes a number between 0 and 1, not '%s'", value[OPTION_TOLERANCE]);
  if (value[OPTION_TELEPORT] && !(ParseNumber(SpanOf(value[OPTION_TELEPORT]), &arguments->teleport) && arguments->teleport >= 0 && arguments->teleport <= 1))
    Mistake(arguments, "-teleport takes a probability, not '%s'", value[OPTION_TELEPORT]);
  if (value[OPTION_THREADS] && !(ParseNumber(SpanOf(value[OPTION_THREADS]), &threads) && threads >= 1 && threads <= INT_MAX && threads == floor(threads)))
    Mistake(arguments, "-threads takes a whole number from 1 on, not '%s'", value[OPTION_THREADS]);
  else arguments->threads = (int)threads;
  arguments->partition = Choice(arguments, OPTION_PARTITION) - 1;
  arguments->reading   = (InputOptions){.use        = Commands[arguments->command].use,
                                        .format     = formats[Choice(arguments, OPTION_FORMAT)],
                                        .kind       = (Kind)Choice(arguments, OPTION_KIND),
                                        .by         = (Orientation)Choice(arguments, OPTION_BY),
                                        .repair     = (Repair)Choice(arguments, OPTION_REPAIR),
                                        .header     = (Header)Choice(arguments, OPTION_HEADER),
                                        .decimal    = "\0.,"[Choice(arguments, OPTION_DECIMAL)],
                                        .undirected = value[OPTION_UNDIRECTED] != NULL,
                                        .dangling   = value[OPTION_TELEPORT] != NULL,
                                        .table      = {value[OPTION_COLUMNS], value[OPTION_DELIMITER], (Weights)Choice(arguments, OPTION_WEIGHTS)},
                                        .labels     = value[OPTION_LABELS]};
  memcpy((void *)arguments->reading.rewards, (void *)arguments->rewards, sizeof(arguments->rewards));
  if (arguments->reading.repair == REPAIR_ABSORB && (arguments->command == SOLVE || arguments->command == RESISTANCE))
    Mistake(arguments, "-repair absorb is for chains, and %s does not take it", CommandName(arguments->command));
}

/* The same one twice would give two columns of one name. */
static void AddMeasure(Arguments *arguments, bool sum, const char value[])
{
  for (int k = 0; k < arguments->measures; k++)
    if (arguments->is_sum[k] == sum && !strcmp(arguments->measure[k], value)) return;
  if (arguments->measures == MEASURES) Mistake(arguments, "-sum and -reward are given more than %d times", MEASURES);
  else {
    arguments->is_sum[arguments->measures]    = sum;
    arguments->measure[arguments->measures++] = value;
  }
}

static void TakeWord(Arguments *arguments, const char word[])
{
  if (arguments->command == COMMANDS) {
    for (int k = 0; k < COMMANDS; k++)
      if (!strcmp(word, Commands[k].name)) arguments->command = (Command)k;
    if (!strcmp(word, "help")) arguments->value[OPTION_HELP] = "";
    if (arguments->command == COMMANDS) Mistake(arguments, "unknown command '%s'; the commands are stationary, verify, absorb, solve, resistance, info and export", word);
  } else if (arguments->path) Mistake(arguments, "'%s' follows the input '%s', but only one input is read; separate the items of a list by commas alone", word, arguments->path);
  else arguments->path = word;
}

void ParseArguments(int argc, char *argv[], Arguments *arguments)
{
  const char *foreign = NULL, *swallowed = NULL;

  *arguments = (Arguments){.command = COMMANDS, .petsc_count = 1, .petsc = argv};
  for (int k = 1; k < argc; k++) {
    const Option option = FindOption(argv[k]);
    const bool   more   = k + 1 < argc;

    if (option != OPTIONS) {
      const char *name = Options[option].name, *equals = strchr(argv[k], '='), *value = equals ? equals + 1 : "";

      if (!Options[option].value && equals) Mistake(arguments, "-%s takes no value", name);
      if (Options[option].value && !equals && more && FindOption(argv[k + 1]) == OPTIONS) value = argv[++k];
      if (Options[option].value && !*value) Mistake(arguments, "-%s needs a value: %s", name, Options[option].value);
      if (option == OPTION_REWARDS && arguments->reward_files < REWARD_FILES) arguments->rewards[arguments->reward_files++] = value;
      else if (option == OPTION_REWARDS) Mistake(arguments, "-rewards is given more than %d times", REWARD_FILES);
      else if (option == OPTION_SUM || option == OPTION_REWARD) AddMeasure(arguments, option == OPTION_SUM, value);
      else if (arguments->value[option] && strcmp(arguments->value[option], value) != 0) Mistake(arguments, "-%s is given twice", name);
      arguments->value[option] = value;
    } else if (IsOption(argv[k])) {
      argv[arguments->petsc_count++] = argv[k];
      if (!more || IsOption(argv[k + 1]) || !strcmp(argv[k + 1], "-")) continue;
      foreign   = argv[k];
      swallowed = argv[arguments->petsc_count++] = argv[++k];
    } else TakeWord(arguments, argv[k]);
  }
  if (arguments->command == COMMANDS) Mistake(arguments, "no command; try 'fsaising -help'");
  else if (!arguments->path && !arguments->value[OPTION_MODEL] && foreign)
    Mistake(arguments, "no input ('%s' was taken as the value of %s); give the input right after the command", swallowed, foreign);
  else Interpret(arguments);
  /* PETSc must not act on a wrong command line: it would take "-log_view INPUT" as the order to overwrite the input. */
  if (arguments->mistake.text[0] || arguments->value[OPTION_HELP]) arguments->petsc_count = 1;
  argv[arguments->petsc_count] = NULL;
}

PetscErrorCode PrintHelp(MPI_Comm comm)
{
  char usage[64];

  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(comm, "fsaising solves Markov chains and graph Laplacians, on one rank or under mpiexec.\n\n"));
  for (int k = 0; k < COMMANDS; k++) PetscCall(PetscPrintf(comm, "  fsaising %-10s INPUT %-31s %s\n", Commands[k].name, Commands[k].usage, Commands[k].help));
  PetscCall(PetscPrintf(
      comm,
      "\nINPUT is a file, or - for standard input: Matrix Market, .tra, .drn, UMB, .npz, .npy, METIS, DIMACS,\nan edge list, a dense table or PETSc binary, gzipped or not.\n\nOptions:\n"));
  for (int k = 0; k < OPTIONS; k++) {
    PetscCall(PetscSNPrintf(usage, sizeof(usage), "-%s %s", Options[k].name, Options[k].value ? Options[k].value : ""));
    PetscCall(PetscPrintf(comm, "  %-22s %s%s\n", usage, strlen(usage) > 22 ? " " : "", Options[k].help));
  }
  PetscCall(PetscPrintf(comm, "\nModels:\n"));
  PetscCall(ModelPrintList(comm));
  PetscCall(PetscPrintf(comm, "\nExit status: 0 with an answer, 1 if the tolerance was not reached, 2 for bad input or usage.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The program's option that starts, or else ends, most like this one. The start counts twice. */
const char *NearestOption(const char name[])
{
  const char *nearest = NULL;
  size_t      best    = 0;

  for (int k = 0; k < OPTIONS; k++) {
    const char  *own = Options[k].name;
    const size_t a = strlen(name), b = strlen(own);
    size_t       head = 0, tail = 0;

    while (head < PetscMin(a, b) && name[head] == own[head]) head++;
    while (head + tail < PetscMin(a, b) && name[a - 1 - tail] == own[b - 1 - tail]) tail++;
    if ((head + tail <= 2 && head < b) || 2 * head + tail <= best) continue;
    best    = 2 * head + tail;
    nearest = own;
  }
  return nearest;
}
