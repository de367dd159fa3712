"""The interface of a loss."""
import numpy as np


cdef class Loss:
    """The interface. `weights` are positive and sum to one."""

    def __init__(self, const double[::1] y, const double[::1] weights):
        if y.shape[0] != weights.shape[0]:
            raise ValueError("array shapes do not agree")
        self.y, self.weights, self.n, self.width = y, weights, y.shape[0], 1

    cdef double evaluate(self, const double* eta, double* score) noexcept nogil:
        """Return the loss, and write minus its gradient in eta to `score`."""

    cdef void curvature(self, const double* eta, double damping, double* out) noexcept nogil:
        """Write the Hessian's diagonal, plus `damping` times a positive curvature of the same order.

        A coupled loss writes n numbers and then `width` multipliers, whose products need only be near
        the diagonal (above it if the width is 1). After them come `extra_state` numbers of its own.
        """

    cdef void output_curvature(self, const double* state, int k, double* out) noexcept nogil:
        """Write the part of the Hessian's diagonal that belongs to output k."""
        cdef int i
        for i in range(self.n):
            out[i] = state[i] * state[self.n + k]

    cdef void hessian_product(self, const double* state, double* v) noexcept nogil:
        """Multiply v by the Hessian that `curvature` left in `state`."""
        cdef int i
        for i in range(self.n):
            v[i] *= state[i]

    cdef void row_influence(self, const double* state, const double* score, double* v) noexcept nogil:
        """Replace v by each row's own part in score . v: its derivative in the log of that row's weight.

        The last call of `evaluate` and of `curvature` were at one point, and gave `score` and `state`.
        """
        cdef int i
        for i in range(self.n):
            v[i] *= score[i]

    def influences(self, const double[::1] eta, const double[:, ::1] directions):
        """`row_influence` of each row of `directions`, for a loss of one linear predictor."""
        return self._apply(eta, directions, True)

    def hessian_products(self, const double[::1] eta, const double[:, ::1] directions):
        """Likewise, the Hessian in eta times each."""
        return self._apply(eta, directions, False)

    def _apply(self, const double[::1] eta, const double[:, ::1] directions, bint is_influence):
        if not (eta.shape[0] == directions.shape[1] == self.n and self.width == 1):
            raise ValueError("array shapes do not agree")
        cdef double[::1] score = np.empty(self.n), state = np.ones(self.n + 1 + self.extra_state)
        cdef double[:, ::1] out = np.array(directions)
        cdef Py_ssize_t k
        with nogil:
            self.curvature(&eta[0], 0, &state[0])
            self.evaluate(&eta[0], &score[0])
            for k in range(out.shape[0]):
                if is_influence:
                    self.row_influence(&state[0], &score[0], &out[k, 0])
                else:
                    self.hessian_product(&state[0], &out[k, 0])
        return np.asarray(out)

    def at(self, const double[::1] eta):
        """The loss, minus its gradient and its Hessian's diagonal at one linear predictor."""
        if eta.shape[0] != <Py_ssize_t>self.n * self.width:
            raise ValueError("array shapes do not agree")
        cdef double[::1] score = np.empty(eta.shape[0])
        cdef double[::1] state = np.empty(self.n + self.width + self.extra_state)
        self.curvature(&eta[0], 0, &state[0])
        return self.evaluate(&eta[0], &score[0]), np.asarray(score), np.asarray(state[:self.n])

    def values(self, const double[:, ::1] etas):
        """The loss at each row of linear predictors."""
        if etas.shape[1] != <Py_ssize_t>self.n * self.width:
            raise ValueError("array shapes do not agree")
        cdef double[::1] score = np.empty(etas.shape[1]), out = np.empty(etas.shape[0])
        cdef Py_ssize_t k
        with nogil:
            for k in range(etas.shape[0]):
                out[k] = self.evaluate(&etas[k, 0], &score[0])
        return np.asarray(out)
