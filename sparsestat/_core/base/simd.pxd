from libc.stdint cimport uint32_t


cdef extern from "simd.h" nogil:
    enum:
        BAND
        SUMMED_IN_SINGLE
        MILLS_TERMS
        CHUNK
        CHUNK_STRIDE

    void PREFETCH(const void* address)
    void dots_in_double(Py_ssize_t n, int n_columns, const double** x, const int* places,
                        Py_ssize_t n_vectors, const double* v, Py_ssize_t stride, double* out,
                        Py_ssize_t apart)
    void dots_in_single(Py_ssize_t n, int n_columns, const float** x, const int* places,
                        Py_ssize_t n_vectors, const float* v, Py_ssize_t stride, double* out,
                        Py_ssize_t apart)
    void solve_lower(Py_ssize_t size, Py_ssize_t known, const double* lower, Py_ssize_t stride,
                     const double* inverse, double* x, int count, Py_ssize_t apart)
    void solve_upper(Py_ssize_t size, const double* lower, Py_ssize_t stride, const double* inverse,
                     double* x)
    void add_columns(Py_ssize_t n, int count, const double** x, const double** a, Py_ssize_t width,
                     double* out)
    double weighted_logs(Py_ssize_t n, const double* x, const double* w)
    void exponentials(Py_ssize_t n, double* x)
    double binomial_terms(Py_ssize_t n, const double* eta, const double* y, const double* w, double* score)
    void binomial_curvature(Py_ssize_t n, const double* eta, const double* w, double damping, double* out)
    double poisson_terms(Py_ssize_t n, const double* eta, const double* y, const double* log_y,
                         const double* w, double* score)
    double gamma_terms(Py_ssize_t n, const double* eta, const double* log_y, const double* w, double* score,
                       double* second)
    double tweedie_terms(Py_ssize_t n, const double* eta, const double* y, const double* log_y,
                         const double* size, double a, double* score, double* second)
    double negative_binomial_terms(Py_ssize_t n, const double* eta, const double* y, const double* log_y,
                                   const double* w, double theta, double* score, double* second)
    double probit_terms(Py_ssize_t n, const double* eta, const double* y, const double* w,
                        const double* mills, double* score, double* second)
    double cloglog_terms(Py_ssize_t n, const double* eta, const double* y, const double* w, double* score,
                         double* second)
    void softmax_product(Py_ssize_t n, Py_ssize_t classes, const double* p, const double* w,
                         const double* damping, double* v)
    double to_single(Py_ssize_t n, const double* x, Py_ssize_t padded, float* out)
    void symmetric_4(Py_ssize_t n, const uint32_t* pairs, Py_ssize_t s, const float* x, float* y)
    void dot_8x8(Py_ssize_t n, const double* x, const double* r, const double** next, double* out)
    void add_4(Py_ssize_t n, const double** x, const double* a, double* out)
    void subtract_multiple(Py_ssize_t n, double a, const double* x, double* out)
    void add_weighted(Py_ssize_t n, double a, const double* h, const double* x, double* out)
    void rotate_into(Py_ssize_t n, double c, double s, const double* column, double* carried, double* out)
    void add_band(int count, Py_ssize_t p, const double** x, const double* center, const double* r,
                  double* out, Py_ssize_t stride)
    void add_row_moments(Py_ssize_t p, const double** x, const double* w, const double* origin,
                         double* first, double* second)
    void column_moments(Py_ssize_t n, const double* x, const double* w, double* first, double* second)
    void subtract_center(Py_ssize_t n, const double* x, double center, double* out)
    void sparse_dot_8(Py_ssize_t entries, Py_ssize_t readable, const double* value, const int* row,
                      double shift, const double* r, double* out)
    double largest_excess(Py_ssize_t n, const double* x, double a, const double* u, double b, const double* v)
    void round_rows(Py_ssize_t count, const double** x, const double* weight, const double* center,
                    const double* scale, uint32_t* out)
    void panel_dots(Py_ssize_t n, const uint32_t* panel, const float* v, double* out)
    double raise_squares(Py_ssize_t p, Py_ssize_t width, double a, const double* x, double b, const double* y,
                         const double* gain, double* out)
    Py_ssize_t next_not_below(Py_ssize_t start, Py_ssize_t n, const double* x, double limit)
    void extremes(Py_ssize_t n, const double* x, double* lowest, double* highest)
    void raise_to_either(Py_ssize_t n, const double* x, double a, const double* y, double b, double* out)
    void scaled_mixture(Py_ssize_t n, const double* gain, double a, const double* x, double b,
                        const double* y, double* out)
    void square_roots(Py_ssize_t n, const double* x, double* out)
    void segment_sums(Py_ssize_t n, const double* w, double a, const double* x, double b, const double* y,
                      double c, const double* z, double* out)
