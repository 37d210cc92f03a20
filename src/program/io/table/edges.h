/* What the reader of a list's lines (edges.c) shares with the keeper of their nodes (nodes.c), and with their numbering on several ranks (numbering.c). */
#ifndef FSAISING_EDGES_H
#define FSAISING_EDGES_H

#include "program/io/table/list.h"

#define QUEUE_LENGTH 32

typedef struct {
  Count  id[2];
  double weight;
} PlainEdge;

/* What is gathered from the lines: counts, sums and extremes, which are judged only at the end. */
typedef struct {
  const ListReading *reading;
  Count              largest, numbered;              /* the largest node that is a number, and how often such nodes occur */
  Count              named, first_named, last_named; /* how often other nodes do, and on which lines */
  Shown              first_name;
  bool               starts_with_words;
  Count              edges, first_two_again; /* how often the nodes of the first edge occur in later ones */
  Count              totals, headers;        /* lines left out */
  Count              first_note, last_edge;  /* lines */
  Shown              note;
  Margins            margins;
  PetscInt           total_node;  /* the one whose lines the margins keep apart, plus one */
  bool               plain_total; /* its name is "Total" or "Sum" */
  PlainEdge          queue[QUEUE_LENGTH];
  int                waiting;
} EdgeList;

PetscErrorCode AddNode(Reader *, EdgeList *, Field, PetscInt *node);
PetscErrorCode NodeOfId(Reader *, Count id, PetscInt *node);
PetscErrorCode FinishNodes(Reader *, const EdgeList *);

/* Collective. Gives the entries of all parts their final indices, and the reader its size and names. */
PetscErrorCode NumberNodes(const Parts *, bool *done);

#endif
