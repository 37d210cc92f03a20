/* Files that say something of the states of an input, which the reader's `input` names. */
#ifndef FSAISING_ANNOTATIONS_H
#define FSAISING_ANNOTATIONS_H

#include "program/io/formats/reader.h"

/* Into the reader's labels. */
PetscErrorCode ReadLabelFile(Reader *);

typedef struct {
  RewardPart part;
  Count      promised; /* -1 without PRISM's line of sizes */
} RewardHeader;

/* The first takes a sample, and names the reader's one structure. The second reads its rewards on states, or those on transitions as entries. */
PetscErrorCode ReadRewardHeader(Reader *, Span fallback_name, RewardHeader *);
PetscErrorCode ReadRewardFile(Reader *, const RewardHeader *);

/* A result that was written as JSON, as entries with a column for each kind of value. */
bool           IsRecords(const Sample *);
PetscErrorCode ReadRecords(Reader *);

#endif
