from ..penalties.group cimport GroupPenalty
from ..base.arrays cimport Arrays, Renumbering
from ..base.cholesky cimport Cholesky
from ..base.interrupt cimport Interrupt
from ..objectives.objective cimport Objective
from .output_blocks cimport Block, OutputBlocks
from .quantized_hessian cimport QuantizedHessian
from .active_cholesky cimport ActiveSetCholesky


cdef enum Precision:
    EXACT, INT32, INT16


cdef class GroupNewtonSystem:
    cdef Objective objective
    cdef GroupPenalty penalty
    cdef Interrupt interrupt
    cdef int size, n_blocks
    cdef Arrays arrays
    cdef Block* blocks
    cdef int* which
    # In the order of `which`.
    cdef double* unit
    cdef double* to_kink  # the step that takes a coordinate to its own kink at zero, or 0 if it has none
    cdef int* is_held  # whether its step has been fixed at that
    cdef double* right
    cdef double* step
    cdef double* diagonal
    cdef double* residual
    cdef double* direction
    cdef double* product
    cdef double* smoothed
    # By coordinate.
    cdef double* known_diagonal
    cdef double* work
    cdef double damping
    cdef bint has_concave_part  # whether the matrix includes the penalty's negative curvature
    cdef Precision precision  # of H in the present equations
    cdef bint may_quantize
    cdef int* in_play  # scratch for `estimate_move`
    cdef QuantizedHessian quantized
    cdef double* inverses  # of the small blocks' parts of the matrix, SMALL_BLOCK entries to a coordinate
    cdef double* inverted_at  # the blocks' coefficients, when those were worked out
    cdef ActiveSetCholesky store  # of the exact Hessian, for the factor
    cdef Cholesky factor
    cdef OutputBlocks output_blocks
    cdef bint by_output  # whether those take the factor's place
    cdef int factored  # the coordinates in whichever is used
    cdef int* position  # of each coordinate in the factor, or -1
    cdef double product_cost, exact_cost  # of one product in this precision, and with the columns
    cdef double overspent  # on iterations since the preconditioner was chosen, beyond a young factor's
    cdef double plain_steps  # the iterations of the last solve without a factor

    cdef int prepare(self, Renumbering change) except -1 nogil
    cdef int collect(self, const double* beta, const double* neg_grad, double damping,
                     bint may_use_int16) except -1 nogil
    cdef int choose_precision(self, const double* beta, bint may_use_int16) except -1 nogil
    cdef void give_up_quantizing(self) noexcept nogil
    cdef bint estimates(self, int j) noexcept nogil
    cdef double estimate_move(self, const double* start, const double* start_neg_grad, const double* beta,
                              double* neg_grad, double* error_bound) except? -1 nogil
    cdef void forget_diagonal(self) noexcept nogil
    cdef double diagonal_at(self, int j) noexcept nogil
    cdef void multiply(self, const double* x, double* out) noexcept nogil
    cdef void invert_block(self, const Block* block, const double* beta) noexcept nogil
    cdef void precondition(self, const double* x, double* out) noexcept nogil
    cdef void balance(self, double* x) noexcept nogil
    cdef int factorize(self) except -1 nogil
    cdef int factorize_whole(self) except -1 nogil
    cdef double factor_price(self, bint by_output) noexcept nogil
    cdef double iteration_cost(self, double factored) noexcept nogil
    cdef double largest_residual(self) noexcept nogil
    cdef int conjugate_gradients(self, double tolerance, int most) except -2 nogil
    cdef int solve(self, double tolerance) except -1 nogil
    cdef double room(self, int b, const double* step) noexcept nogil
    cdef double own_room(self, int c, const double* step) noexcept nogil
    cdef void zero_held(self, double* x) noexcept nogil
    cdef bint send_off_crossers(self) noexcept nogil
