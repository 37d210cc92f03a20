/* The patterns that come from products with the strengths S: powers of A, and the growth of the adaptive pattern. */
#include "fsai/pattern.h"
#include "sparse/halo.h"

/* Forms the rows of (I + X)(I + S) one at a time, summing in the order of the global indices. */
typedef struct {
  const Rows *left, *own, *cut; /* X, S, and S with its long rows cut */
  Rows        fetched;          /* the cut rows that X names on other ranks */
  Halo        named;
  PetscInt    length, capacity;
  Rows        row; /* the result */
  PetscReal  *scratch;
} Product;

static PetscErrorCode ProductCreate(PetscLayout map, const Strengths *strengths, Side side, const Rows *left, Product *product)
{
  PetscInt *columns;

  PetscFunctionBegin;
  *product = (Product){.left = left, .own = &strengths->all[side], .cut = &strengths->strongest[side]};
  PetscCall(PetscMalloc1(left->ptr[left->n], &columns));
  PetscCall(PetscArraycpy(columns, left->col, left->ptr[left->n]));
  PetscCall(HaloCreateByLocalizing(map, 1, &left->ptr[left->n], &columns, &product->named));
  PetscCall(PetscFree(columns));
  PetscCall(RowsFetch(map, product->cut, product->named.nghost, product->named.ghost, &product->fetched));
  PetscCall(RowsCreate(0, 0, PETSC_TRUE, &product->row));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductDestroy(Product *product)
{
  PetscFunctionBegin;
  PetscCall(RowsDestroy(&product->fetched));
  PetscCall(RowsDestroy(&product->row));
  PetscCall(HaloDestroy(&product->named));
  PetscCall(PetscFree(product->scratch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Merges in a multiple of one row, leaving out the columns `skip` and those from `end` on. */
static PetscErrorCode ProductAdd(Product *product, PetscReal factor, const Rows *rows, PetscInt i, PetscInt end, const PetscInt skip[2])
{
  const PetscInt capacity = product->capacity, more = RowsLength(rows, i);
  PetscInt       old, used                          = 0, last;
  PetscInt      *col;
  PetscReal     *val;

  PetscFunctionBegin;
  if (!more) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RowsReserve(&product->row, product->length, more, &product->capacity));
  if (product->capacity != capacity) {
    PetscCall(PetscFree(product->scratch));
    PetscCall(PetscMalloc1(product->capacity, &product->scratch));
  }
  col = product->row.col;
  val = product->row.val;
  PetscCall(PetscArraymove(col + more, col, product->length));
  PetscCall(PetscArraymove(val + more, val, product->length));
  old  = more;
  last = more + product->length;
  for (PetscInt k = rows->ptr[i]; k < rows->ptr[i + 1] && rows->col[k] < end; k++) {
    PetscReal sum = factor * rows->val[k];

    if (rows->col[k] == skip[0] || rows->col[k] == skip[1]) continue;
    for (; old < last && col[old] < rows->col[k]; old++, used++) {
      col[used] = col[old];
      val[used] = val[old];
    }
    if (old < last && col[old] == rows->col[k]) sum += val[old++];
    col[used]   = rows->col[k];
    val[used++] = sum < PETSC_MAX_REAL ? sum : PETSC_MAX_REAL;
  }
  PetscCall(PetscArraymove(col + used, col + old, last - old));
  PetscCall(PetscArraymove(val + used, val + old, last - old));
  product->length = used + last - old;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ProductRow(Product *product, PetscInt i, PetscBool lower, PetscInt excluded)
{
  const PetscLayout map = product->named.map;
  const PetscInt    row = map->rstart + i, end = lower ? row : map->N;
  const PetscInt    skip[2] = {row, lower && row == map->N - 1 ? excluded : -1};
  const Rows       *left    = product->left;

  PetscFunctionBegin;
  product->length = 0;
  PetscCall(ProductAdd(product, 1, left, i, end, skip));
  for (PetscInt k = left->ptr[i]; k < left->ptr[i + 1]; k++) {
    const PetscInt j = HaloLocal(&product->named, left->col[k]);

    if (j < map->n) PetscCall(ProductAdd(product, left->val[k], product->cut, j, end, skip));
    else PetscCall(ProductAdd(product, left->val[k], &product->fetched, j - map->n, end, skip));
  }
  PetscCall(ProductAdd(product, 1, product->own, i, end, skip));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendRow(const Product *product, PetscInt i, Rows *rows, PetscInt *capacity)
{
  PetscFunctionBegin;
  PetscCall(RowsReserve(rows, rows->ptr[i], product->length, capacity));
  PetscCall(PetscArraycpy(rows->col + rows->ptr[i], product->row.col, product->length));
  PetscCall(PetscArraycpy(rows->val + rows->ptr[i], product->row.val, product->length));
  rows->ptr[i + 1] = rows->ptr[i] + product->length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PatternOfPower(PetscLayout map, const Strengths *strengths, Side side, const FactorOptions *options, Rows *pattern)
{
  Rows previous = {0};

  PetscFunctionBegin;
  for (PetscInt power = 2; power <= options->power; power++) {
    const PetscBool last     = (PetscBool)(power == options->power);
    PetscInt        capacity = 0;
    Product         product;

    PetscCall(ProductCreate(map, strengths, side, power == 2 ? &strengths->strongest[side] : &previous, &product));
    PetscCall(RowsCreate(map->n, capacity, PETSC_TRUE, pattern));
    for (PetscInt i = 0; i < map->n; i++) {
      PetscCall(ProductRow(&product, i, last, ExcludedColumn(options, map)));
      PetscCall(KeepStrongest(last ? options->maxRow : ProductRowLimit(options), &product.length, product.row.col, product.row.val, product.scratch));
      PetscCall(AppendRow(&product, i, pattern, &capacity));
    }
    PetscCall(ProductDestroy(&product));
    PetscCall(RowsDestroy(&previous));
    if (!last) previous = *pattern;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Adds to each row of a factor, given with A scaled to a unit diagonal, the columns where its product with A is largest.
  A row grows by half at a time, which keeps the number of passes small.
*/
PetscErrorCode PatternGrow(PetscLayout map, const Strengths *strengths, Side side, const FactorOptions *options, const Rows *factor, Rows *pattern)
{
  PetscInt capacity = 0;
  Product  product;

  PetscFunctionBegin;
  PetscCall(ProductCreate(map, strengths, side, factor, &product));
  PetscCall(RowsCreate(map->n, capacity, PETSC_TRUE, pattern));
  for (PetscInt i = 0; i < map->n; i++) {
    const PetscInt length = RowsLength(factor, i);
    PetscInt       used   = 0;

    PetscCall(ProductRow(&product, i, PETSC_TRUE, ExcludedColumn(options, map)));
    for (PetscInt k = 0; k < product.length; k++) {
      const PetscBool present = (PetscBool)(FindSorted(product.row.col[k], length, factor->col + factor->ptr[i]) >= 0);

      if (!present && product.row.val[k] <= options->adaptiveTolerance) continue;
      product.row.col[used]   = product.row.col[k];
      product.row.val[used++] = present ? INFINITY : product.row.val[k];
    }
    product.length = used;
    PetscCall(KeepStrongest(PetscMin(options->maxRow, length + 1 + length / 2), &product.length, product.row.col, product.row.val, product.scratch));
    PetscCall(AppendRow(&product, i, pattern, &capacity));
  }
  PetscCall(ProductDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}
