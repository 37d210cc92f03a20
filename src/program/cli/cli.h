/* The program: its command line (arguments.c, petscoptions.c), a run (run.c), its commands (commands.c, longrun.c, absorb.c, info.c) and what it tells of itself (report.c, progress.c). */
#ifndef FSAISING_CLI_H
#define FSAISING_CLI_H

#include "program/io/load/given.h"
#include "program/io/write/lists.h"
#include <petscpcfsaising.h>

typedef enum {
  STATIONARY,
  VERIFY,
  ABSORB,
  SOLVE,
  RESISTANCE,
  INFO,
  EXPORT,
  COMMANDS
} Command;

typedef enum {
  OPTION_MODEL,
  OPTION_OUTPUT,
  OPTION_TOLERANCE,
  OPTION_RELATIVE,
  OPTION_REQUIRE_PROOF,
  OPTION_PARTITION,
  OPTION_THREADS,
  OPTION_REPORT,
  OPTION_RESULT,
  OPTION_SUM,
  OPTION_REWARD,
  OPTION_INITIAL,
  OPTION_TELEPORT,
  OPTION_TELEPORT_TO,
  OPTION_GUESS,
  OPTION_TARGET,
  OPTION_AVOID,
  OPTION_VARIANCE,
  OPTION_ALL_CLASSES,
  OPTION_RHS,
  OPTION_LEAST_SQUARES,
  OPTION_GROUND,
  OPTION_BETWEEN,
  OPTION_PAIRS,
  OPTION_LABELS,
  OPTION_REWARDS,
  OPTION_KIND,
  OPTION_BY,
  OPTION_UNDIRECTED,
  OPTION_REPAIR,
  OPTION_FORMAT,
  OPTION_HEADER,
  OPTION_DECIMAL,
  OPTION_COLUMNS,
  OPTION_DELIMITER,
  OPTION_WEIGHTS,
  OPTION_PROGRESS,
  OPTION_NO_PROGRESS,
  OPTION_HELP,
  OPTION_HELP_PETSC,
  OPTION_VERSION,
  OPTIONS
} Option;

typedef enum {
  EXIT_ANSWERED,
  EXIT_NOT_CONVERGED,
  EXIT_REFUSED
} ExitStatus;

enum {
  MEASURES = 1000
};

typedef struct {
  Command      command;
  const char  *path;
  const char  *value[OPTIONS]; /* NULL if not given, and "" for a flag */
  const char  *rewards[REWARD_FILES];
  int          reward_files;
  const char  *measure[MEASURES]; /* the values of -sum and -reward, in their order */
  bool         is_sum[MEASURES];
  int          measures;
  double       tolerance, teleport;
  int          threads;   /* or PETSC_DECIDE */
  int          partition; /* an FSAISingPartition, if the option is given */
  InputOptions reading;
  int          petsc_count; /* what is left for PETSc, after the program's name */
  char       **petsc;
  Failure      mistake; /* empty if the command line is right */
} Arguments;

/* Runs before PETSc starts, and moves PETSc's options to the front of argv. */
void           ParseArguments(int argc, char *argv[], Arguments *);
const char    *CommandName(Command);
bool           IsOption(const char word[]);
const char    *NearestOption(const char name[]); /* NULL if none is near */
PetscErrorCode PrintHelp(MPI_Comm);

PetscErrorCode PrintPetscHelp(MPI_Comm);
PetscErrorCode RefuseUnknownOptions(MPI_Comm, const Arguments *);
PetscErrorCode WarnOfUnusedOptions(MPI_Comm, const Arguments *);

typedef struct {
  bool in_place; /* each line replaces the one before */
  bool pending;
} Progress;

PetscErrorCode ProgressStart(const Arguments *, FSAISing, Progress *);
void           ProgressEnd(Progress *);

/* What the solves of a run add up to: their work, and the worst of their errors. */
typedef struct {
  int       solves;
  Count     iterations;
  PetscReal setup, solve, estimate, bound, residual;
  bool      proved;
  char      message[2048]; /* of the solve that failed, or else of the first without a proof */
  char      which[48];     /* where there are several right-hand sides: the last one tried, to start a message */
} Outcome;

/* The columns of absorb that are averaged over its start, for the report. */
typedef struct {
  PetscInt   count;
  Column    *columns;
  PetscReal *values;
} Averages;

typedef enum {
  ANSWER_COLUMNS,
  ANSWER_MEASURES, /* a value and a bound for each -sum and -reward */
  ANSWER_PAIRS,    /* a value for each two nodes */
  ANSWER_SQUARE    /* a value for each node with each */
} AnswerForm;

typedef struct {
  AnswerForm       form;
  PetscInt         count;
  const Column    *columns;
  const PetscInt  *nodes;
  const PetscReal *values, *bounds;
} Answer;

typedef struct Run Run;

struct Run {
  MPI_Comm         comm;
  const Arguments *arguments;
  PetscErrorCode (*load)(Run *); /* if set, it takes the place of the file or model */
  PetscErrorCode (*give)(Run *, Answer);
  Input          input;
  FSAISing       solver;
  FSAISingStatus status;
  Outcome        outcome;
  Averages       averages;
  Progress       progress;
  double         read_seconds, started, seconds;
  ExitStatus     exit_status;
};

#define Given(run, option) ((run)->arguments->value[option])

/* The whole, with the answer written; and its steps, for a caller that takes the answer itself. RunEnd() may follow an error. */
PetscErrorCode RunCommand(Run *);
PetscErrorCode RunBegin(Run *);
PetscErrorCode RunPerform(Run *);
PetscErrorCode RunEnd(Run *);

bool           Answered(Run *); /* ends the timed part, and tells whether there is an answer to write */
PetscErrorCode LoadGuess(Run *, Vec);
PetscErrorCode NoteSolve(Run *);                 /* once for each solve; RunCommand() sees to it where a command has not */
PetscErrorCode PrintReport(const Run *, FILE *); /* not collective */
PetscErrorCode WriteReport(const Run *, const char path[]);

typedef struct {
  PetscInt count, transient, smallest, largest;
} ClassSizes;

/* Lines of "key: value", or the same as an object of strings in JSON. */
typedef struct {
  FILE *file;
  bool  json, started;
} Sheet;

PetscErrorCode DescribeInput(Run *, Sheet); /* a rank without a file prints nothing */
PetscErrorCode MeasureClasses(Run *, ClassSizes *);
/* A class is known by its first state. *first lists these unless there are more than `most`, and *names holds, for each state, that of its class or -1. */
PetscErrorCode NameClasses(Run *, PetscInt most, PetscInt *count, PetscInt *first[], Vec *names);

/* A vector for each -sum and -reward. The caller frees them with DestroyMeasures(). */
PetscErrorCode LoadMeasures(Run *, Vec *measures[]);
PetscErrorCode DestroyMeasures(const Run *, Vec *measures[]);

/* These start from the loaded input. */
PetscErrorCode RunStationary(Run *);
PetscErrorCode RunVerify(Run *);
PetscErrorCode RunAbsorb(Run *);
PetscErrorCode RunSolve(Run *);
PetscErrorCode RunResistance(Run *);
PetscErrorCode RunInfo(Run *);

#endif
