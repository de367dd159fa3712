# BLAS and LAPACK with C conventions. Triangular and symmetric matrices are column-major, lower half.
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport daxpy, ddot, dgemv, dsyrk, dtrmm, dtrsm
from scipy.linalg.cython_lapack cimport dgetrf, dgetri, dpotrf, dpotri, dpotrs, dtrtri


cdef inline void zero(Py_ssize_t n, double* x) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    memcpy(out, x, n * sizeof(double))


cdef inline bint is_zero(Py_ssize_t n, const double* x) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        if x[i] != 0:
            return False
    return True


cdef inline double total(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, n - 3, 4):
        a, b, c, d = a + x[i], b + x[i + 1], c + x[i + 2], d + x[i + 3]
    for i in range(n - n % 4, n):
        a += x[i]
    return (a + b) + (c + d)


cdef inline double dot(int n, const double* x, const double* y) noexcept nogil:
    cdef int one = 1
    return ddot(&n, <double*>x, &one, <double*>y, &one)


cdef inline double sparse_dot(Py_ssize_t count, const double* values, const int* at,
                              const double* x) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0  # four sums, so that no addition waits for the last
    cdef Py_ssize_t e = 0
    while e + 4 <= count:
        a += values[e] * x[at[e]]
        b += values[e + 1] * x[at[e + 1]]
        c += values[e + 2] * x[at[e + 2]]
        d += values[e + 3] * x[at[e + 3]]
        e += 4
    while e < count:
        a += values[e] * x[at[e]]
        e += 1
    return (a + b) + (c + d)


cdef inline void axpy(int n, double a, const double* x, double* y) noexcept nogil:
    cdef int one = 1
    daxpy(&n, &a, <double*>x, &one, y, &one)


cdef inline bint cholesky(int n, double* lower, int stride) noexcept nogil:
    """Factor in place; false if the matrix is not positive definite."""
    cdef int info = 0
    cdef char half = b"L"
    dpotrf(&half, &n, lower, &stride, &info)
    return info == 0


cdef inline bint invert_definite(int n, double* matrix) noexcept nogil:
    """From its lower half to the whole inverse, in place; false if it is not positive definite."""
    cdef int info = 0
    cdef Py_ssize_t r, c
    cdef char half = b"L"
    if not cholesky(n, matrix, n):
        return False
    dpotri(&half, &n, matrix, &n, &info)
    for c in range(n):
        for r in range(c):
            matrix[c * n + r] = matrix[r * n + c]
    return info == 0


cdef inline void multiply_square(int n, const double* matrix, const double* x, double* out) noexcept nogil:
    """out = matrix x."""
    cdef int step = 1
    cdef double one = 1, nothing = 0
    cdef char operation = b"N"
    dgemv(&operation, &n, &n, &one, <double*>matrix, &n, <double*>x, &step, &nothing, out, &step)


cdef inline void solve_panel(int rows, int width, const double* lower, double* panel,
                             int stride) noexcept nogil:
    """panel = panel inverse(L'), for a triangle L of `width` columns."""
    cdef double one = 1
    cdef char side = b"R", half = b"L", operation = b"T", diagonal = b"N"
    dtrsm(&side, &half, &operation, &diagonal, &rows, &width, &one, <double*>lower, &stride, panel, &stride)


cdef inline void subtract_panel(int rows, int width, const double* panel, double* lower,
                                int stride) noexcept nogil:
    """lower -= panel panel'."""
    cdef double one = 1, minus_one = -1
    cdef char half = b"L", operation = b"N"
    dsyrk(&half, &operation, &rows, &width, &minus_one, <double*>panel, &stride, &one, lower, &stride)


cdef inline void solve_factored(int n, const double* lower, int stride, double* x) noexcept nogil:
    cdef int info = 0, one = 1
    cdef char half = b"L"
    dpotrs(&half, &n, &one, <double*>lower, &stride, x, &n, &info)


cdef inline void add_outer_products(int size, int count, const double* vectors, bint interleaved,
                                    double* lower) noexcept nogil:
    """lower += the sum of v v' over `count` vectors, stored one after another or interleaved."""
    cdef double one = 1
    cdef int stride = count if interleaved else size
    cdef char half = b"L", operation = b"T" if interleaved else b"N"
    dsyrk(&half, &operation, &size, &count, &one, <double*>vectors, &stride, &one, lower, &size)


cdef inline void invert_triangle(int n, double* lower) noexcept nogil:
    cdef int info = 0
    cdef char half = b"L", diagonal = b"N"
    dtrtri(&half, &diagonal, &n, lower, &n, &info)


cdef inline void multiply_by_triangle(int rows, int n, double* matrix, const double* lower,
                                      bint transposed) noexcept nogil:
    """matrix = matrix L, or matrix L', for a column-major matrix of n columns."""
    cdef double one = 1
    cdef char side = b"R", half = b"L", operation = b"T" if transposed else b"N", diagonal = b"N"
    dtrmm(&side, &half, &operation, &diagonal, &rows, &n, &one, <double*>lower, &n, matrix, &rows)


cdef inline bint invert_square(int n, double* matrix, int stride, int* pivots, double* work,
                               int room) noexcept nogil:
    """In place; false if the matrix is singular."""
    cdef int info = 0
    dgetrf(&n, &n, matrix, &stride, pivots, &info)
    if info == 0:
        dgetri(&n, matrix, &stride, pivots, work, &room, &info)
    return info == 0
