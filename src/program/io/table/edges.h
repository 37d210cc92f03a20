/* What the reader of edge lists (edges.c) shares with the keeper of their nodes (nodes.c). */
#ifndef FSAISING_EDGES_H
#define FSAISING_EDGES_H

#include "program/io/table/table.h"

#define NO_COLUMN    ((size_t)-1)
#define QUEUE_LENGTH 32

typedef struct {
  Count  id[2];
  double weight;
} PlainEdge;

typedef struct {
  size_t    source, target, weight, columns;
  bool      extra;                          /* more columns may follow */
  bool      attributes;                     /* NetworkX's {'weight': 2} */
  Count     largest, numbered;              /* the largest node that is a number, and how often such nodes occur */
  Count     named, first_named, last_named; /* how often other nodes do, and on which lines */
  Shown     first_name;
  bool      starts_with_words;
  Count     edges, first_two_again; /* how often the nodes of the first edge occur in later ones */
  PlainEdge queue[QUEUE_LENGTH];
  int       waiting;
} EdgeList;

PetscErrorCode AddNode(Reader *, EdgeList *, Field, PetscInt *node);
PetscErrorCode NodeOfId(Reader *, Count id, PetscInt *node);
PetscErrorCode FinishNodes(Reader *, const EdgeList *);

#endif
