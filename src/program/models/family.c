/* The families. States are numbered in the lexicographic order of their tuples, by formula, so a rank needs no table of states. */
#include "program/models/family.h"

static inline void Move(Moves *moves, int possible, PetscInt64 target, double rate)
{
  if (!possible) return;
  moves->target[moves->count] = (PetscInt)target;
  moves->rate[moves->count++] = (PetscReal)rate;
}

static double CountRectangle(Model *model)
{
  return ((double)model->argument[0] + 1) * ((double)model->argument[1] + 1);
}

static double CountSquare(Model *model)
{
  return ((double)model->argument[0] + 1) * ((double)model->argument[0] + 1);
}

static double CountCube(Model *model)
{
  return CountSquare(model) * ((double)model->argument[0] + 1);
}

static void MovesTwoD(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 X = model->argument[0], Y = model->argument[1], u = state / (Y + 1), v = state % (Y + 1);

  Move(moves, u > 0 && v < Y, state - Y, (double)u);
  Move(moves, v > 0, state - 1, (double)v);
  Move(moves, u < X, state + Y + 1, 2025);
}

static void MovesTelecom(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 K = model->argument[0], M = model->argument[1], i = state / (M + 1), j = state % (M + 1);

  Move(moves, i > 0, j < M ? state - M : state - M - 1, 5 * (double)i);
  Move(moves, j > 0, state - 1, 1 + (i < K ? 0.0075 : 0.05) * (double)j);
  Move(moves, j < M, state + 1, 0.6);
  Move(moves, i < K && j > 0, state + M, 0.0425 * (double)j);
}

static void MovesTandem(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 C = model->argument[0], a = state / (C + 1), b = state % (C + 1);

  Move(moves, a > 0 && b < C, state - C, 11);
  Move(moves, b > 0, state - 1, 10);
  Move(moves, a < C, state + C + 1, 10);
}

static void MovesTandem3(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 C = model->argument[0], line = C + 1, plane = line * line, a = state / plane, b = state / line % line, c = state % line;

  Move(moves, a > 0 && b < C, state - plane + line, 11);
  Move(moves, b > 0 && c < C, state - line + 1, 10.5);
  Move(moves, c > 0, state - 1, 10);
  Move(moves, a < C, state + plane, 10);
}

static void MovesReliability(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 M = model->argument[0], a = state / (M + 1), b = state % (M + 1);

  Move(moves, a > 0, state - M - 1, 2.5 * (double)a);
  Move(moves, b > 0, state - 1, 6 * (double)b);
  Move(moves, b < M, state + 1, 0.2 * (double)(M - b));
  Move(moves, a < M, state + M + 1, (double)(M - a));
}

static double CountGrid(Model *model)
{
  return (double)model->argument[0] * (double)model->argument[1] * (double)model->argument[2];
}

static void MovesGrid(const Model *model, PetscInt64 state, Moves *moves)
{
  PetscInt64 stride = 1;

  for (int axis = 2; axis >= 0; stride *= model->argument[axis--]) {
    const PetscInt64 position = state / stride % model->argument[axis];

    Move(moves, position > 0, state - stride, 1);
    Move(moves, position < model->argument[axis] - 1, state + stride, 1);
  }
}

/* The number of pairs, and of triples, of natural numbers whose sum is below m. */
static inline PetscInt64 Pairs(PetscInt64 m)
{
  return m * (m + 1) / 2;
}

static inline PetscInt64 Triples(PetscInt64 m)
{
  return m * (m + 1) * (m + 2) / 6;
}

/* The last digit in 0..most whose first state, first(model, outer, digit), is not beyond this state. */
static inline PetscInt64 FindDigit(PetscInt64 (*first)(const Model *, PetscInt64, PetscInt64), const Model *model, PetscInt64 outer, PetscInt64 most, PetscInt64 state)
{
  PetscInt64 least = 0;

  while (least < most) {
    const PetscInt64 middle = (least + most + 1) / 2;

    if (first(model, outer, middle) <= state) least = middle;
    else most = middle - 1;
  }
  return least;
}

static double CountNCD(Model *model)
{
  const double N = (double)model->argument[0];

  return (N + 1) * (N + 2) * (N + 3) / 6;
}

static inline PetscInt64 NCDFirst(const Model *model, PetscInt64 c, PetscInt64 p)
{
  const PetscInt64 m = model->argument[0] + 1;

  return Triples(m) - Triples(m - c) + Pairs(m - c) - Pairs(m - c - p);
}

static inline PetscInt64 NCDFirstOfPlane(const Model *model, PetscInt64 p, PetscInt64 c)
{
  return NCDFirst(model, c, p);
}

static void MovesNCD(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 N = model->argument[0], c = FindDigit(NCDFirstOfPlane, model, 0, N, state), p = FindDigit(NCDFirst, model, c, N - c, state);
  const PetscInt64 f = state - NCDFirst(model, c, p), h = c + p + f;
  const double     load = (double)h / 128;

  Move(moves, c > 0, NCDFirst(model, c - 1, p) + f, 0.002);
  Move(moves, c > 0, NCDFirst(model, c - 1, p) + f + 1, 0.05);
  Move(moves, c > 0, NCDFirst(model, c - 1, p + 1) + f, 100 * load * sqrt(load));
  Move(moves, p > 0, NCDFirst(model, c + 1, p - 1) + f, 0.2);
  Move(moves, f > 0, NCDFirst(model, c + 1, p) + f - 1, 1.0 / 30);
  Move(moves, h < N, NCDFirst(model, c + 1, p) + f, 1e-4 * (double)(N - h));
}

/* In the leaky bucket, s slots after a token (s = T at t = 0) the reachable states are those with k <= q < C and k <= C - s. */
static inline PetscInt64 LeakyMostK(const Model *model, PetscInt64 t)
{
  return PetscMax(model->argument[1] - (t ? t : model->argument[0]), 0);
}

static inline PetscInt64 LeakyBeforeQ(PetscInt64 most_k, PetscInt64 q)
{
  return Pairs(PetscMin(q, most_k)) + PetscMax(q - most_k, 0) * (most_k + 1);
}

static inline PetscInt64 LeakyFirst(const Model *model, PetscInt64 t, PetscInt64 q)
{
  const PetscInt64 C = model->argument[1], growing = PetscMin(t - 1, C);
  const PetscInt64 before_t = t ? LeakyBeforeQ(LeakyMostK(model, 0), C) + growing * Pairs(C) - Triples(growing - 1) + (t - 1 - growing) * C : 0;

  return before_t + LeakyBeforeQ(LeakyMostK(model, t), q);
}

static inline PetscInt64 LeakyFirstOfSlot(const Model *model, PetscInt64 q, PetscInt64 t)
{
  return LeakyFirst(model, t, q);
}

static double PrepareLeaky(Model *model)
{
  const double T = (double)model->argument[0], C = (double)model->argument[1], growing = PetscMin(T, C), load = 0.85 - 1 / T;
  PetscReal   *exactly = model->batch.exactly, tail = 0;

  exactly[0] = exp(-load);
  for (int a = 1; a <= LEAKY_MAX_BATCH; a++) exactly[a] = exactly[a - 1] * load / a;
  for (int a = LEAKY_MAX_BATCH; a >= 0; a--) model->batch.at_least[a] = tail += exactly[a];
  return growing * C * (C + 1) / 2 - (growing - 1) * growing * (growing + 1) / 6 + (T - growing) * C;
}

static void MovesLeaky(const Model *model, PetscInt64 state, Moves *moves)
{
  const PetscInt64 T = model->argument[0], C = model->argument[1], t = FindDigit(LeakyFirstOfSlot, model, 0, T - 1, state);
  PetscInt64       q = FindDigit(LeakyFirst, model, t, C - 1, state), k = state - LeakyFirst(model, t, q);

  if (t == 0) k = ++q;
  for (PetscInt64 a = 0; a <= PetscMin(C - q, LEAKY_MAX_BATCH); a++) {
    const PetscInt64 next = LeakyFirst(model, (t + 1) % T, PetscMax(q + a - 1, 0)) + PetscMax(k - 1, 0);

    Move(moves, 1, next, q + a < C ? model->batch.exactly[a] : model->batch.at_least[a]);
  }
}

static double PrepareMutex(Model *model)
{
  const PetscInt64 P = model->argument[0];

  model->argument[1] = PetscMin(model->argument[1], P);
  for (PetscInt64 p = 0; p <= P; p++)
    for (PetscInt64 s = 0; s <= P; s++) model->subsets[p][s] = p && s ? model->subsets[p - 1][s] + model->subsets[p - 1][s - 1] : 1;
  return model->subsets[P][model->argument[1]];
}

/* A subset's number is the sum over its members, from the highest down, of subsets[member][room left]. A process that joins or leaves changes the room below it by one. */
static void MovesMutex(const Model *model, PetscInt64 state, Moves *moves)
{
  const int P    = (int)model->argument[0];
  int       room = (int)model->argument[1], member[MUTEX_MAX_PROCESSES];
  double    rest = (double)state, after_leaving = 0, after_joining = 0;

  for (int p = P - 1; p >= 0; p--) {
    member[p] = rest >= model->subsets[p][room];
    if (member[p]) rest -= model->subsets[p][room--];
  }
  for (int p = 0, full = room == 0; p < P; p++) {
    if (member[p]) {
      const double term = model->subsets[p][++room];

      Move(moves, 1, state + (PetscInt64)(after_leaving - term), p + 1);
      if (room < P) after_leaving += model->subsets[p][room + 1] - term;
      after_joining += model->subsets[p][room - 1] - term;
    } else Move(moves, !full, state + (PetscInt64)(after_joining + model->subsets[p][room]), 1.0 / (p + 1));
  }
}

/* SplitMix64's output for the seed x. */
static inline uint64_t Hash(uint64_t x)
{
  x += 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31);
}

/* A random permutation of 0..n-1, or its inverse: four Feistel rounds on `bits` bits, repeated until the result is below n. */
static PetscInt64 Shuffle(uint64_t x, uint64_t n, int bits, int inverse)
{
  const int      half = bits / 2;
  const uint64_t low = ((uint64_t)1 << half) - 1, high = (((uint64_t)1 << bits) - 1) ^ low;

  do {
    for (int step = 0; step < 4; step++) {
      const uint64_t round = (uint64_t)(inverse ? 3 - step : step), changed = round % 2 ? high : low;

      x ^= Hash(4 * (x & ~changed) + round) & changed;
    }
  } while (x >= n);
  return (PetscInt64)x;
}

static double CountHubs(Model *model)
{
  return (double)model->argument[0];
}

static void MovesHubs(const Model *model, PetscInt64 state, Moves *moves)
{
  const uint64_t n    = (uint64_t)model->argument[0];
  const int      bits = ilogb((double)n) + 1;
  const uint64_t node = (uint64_t)Shuffle((uint64_t)state, n, bits, 1);

  Move(moves, 1, Shuffle((node + 1) % n, n, bits, 0), 1);
  for (uint64_t link = 0; link < 4; link++) {
    const double r = (double)(Hash(~(4 * node + link)) >> 11) * 0x1p-53;

    Move(moves, 1, Shuffle((uint64_t)(r * r * r * (double)n), n, bits, 0), 1);
  }
}

#define ANY PETSC_INT_MAX

const ModelFamily ModelFamilies[] = {{"twod", "X,Y", "two-dimensional epidemic, (X+1)(Y+1) states", MODEL_CTMC, 2, 0, 1, ANY, CountRectangle, MovesTwoD},
                                     {"ncd", "N", "nearly decomposable time-sharing computer with N users", MODEL_CTMC, 1, 0, 1, ANY, CountNCD, MovesNCD},
                                     {"telecom", "K,M", "impatient telephone customers, (K+1)(M+1) states", MODEL_CTMC, 2, 0, 1, ANY, CountRectangle, MovesTelecom},
                                     {"leaky", "T,C", "leaky bucket with period T and buffer C (discrete time)", MODEL_DTMC, 2, 0, 2, ANY, PrepareLeaky, MovesLeaky},
                                     {"tandem", "C", "two queues in tandem, (C+1)^2 states", MODEL_CTMC, 1, 0, 1, ANY, CountSquare, MovesTandem},
                                     {"tandem3", "C", "three queues in tandem, (C+1)^3 states", MODEL_CTMC, 1, 0, 1, ANY, CountCube, MovesTandem3},
                                     {"reliab", "M", "two groups of M machines that fail and are repaired", MODEL_CTMC, 1, 0, 1, ANY, CountSquare, MovesReliability},
                                     {"mutex", "P,S", "P processes of which at most S hold a resource", MODEL_CTMC, 2, 0, 1, MUTEX_MAX_PROCESSES, PrepareMutex, MovesMutex},
                                     {"hubs", "N", "directed graph with hubs, N nodes in random order", MODEL_CTMC, 1, 0, 1, ANY, CountHubs, MovesHubs},
                                     {"grid", "X,Y[,Z]", "undirected lattice", MODEL_GRAPH, 2, 1, 1, ANY, CountGrid, MovesGrid},
                                     {0}};
