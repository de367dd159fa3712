/* The innermost loops, compiled once per instruction set and chosen when the module loads.
 *
 * BLAS spends most of a thin matrix product on packing, and cannot take scattered columns or centre them
 * on the way; these loops do both.
 */
#ifndef SPARSESTAT_SIMD_H
#define SPARSESTAT_SIMD_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

/* SPARSESTAT_PLAIN_C selects the loops that a compiler without GNU's extensions, such as Microsoft's, gets. */
#if defined(__GNUC__) && !defined(SPARSESTAT_PLAIN_C)
#define GNU_VECTORS
#endif

#if defined(__x86_64__) && defined(__GLIBC__) && defined(GNU_VECTORS) && !defined(__clang__)
#define KERNEL static __attribute__((target_clones("avx512f", "fma", "default"), unused))
#else
#define KERNEL static inline
#endif

#if defined(GNU_VECTORS)
#define BODY static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")
#define PREFETCH(address) __builtin_prefetch(address)
#define LANES 2
#else
#define BODY static inline
#define UNROLL
#define PREFETCH(address) ((void)0)
#define LANES 1
#endif

enum {
    BAND = 16,               /* rows read side by side: few enough for the hardware to prefetch them all */
    SUMMED_IN_SINGLE = 128,  /* rows of a quantized matrix, before their sum goes on in double precision */
    MILLS_TERMS = 24,        /* of the polynomial for the normal tail */
    CACHED_ROWS = 512,       /* of four columns, which stay in the first cache while many vectors pass them */
    CHUNK = 1024,            /* rows of a column staged at once */
    CHUNK_STRIDE = CHUNK + 8 /* between staged columns, which should not share cache sets */
};

#define GROUP 4
#define NAMED(name) name##_baseline
#define TARGET
#include "blocked.h"

#if defined(__x86_64__) && defined(GNU_VECTORS)
#define LANES 4
#define GROUP 4
#define NAMED(name) name##_fma
#define TARGET __attribute__((target("avx2,fma")))
#include "blocked.h"

#define LANES 8
#define GROUP 8
#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#include "blocked.h"

#define HAS(feature) __builtin_cpu_supports(feature)
#define WIDEST(name) (HAS("avx512f") ? name##_avx512 : HAS("avx2") && HAS("fma") ? name##_fma : name##_baseline)
#else
#define WIDEST(name) name##_baseline
#endif

/* out[k apart + places[c]] = x[c] . v[k], for vectors that lie `stride` apart. */
#define dots_in_double WIDEST(dots_in_double)
#define dots_in_single WIDEST(dots_in_single)

/* out[k n + i] += the sum over `count` columns c of a[c][k] x[c][i], for each k below `width`. */
#define add_columns WIDEST(add_columns)

/* Solve L y = x in place for `count` vectors, given the first `known` entries of each y; and L' y = x. */
#define solve_lower WIDEST(solve_lower)
#define solve_upper WIDEST(solve_upper)

/* out[8 c + k] = the sum over i of x[c CHUNK_STRIDE + i] r[8 i + k], for eight staged columns and eight
 * interleaved vectors. Meanwhile it fetches the eight columns `next`, unless that is null. */
#define dot_8x8 WIDEST(dot_8x8)

/* out[k stride + j] += the sum over a band of rows i of r[i count + k] (x[i][j] - center[j]). */
#define add_band WIDEST(add_band)

/* out[k] = the sum over entries e of (value[e] - shift) r[8 row[e] + k], for eight interleaved vectors.
 * `readable` counts the entries up to the end of the whole matrix. */
#define sparse_dot_8 WIDEST(sparse_dot_8)

/* Round `count` rows of one panel: (x[i][j] - center[j]) scale[j] weight[i]. */
#define round_rows WIDEST(round_rows)

/* out[32 k + j] = the sum over i of the panel's entry (i, j) times v[4 i + k], for four vectors. */
#define panel_dots WIDEST(panel_dots)

/* y += 65,536 (R + R') x, where R is zero but for rows s to s + 3. These have n entries of 16 bits, a multiple
 * of 16, and share words in pairs. */
#define symmetric_4 WIDEST(symmetric_4)

/* x = exp(x); the sum of w log(x); and the parts of the binomial, Poisson and multinomial losses. */
#define weighted_logs WIDEST(weighted_logs)
#define exponentials WIDEST(exponentials)
#define binomial_terms WIDEST(binomial_terms)
#define binomial_curvature WIDEST(binomial_curvature)
#define poisson_terms WIDEST(poisson_terms)
#define softmax_product WIDEST(softmax_product)

/* The losses of links.h, with their first two derivatives. */
#define gamma_terms WIDEST(gamma_terms)
#define tweedie_terms WIDEST(tweedie_terms)
#define negative_binomial_terms WIDEST(negative_binomial_terms)
#define probit_terms WIDEST(probit_terms)
#define cloglog_terms WIDEST(cloglog_terms)

/* out = x over its largest magnitude, which is returned, and then zeros up to `padded`. */
KERNEL double to_single(ptrdiff_t n, const double *x, ptrdiff_t padded, float *out)
{
    double largest = 1e-300;
#pragma omp simd reduction(max : largest)
    for (ptrdiff_t i = 0; i < n; i++)
        largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
    const double scale = 1 / largest, least = 1e-15 * largest; /* products of less would be subnormal */
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = (float)((fabs(x[i]) > least ? x[i] : 0) * scale);
    for (ptrdiff_t i = n; i < padded; i++)
        out[i] = 0;
    return largest;
}

/* out += sum over c of a[c] x[c] for four columns. */
KERNEL void add_4(ptrdiff_t n, const double **x, const double *a, double *out)
{
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const double a0 = a[0], a1 = a[1], a2 = a[2], a3 = a[3];
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] += (a0 * x0[i] + a1 * x1[i]) + (a2 * x2[i] + a3 * x3[i]);
}

/* out -= a x, for vectors so short that a call to BLAS would cost more than the sum. */
KERNEL void subtract_multiple(ptrdiff_t n, double a, const double *x, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] -= a * x[i];
}

/* out += a h x, element by element. */
KERNEL void add_weighted(ptrdiff_t n, double a, const double *h, const double *x, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] += a * h[i] * x[i];
}

/* One Givens rotation of (column, carried); the rotated column lands in out. */
KERNEL void rotate_into(ptrdiff_t n, double c, double s, const double *column, double *carried, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        const double x = column[i], v = carried[i];
        out[i] = c * x + s * v;
        carried[i] = c * v - s * x;
    }
}

/* Add four weighted rows to each column's first and second moments about origin. */
KERNEL void add_row_moments(ptrdiff_t p, const double **x, const double *w, const double *origin,
                            double *first, double *second)
{
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const double w0 = w[0], w1 = w[1], w2 = w[2], w3 = w[3];
#pragma omp simd
    for (ptrdiff_t j = 0; j < p; j++) {
        const double a = x0[j] - origin[j], b = x1[j] - origin[j];
        const double c = x2[j] - origin[j], d = x3[j] - origin[j];
        first[j] += (w0 * a + w1 * b) + (w2 * c + w3 * d);
        second[j] += (w0 * a * a + w1 * b * b) + (w2 * c * c + w3 * d * d);
    }
}

/* The weighted first and second moments of one column about zero. */
KERNEL void column_moments(ptrdiff_t n, const double *x, const double *w, double *first, double *second)
{
    double a = 0, b = 0;
#pragma omp simd reduction(+ : a, b)
    for (ptrdiff_t i = 0; i < n; i++) {
        a += w[i] * x[i];
        b += w[i] * x[i] * x[i];
    }
    *first = a, *second = b;
}

/* The largest of |x| + a u - b v, element by element. It passes over NaN. */
KERNEL double largest_excess(ptrdiff_t n, const double *x, double a, const double *u, double b, const double *v)
{
    double largest = -DBL_MAX;
#pragma omp simd reduction(max : largest)
    for (ptrdiff_t i = 0; i < n; i++) {
        const double excess = fabs(x[i]) + a * u[i] - b * v[i];
        largest = excess > largest ? excess : largest;
    }
    return largest;
}

/* Raise out[j] to the sum over `width` rows of (gain[j] (a x[j] + b y[j]))^2, and return the largest sum. */
KERNEL double raise_squares(ptrdiff_t p, ptrdiff_t width, double a, const double *x, double b, const double *y,
                            const double *gain, double *out)
{
    double largest = 0, sums[CHUNK];
    for (ptrdiff_t start = 0; start < p; start += CHUNK) {
        const ptrdiff_t count = p - start < CHUNK ? p - start : CHUNK;
        for (ptrdiff_t k = 0; k < width; k++) {
            const double *u = x + k * p + start, *v = y + k * p + start;
#pragma omp simd
            for (ptrdiff_t j = 0; j < count; j++) {
                const double entry = gain[start + j] * (a * u[j] + b * v[j]);
                sums[j] = (k ? sums[j] : 0) + entry * entry;
            }
        }
#pragma omp simd reduction(max : largest)
        for (ptrdiff_t j = 0; j < count; j++) {
            out[start + j] = sums[j] > out[start + j] ? sums[j] : out[start + j];
            largest = sums[j] > largest ? sums[j] : largest;
        }
    }
    return largest;
}

/* The first index from `start` on at which x is not below the limit, or else n. */
KERNEL ptrdiff_t next_not_below(ptrdiff_t start, ptrdiff_t n, const double *x, double limit)
{
    for (; start + 16 <= n; start += 16) {
        int64_t found = 0;
#pragma omp simd reduction(| : found)
        for (ptrdiff_t i = start; i < start + 16; i++)
            found |= x[i] < limit ? 0 : -1;
        if (found)
            break;
    }
    while (start < n && x[start] < limit)
        start++;
    return start;
}

KERNEL void extremes(ptrdiff_t n, const double *x, double *lowest, double *highest)
{
    double low = x[0], high = x[0];
#pragma omp simd reduction(min : low) reduction(max : high)
    for (ptrdiff_t i = 0; i < n; i++)
        low = x[i] < low ? x[i] : low, high = x[i] > high ? x[i] : high;
    *lowest = low, *highest = high;
}

/* Raise out to the squares of x and of a x + b y, element by element. */
KERNEL void raise_to_either(ptrdiff_t n, const double *x, double a, const double *y, double b, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        const double own = x[i] * x[i], mixed = (a * x[i] + b * y[i]) * (a * x[i] + b * y[i]);
        const double larger = own > mixed ? own : mixed;
        out[i] = larger > out[i] ? larger : out[i];
    }
}

/* out = gain (a x + b y), element by element. */
KERNEL void scaled_mixture(ptrdiff_t n, const double *gain, double a, const double *x, double b, const double *y,
                           double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = gain[i] * (a * x[i] + b * y[i]);
}

KERNEL void square_roots(ptrdiff_t n, const double *x, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = sqrt(x[i]);
}

/* With d = b y - a x and u = c z - a x, add the sums of w d d, of w d u and of w u u to out. */
KERNEL void segment_sums(ptrdiff_t n, const double *w, double a, const double *x, double b, const double *y,
                         double c, const double *z, double *out)
{
    double dd = 0, du = 0, uu = 0;
#pragma omp simd reduction(+ : dd, du, uu)
    for (ptrdiff_t i = 0; i < n; i++) {
        const double d = b * y[i] - a * x[i], u = c * z[i] - a * x[i];
        dd += w[i] * d * d, du += w[i] * d * u, uu += w[i] * u * u;
    }
    out[0] += dd, out[1] += du, out[2] += uu;
}

/* out = x - center. */
KERNEL void subtract_center(ptrdiff_t n, const double *x, double center, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = x[i] - center;
}

#endif
