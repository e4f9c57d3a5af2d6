/* Our operators, which work on arrays of owned coefficients, dressed as PETSc's matrices and preconditioners.
 */
#pragma once

#include "solve/hierarchy.h"

/* The matrix of a level. */
Status shell_matrix(Level *level, Mat *matrix);

/* The prolongation to a level from the next coarser one; its transpose restricts. */
Status shell_prolongation(Level *level, Mat *matrix);

Status shell_smoother(Level *level, PC preconditioner);
Status shell_direct(Direct *direct, PC preconditioner);
