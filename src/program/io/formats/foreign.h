/* Formats that are not read: each is named, with a way to convert it. */
#ifndef FSAISING_FOREIGN_H
#define FSAISING_FOREIGN_H

#include "program/io/formats/reader.h"

typedef enum {
  FOREIGN_NONE,
  FOREIGN_WORKBOOK,
  FOREIGN_ZIP,
  FOREIGN_TAR,
  FOREIGN_BZIP2,
  FOREIGN_ZSTD,
  FOREIGN_MATLAB,
  FOREIGN_HDF5,
  FOREIGN_PICKLE,
  FOREIGN_GRAPHML,
  FOREIGN_GEXF,
  FOREIGN_XML,
  FOREIGN_GML,
  FOREIGN_PAJEK,
  FOREIGN_JANI,
  FOREIGN_JSON_GRAPH,
  FOREIGN_JSON,
  FOREIGN_HARWELL_BOEING,
  FOREIGN_PRISM_SOURCE,
  FOREIGN_PEXP
} Foreign;

Foreign ForeignByMagic(const Text *);
Foreign ForeignByLines(const Sample *);

/* An error, unless the format is FOREIGN_NONE. */
PetscErrorCode RefuseForeign(const Text *, Foreign);

#endif
