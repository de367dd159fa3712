/* The innermost loops, compiled once per instruction set and chosen when the module loads.
 *
 * BLAS spends most of a thin matrix product on packing, and cannot take scattered columns or centre them
 * on the way; these loops do both.
 */
#ifndef SPARSESTAT_SIMD_H
#define SPARSESTAT_SIMD_H

#include <stddef.h>
#include <stdlib.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define KERNEL static __attribute__((target_clones("avx512f", "fma", "default"), unused))
#else
#define KERNEL static inline
#endif

#if defined(__GNUC__)
#define BODY static inline __attribute__((always_inline))
#else
#define BODY static inline
#endif

/* out[c] = x[c] . v for four columns. */
KERNEL void dot_4x1(ptrdiff_t n, const double **x, const double *v, double *out)
{
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    double a = 0, b = 0, c = 0, d = 0;
#pragma omp simd reduction(+ : a, b, c, d)
    for (ptrdiff_t i = 0; i < n; i++) {
        a += x0[i] * v[i];
        b += x1[i] * v[i];
        c += x2[i] * v[i];
        d += x3[i] * v[i];
    }
    out[0] = a, out[1] = b, out[2] = c, out[3] = d;
}

/* out[4 k + c] = x[c] . v[k] for four columns and four vectors. */
KERNEL void dot_4x4(ptrdiff_t n, const double **x, const double **v, double *out)
{
    double sum[16][8] = {{0}};
    ptrdiff_t i = 0;
    for (; i + 8 <= n; i += 8)
#pragma GCC unroll 16
        for (int pair = 0; pair < 16; pair++)
#pragma omp simd
            for (int lane = 0; lane < 8; lane++)
                sum[pair][lane] += x[pair % 4][i + lane] * v[pair / 4][i + lane];
#pragma GCC unroll 16
    for (int pair = 0; pair < 16; pair++) {
        const double *s = sum[pair];
        out[pair] = ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]));
    }
    for (; i < n; i++)
        for (int pair = 0; pair < 16; pair++)
            out[pair] += x[pair % 4][i] * v[pair / 4][i];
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

BODY void add_8_rows_fixed(const int count, ptrdiff_t p, const double **x, const double *center,
                           const double *r, double *out, ptrdiff_t stride)
{
    const double *x0 = x[0], *x1 = x[1], *x2 = x[2], *x3 = x[3];
    const double *x4 = x[4], *x5 = x[5], *x6 = x[6], *x7 = x[7];
#pragma omp simd
    for (ptrdiff_t j = 0; j < p; j++) {
        const double m = center[j];
        const double z0 = x0[j] - m, z1 = x1[j] - m, z2 = x2[j] - m, z3 = x3[j] - m;
        const double z4 = x4[j] - m, z5 = x5[j] - m, z6 = x6[j] - m, z7 = x7[j] - m;
#pragma GCC unroll 16
        for (int k = 0; k < count; k++) {
            const double *a = r + 8 * k;
            out[k * stride + j] = out[k * stride + j] + a[0] * z0 + a[1] * z1 + a[2] * z2 + a[3] * z3
                                  + a[4] * z4 + a[5] * z5 + a[6] * z6 + a[7] * z7;
        }
    }
}

/* out[k stride + j] += sum over eight rows i of r[8 k + i] (x[i][j] - center[j]), for k < count. */
KERNEL void add_8_rows(int count, ptrdiff_t p, const double **x, const double *center, const double *r,
                       double *out, ptrdiff_t stride)
{
    int k = 0;
    for (; k + 8 <= count; k += 8)
        add_8_rows_fixed(8, p, x, center, r + 8 * k, out + k * stride, stride);
    for (; k + 4 <= count; k += 4)
        add_8_rows_fixed(4, p, x, center, r + 8 * k, out + k * stride, stride);
    for (; k < count; k++)
        add_8_rows_fixed(1, p, x, center, r + 8 * k, out + k * stride, stride);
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

/* out = x - center. */
KERNEL void subtract_center(ptrdiff_t n, const double *x, double center, double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        out[i] = x[i] - center;
}

/* out[k] = sum over entries e of (value[e] - shift) r[8 row[e] + k], for eight interleaved vectors. */
KERNEL void sparse_dot_8(ptrdiff_t entries, const double *value, const int *row, double shift,
                         const double *r, double *out)
{
    double sum[8] = {0};
    for (ptrdiff_t e = 0; e < entries; e++) {
        const double z = value[e] - shift, *at = r + 8 * (ptrdiff_t)row[e];
#pragma omp simd
        for (int k = 0; k < 8; k++)
            sum[k] += z * at[k];
    }
    for (int k = 0; k < 8; k++)
        out[k] = sum[k];
}

#endif
