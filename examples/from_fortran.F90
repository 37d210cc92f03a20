! Finds how many of n machines are broken on average, when each fails at rate 1 and is mended at rate 3.
!
!   mpif90 -ffree-line-length-none from_fortran.F90 $(pkg-config --cflags --libs fsaising) -o from_fortran
!   mpiexec -n 2 ./from_fortran -ksp_view
!
! One C function registers the types. After it, they are used through PETSc's own Fortran interface and options.
program from_fortran
#include <petsc/finclude/petscksp.h>
  use petscksp
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none

  interface
    integer(c_int) function FSAISingInitializePackage() bind(C, name='FSAISingInitializePackage')
      import :: c_int
    end function
  end interface

  PetscInt, parameter :: n = 60, states = n + 1, limit = 1000
  PetscReal, parameter :: rtol = 1d-10, atol = 1d-14, dtol = 1d5
  PetscScalar, parameter :: zero = 0, one = 1, failure = 1, repair = 3
  PetscInt :: i, first, last
  PetscScalar :: total, weighted
  PetscMPIInt :: rank
  PetscErrorCode :: ierr
  Mat :: A
  Vec :: x, b, broken
  KSP :: ksp
  PC :: pc

  PetscCallA(PetscInitialize(ierr))
  ierr = FSAISingInitializePackage()
  CHKERRA(ierr)

  ! A is minus the transposed generator; state i has i broken machines.
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, states, states, ierr))
  PetscCallA(MatSetType(A, MATAIJ, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatCreateVecs(A, x, b, ierr))
  PetscCallA(VecDuplicate(x, broken, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do i = first, last - 1
    PetscCallA(MatSetValue(A, i, i, failure*(n - i) + repair*i, INSERT_VALUES, ierr))
    if (i > 0) then
      PetscCallA(MatSetValue(A, i, i - 1, -failure*(n - i + 1), INSERT_VALUES, ierr))
    end if
    if (i < n) then
      PetscCallA(MatSetValue(A, i, i + 1, -repair*(i + 1), INSERT_VALUES, ierr))
    end if
    PetscCallA(VecSetValue(broken, i, one*i, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(VecAssemblyBegin(broken, ierr))
  PetscCallA(VecAssemblyEnd(broken, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetType(ksp, KSPBCGS, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, 'fsaising', ierr))
  PetscCallA(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE, ierr))
  PetscCallA(KSPSetTolerances(ksp, rtol, atol, dtol, limit, ierr))
  PetscCallA(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(VecSet(b, zero, ierr))
  PetscCallA(VecSet(x, one, ierr))
  PetscCallA(KSPSolve(ksp, b, x, ierr))

  PetscCallA(VecSum(x, total, ierr))
  PetscCallA(VecDot(x, broken, weighted, ierr))
  PetscCallMPIA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  if (rank == 0) print '(a, f0.6)', 'The mean number of broken machines is ', PetscRealPart(weighted/total)

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(x, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(VecDestroy(broken, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program
