/*
  Counts what a program asks of MPI, through the profiling interface. Preload it, and name a file in FSAISING_TALLY: at the end each rank
  appends a line of JSON. Collectives are listed by the size of their communicator, and what they carry for other ranks counts as bytes.
  MPI_Pcontrol(1) starts a step, and MPI_Pcontrol(2) ends one and starts the next. What happens within steps is also counted apart.
*/
#define _POSIX_C_SOURCE 200809L
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
  MOST_RANKS    = 1024,
  MOST_REQUESTS = 1 << 16
};

typedef struct {
  double messages, bytes, collectives[MOST_RANKS + 1];
} Tally;

static Tally tally, mark, stepping;
static int   steps;

/* PetscSF sends through persistent requests. */
static struct {
  MPI_Request request;
  double      bytes;
} persistent[MOST_REQUESTS];
static int npersistent;

static double Bytes(double count, MPI_Datatype type)
{
  int size = 0;

  if (type != MPI_DATATYPE_NULL) PMPI_Type_size(type, &size);
  return count * size;
}

static int Size(MPI_Comm comm)
{
  int size;

  PMPI_Comm_size(comm, &size);
  return size;
}

static void Message(double bytes)
{
  tally.messages++;
  tally.bytes += bytes;
}

static void Collective(MPI_Comm comm, double bytes)
{
  const int size = Size(comm);

  if (size == 1 || size > MOST_RANKS) return;
  tally.collectives[size]++;
  tally.bytes += bytes;
}

static double ToOthers(const int counts[], MPI_Datatype type, MPI_Comm comm)
{
  double sum = 0;
  int    rank;

  PMPI_Comm_rank(comm, &rank);
  for (int r = 0; r < Size(comm); r++) sum += r == rank ? 0 : counts[r];
  return Bytes(sum, type);
}

static int IsRoot(int root, MPI_Comm comm)
{
  int rank;

  PMPI_Comm_rank(comm, &rank);
  return rank == root;
}

static int Find(MPI_Request request)
{
  int k = npersistent - 1;

  while (k >= 0 && persistent[k].request != request) k--;
  return k;
}

static void Started(int count, const MPI_Request requests[])
{
  for (int r = 0; r < count; r++) {
    const int k = Find(requests[r]);

    if (k >= 0) Message(persistent[k].bytes);
  }
}

/* NOLINTBEGIN(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name) */
#define COUNTED(name, parameters, arguments, counting)                                                                                                                             \
  int MPI_##name parameters                                                                                                                                                        \
  {                                                                                                                                                                                \
    counting;                                                                                                                                                                      \
    return PMPI_##name arguments;                                                                                                                                                  \
  }

typedef const void  *In;
typedef void        *Out;
typedef MPI_Datatype Type;
typedef MPI_Request *Pending;

COUNTED(Send, (In a, int n, Type t, int to, int tag, MPI_Comm c), (a, n, t, to, tag, c), Message(Bytes(n, t)))
COUNTED(Ssend, (In a, int n, Type t, int to, int tag, MPI_Comm c), (a, n, t, to, tag, c), Message(Bytes(n, t)))
COUNTED(Isend, (In a, int n, Type t, int to, int tag, MPI_Comm c, Pending r), (a, n, t, to, tag, c, r), Message(Bytes(n, t)))
COUNTED(Issend, (In a, int n, Type t, int to, int tag, MPI_Comm c, Pending r), (a, n, t, to, tag, c, r), Message(Bytes(n, t)))
COUNTED(Sendrecv, (In a, int n, Type t, int to, int tag, Out b, int m, Type u, int from, int other, MPI_Comm c, MPI_Status *s), (a, n, t, to, tag, b, m, u, from, other, c, s),
        Message(Bytes(n, t)))
COUNTED(Start, (Pending r), (r), Started(1, r))
COUNTED(Startall, (int n, MPI_Request r[]), (n, r), Started(n, r))
COUNTED(Barrier, (MPI_Comm c), (c), Collective(c, 0))
COUNTED(Ibarrier, (MPI_Comm c, Pending r), (c, r), Collective(c, 0))
COUNTED(Comm_dup, (MPI_Comm c, MPI_Comm *made), (c, made), Collective(c, 0))
COUNTED(Comm_split, (MPI_Comm c, int colour, int key, MPI_Comm *made), (c, colour, key, made), Collective(c, 0))
COUNTED(Bcast, (Out a, int n, Type t, int root, MPI_Comm c), (a, n, t, root, c), Collective(c, Bytes(n, t)))
COUNTED(Reduce, (In a, Out b, int n, Type t, MPI_Op op, int root, MPI_Comm c), (a, b, n, t, op, root, c), Collective(c, Bytes(n, t)))
COUNTED(Allreduce, (In a, Out b, int n, Type t, MPI_Op op, MPI_Comm c), (a, b, n, t, op, c), Collective(c, Bytes(n, t)))
COUNTED(Iallreduce, (In a, Out b, int n, Type t, MPI_Op op, MPI_Comm c, Pending r), (a, b, n, t, op, c, r), Collective(c, Bytes(n, t)))
COUNTED(Reduce_scatter_block, (In a, Out b, int n, Type t, MPI_Op op, MPI_Comm c), (a, b, n, t, op, c), Collective(c, Bytes(n, t) * Size(c)))
COUNTED(Scan, (In a, Out b, int n, Type t, MPI_Op op, MPI_Comm c), (a, b, n, t, op, c), Collective(c, Bytes(n, t)))
COUNTED(Exscan, (In a, Out b, int n, Type t, MPI_Op op, MPI_Comm c), (a, b, n, t, op, c), Collective(c, Bytes(n, t)))
COUNTED(Gather, (In a, int n, Type t, Out b, int m, Type u, int root, MPI_Comm c), (a, n, t, b, m, u, root, c), Collective(c, IsRoot(root, c) ? 0 : Bytes(n, t)))
COUNTED(Gatherv, (In a, int n, Type t, Out b, const int m[], const int at[], Type u, int root, MPI_Comm c), (a, n, t, b, m, at, u, root, c),
        Collective(c, IsRoot(root, c) ? 0 : Bytes(n, t)))
COUNTED(Scatter, (In a, int n, Type t, Out b, int m, Type u, int root, MPI_Comm c), (a, n, t, b, m, u, root, c), Collective(c, IsRoot(root, c) ? Bytes(n, t) * (Size(c) - 1) : 0))
COUNTED(Scatterv, (In a, const int n[], const int at[], Type t, Out b, int m, Type u, int root, MPI_Comm c), (a, n, at, t, b, m, u, root, c),
        Collective(c, IsRoot(root, c) ? ToOthers(n, t, c) : 0))
COUNTED(Allgather, (In a, int n, Type t, Out b, int m, Type u, MPI_Comm c), (a, n, t, b, m, u, c), Collective(c, Bytes(m, u) * (Size(c) - 1)))
COUNTED(Allgatherv, (In a, int n, Type t, Out b, const int m[], const int at[], Type u, MPI_Comm c), (a, n, t, b, m, at, u, c), Collective(c, ToOthers(m, u, c)))
COUNTED(Alltoall, (In a, int n, Type t, Out b, int m, Type u, MPI_Comm c), (a, n, t, b, m, u, c), Collective(c, Bytes(m, u) * (Size(c) - 1)))
COUNTED(Alltoallv, (In a, const int n[], const int from[], Type t, Out b, const int m[], const int at[], Type u, MPI_Comm c), (a, n, from, t, b, m, at, u, c),
        Collective(c, ToOthers(n, t, c)))

static int Remember(int code, const MPI_Request *request, double bytes)
{
  if (npersistent == MOST_REQUESTS) return MPI_ERR_INTERN;
  persistent[npersistent].request = *request;
  persistent[npersistent++].bytes = bytes;
  return code;
}

int MPI_Send_init(In a, int n, Type t, int to, int tag, MPI_Comm c, Pending r)
{
  return Remember(PMPI_Send_init(a, n, t, to, tag, c, r), r, Bytes(n, t));
}

/* Newer PETSc takes the forms for large counts where MPI has them. */
#if MPI_VERSION >= 4
COUNTED(Send_c, (In a, MPI_Count n, Type t, int to, int tag, MPI_Comm c), (a, n, t, to, tag, c), Message(Bytes((double)n, t)))
COUNTED(Isend_c, (In a, MPI_Count n, Type t, int to, int tag, MPI_Comm c, Pending r), (a, n, t, to, tag, c, r), Message(Bytes((double)n, t)))
COUNTED(Allreduce_c, (In a, Out b, MPI_Count n, Type t, MPI_Op op, MPI_Comm c), (a, b, n, t, op, c), Collective(c, Bytes((double)n, t)))

int MPI_Send_init_c(In a, MPI_Count n, Type t, int to, int tag, MPI_Comm c, Pending r)
{
  return Remember(PMPI_Send_init_c(a, n, t, to, tag, c, r), r, Bytes((double)n, t));
}
#endif

int MPI_Request_free(Pending r)
{
  const int k = Find(*r);

  if (k >= 0) persistent[k] = persistent[--npersistent];
  return PMPI_Request_free(r);
}
/* NOLINTEND(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name) */

/* By Linux's account; 0 elsewhere. */
static double PeakBytes(void)
{
  FILE  *status = fopen("/proc/self/status", "r");
  char   line[256];
  double bytes = 0;

  while (status && fgets(line, sizeof(line), status))
    if (!strncmp(line, "VmHWM:", 6)) bytes = 1024 * strtod(line + 6, NULL);
  if (status) (void)fclose(status);
  return bytes;
}

int MPI_Pcontrol(const int level, ...)
{
  if (level == 2) {
    steps++;
    stepping.messages += tally.messages - mark.messages;
    stepping.bytes += tally.bytes - mark.bytes;
    for (int size = 2; size <= MOST_RANKS; size++) stepping.collectives[size] += tally.collectives[size] - mark.collectives[size];
  }
  mark = tally;
  return MPI_SUCCESS;
}

static void Print(FILE *file, const char name[], const Tally *counts)
{
  const char *comma = "";

  (void)fprintf(file, ", \"%s\": {\"messages\": %.0f, \"bytes\": %.0f, \"collectives\": {", name, counts->messages, counts->bytes);
  for (int size = 2; size <= MOST_RANKS; size++) {
    if (counts->collectives[size] == 0) continue;
    (void)fprintf(file, "%s\"%d\": %.0f", comma, size, counts->collectives[size]);
    comma = ", ";
  }
  (void)fputs("}}", file);
}

int MPI_Finalize(void)
{
  const char *path = getenv("FSAISING_TALLY");
  FILE       *file = path ? fopen(path, "a") : NULL;
  int         rank;

  if (!file) return PMPI_Finalize();
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  (void)fprintf(file, "{\"rank\": %d, \"steps\": %d, \"peak_bytes\": %.0f", rank, steps, PeakBytes());
  Print(file, "whole", &tally);
  Print(file, "stepping", &stepping);
  (void)fputs("}\n", file);
  (void)fclose(file);
  return PMPI_Finalize();
}
