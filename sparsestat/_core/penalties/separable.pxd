from libc.math cimport INFINITY, copysign, fabs


cdef class PiecewisePenalty:
    # On piece i, which runs from l knot[i] to l knot[i + 1], the slope at t = |b| is
    # l slope0[i] + slope1[i] t, where l = alpha factor lam. A ridge term comes on top.
    cdef int pieces
    cdef double knot[4]
    cdef double slope0[3]
    cdef double slope1[3]
    cdef double alpha, lam
    cdef double fixed_ridge  # a part of the ridge term that does not fall with lam
    cdef const double[::1] factor, ridge_factor
    cdef const double[:, ::1] bounds  # the lower and the upper, which have zero between them
    cdef bint convex, bounded
    cdef int size

    cdef PiecewisePenalty as_lasso(self)
    cdef void set_lam(self, double lam) noexcept nogil
    cdef double value(self, int j, double b) noexcept nogil
    cdef double change(self, int j, double old, double new) noexcept nogil
    cdef double total(self, const double* beta) noexcept nogil
    cdef double largest_violation(self, const double* beta, const double* neg_grad) noexcept nogil
    cdef void become_multiple(self, PiecewisePenalty other, double multiple) noexcept nogil
    cdef double coordinate_minimum(self, int j, double b, double neg_grad, double curvature) noexcept nogil


cdef inline double threshold(PiecewisePenalty penalty, int j) noexcept nogil:
    """The gradient that a coefficient at zero withstands."""
    return penalty.alpha * penalty.factor[j] * penalty.lam


cdef inline double ridge(PiecewisePenalty penalty, int j) noexcept nogil:
    return ((1 - penalty.alpha) * penalty.lam + penalty.fixed_ridge) * penalty.ridge_factor[j]


cdef inline double limit(PiecewisePenalty penalty, int j, double side) noexcept nogil:
    """How far a coefficient may go from zero, on the side that `side` is on."""
    return fabs(penalty.bounds[<int>(side > 0), j]) if penalty.bounded else INFINITY


cdef inline double projected_grad(PiecewisePenalty penalty, int j, double neg_grad) noexcept nogil:
    """How much of the gradient on a coefficient at zero its bounds let act."""
    return 0 if limit(penalty, j, neg_grad) == 0 else fabs(neg_grad)


cdef inline bint is_on_bound(PiecewisePenalty penalty, int j, double b) noexcept nogil:
    return penalty.bounded and (b == penalty.bounds[0, j] or b == penalty.bounds[1, j])


cdef inline double feasible(PiecewisePenalty penalty, int j, double b) noexcept nogil:
    """The nearest value within the bounds. One that misses a bound by rounding is put on it."""
    if penalty.bounded and fabs(b) >= limit(penalty, j, b) * (1 - 1e-15):
        return penalty.bounds[<int>(b > 0), j]
    return b


cdef inline int piece_at(PiecewisePenalty penalty, int j, double b) noexcept nogil:
    cdef double scale = threshold(penalty, j)
    cdef int piece = 0
    while piece + 1 < penalty.pieces and fabs(b) >= scale * penalty.knot[piece + 1]:
        piece += 1
    return piece


cdef inline double piece_start(PiecewisePenalty penalty, int j, int piece) noexcept nogil:
    """Where the piece begins. Without a kink at zero, a coefficient may pass through it."""
    cdef double scale = threshold(penalty, j)
    return scale * penalty.knot[piece] if scale > 0 else -INFINITY


cdef inline double piece_end(PiecewisePenalty penalty, int j, int piece) noexcept nogil:
    return threshold(penalty, j) * penalty.knot[piece + 1] if piece + 1 < penalty.pieces else INFINITY


cdef inline double piece_curvature(PiecewisePenalty penalty, int j, int piece) noexcept nogil:
    return penalty.slope1[piece] + ridge(penalty, j)


cdef inline double piece_slope(PiecewisePenalty penalty, int j, int piece, double sign,
                               double b) noexcept nogil:
    """The derivative in b of the quadratic that holds on one piece, on the side `sign` of zero."""
    return sign * threshold(penalty, j) * penalty.slope0[piece] + piece_curvature(penalty, j, piece) * b


cdef inline double slope(PiecewisePenalty penalty, int j, double b) noexcept nogil:
    return piece_slope(penalty, j, piece_at(penalty, j, b), copysign(1, b), b)


cdef inline double concave_slope(PiecewisePenalty penalty, int j, double b) noexcept nogil:
    """How far the sparse penalty's slope at |b| has fallen below its threshold."""
    cdef int piece = piece_at(penalty, j, b)
    return threshold(penalty, j) * (1 - penalty.slope0[piece]) - penalty.slope1[piece] * fabs(b)


cdef inline double shrink(double x, double amount) noexcept nogil:
    """Soft thresholding."""
    return copysign(fabs(x) - amount, x) if fabs(x) > amount else 0


cdef inline double proximal_step(PiecewisePenalty penalty, int j, double b, double neg_grad,
                                 double lipschitz) noexcept nogil:
    """A proximal gradient step of length 1 / `lipschitz`, with the concave part counted as smooth."""
    cdef double target = lipschitz * b + neg_grad + (copysign(concave_slope(penalty, j, b),
                                                              b) if b != 0 else 0)
    return shrink(target, threshold(penalty, j)) / (lipschitz + ridge(penalty, j))


cdef inline double violation(PiecewisePenalty penalty, int j, double b, double neg_grad) noexcept nogil:
    """The distance from `neg_grad`, which is minus the loss's gradient, to the subdifferential at b."""
    cdef double excess, inner, outer
    if b == 0:
        excess = projected_grad(penalty, j, neg_grad) - threshold(penalty, j)
        return 0 if excess < 0 else excess
    if penalty.pieces == 1 and not penalty.bounded:
        return fabs(neg_grad - piece_slope(penalty, j, 0, copysign(1, b), b))
    # The slopes just inside and outside b differ only at a kink, where anything between will do.
    inner = neg_grad - piece_slope(penalty, j, piece_at(penalty, j, b * (1 - 1e-13)), copysign(1, b), b)
    if inner * b > 0 and is_on_bound(penalty, j, b):
        return 0
    outer = neg_grad - piece_slope(penalty, j, piece_at(penalty, j, b * (1 + 1e-13)), copysign(1, b), b)
    return 0 if (inner < 0 < outer or outer < 0 < inner) else min(fabs(inner), fabs(outer))


cdef inline bint is_pinned(PiecewisePenalty penalty, int j, double b, double neg_grad) noexcept nogil:
    """Whether a bound holds the coefficient where it is."""
    return is_on_bound(penalty, j, b) and violation(penalty, j, b, neg_grad) == 0


cdef inline double worse(double a, double b) noexcept nogil:
    """The larger violation, with NaN the worst of all."""
    return a if a > b or a != a else b
