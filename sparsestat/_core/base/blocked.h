/* Register-blocked products. simd.h includes this once per instruction set, having defined
 *   LANES     the doubles in one register,
 *   GROUP     the vectors that a block can serve without spilling registers,
 *   NAMED(f)  this version's name for f, and
 *   TARGET    the attribute that enables the instruction set.
 */

#if LANES > 1
typedef double NAMED(pack) __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#else
typedef double NAMED(pack);
#endif
#define PACK NAMED(pack)
#define AT(pointer) (*(PACK *)(pointer))

TARGET BODY double NAMED(total)(PACK pack)
{
    double lanes[LANES];
    AT(lanes) = pack;
    UNROLL for (int width = LANES / 2; width > 0; width /= 2)
        UNROLL for (int lane = 0; lane < width; lane++)
            lanes[lane] += lanes[lane + width];
    return lanes[0];
}

#define REAL double
#define TYPED(name) NAMED(name##_in_double)
#include "thin.h"
#define REAL float
#define TYPED(name) NAMED(name##_in_single)
#include "thin.h"
#include "triangular.h"
#include "halves.h"
#include "likelihoods.h"
#include "links.h"

/* Two registers' worth of columns from j on, against `group` vectors. */
TARGET BODY void NAMED(add_block)(const int group, ptrdiff_t count, ptrdiff_t j, const double **x,
                                  const double *center, const double *r, double *out, ptrdiff_t stride,
                                  const int fetch)
{
    const PACK left_center = AT(center + j), right_center = AT(center + j + LANES);
    PACK left[GROUP], right[GROUP];
    UNROLL for (int k = 0; k < group; k++)
        left[k] = right[k] = (PACK){0};
    for (int i = 0; i < BAND; i++) {
        const PACK a = AT(x[i] + j) - left_center, b = AT(x[i] + j + LANES) - right_center;
        if (fetch)
            UNROLL for (int line = 0; line < 2 * LANES; line += 8)
                PREFETCH(x[i] + j + line + 48);
        UNROLL for (int k = 0; k < group; k++) {
            left[k] += r[i * count + k] * a;
            right[k] += r[i * count + k] * b;
        }
    }
    UNROLL for (int k = 0; k < group; k++) {
        AT(out + k * stride + j) += left[k];
        AT(out + k * stride + j + LANES) += right[k];
    }
}

TARGET static inline void NAMED(add_band)(ptrdiff_t count, ptrdiff_t p, const double **x, const double *center,
                                   const double *r, double *out, ptrdiff_t stride)
{
    ptrdiff_t j = 0;
    for (; j + 2 * LANES <= p; j += 2 * LANES) {
        ptrdiff_t k = 0;
        for (; k + GROUP <= count; k += GROUP)
            NAMED(add_block)(GROUP, count, j, x, center, r + k, out + k * stride, stride, k == 0);
        for (; k + GROUP / 2 <= count; k += GROUP / 2)
            NAMED(add_block)(GROUP / 2, count, j, x, center, r + k, out + k * stride, stride, k == 0);
        for (; k < count; k++)
            NAMED(add_block)(1, count, j, x, center, r + k, out + k * stride, stride, k == 0);
    }
    for (; j < p; j++)
        for (int i = 0; i < BAND; i++)
            for (int k = 0; k < count; k++)
                out[k * stride + j] += r[i * count + k] * (x[i][j] - center[j]);
}

/* `packs` registers' worth of rows from i on, in `group` vectors from k on. A register that would pass the end
 * overlaps the one before it instead, and both work out the same numbers for the rows that they share. */
TARGET BODY void NAMED(add_tile)(const int group, const int packs, ptrdiff_t i, ptrdiff_t k, int count,
                                 const double **x, const double **a, double *out, ptrdiff_t n)
{
    const ptrdiff_t last = i + packs * LANES <= n ? i + (packs - 1) * LANES : n - LANES;
    PACK sum[3][4];
    UNROLL for (int v = 0; v < group; v++)
        UNROLL for (int r = 0; r < packs; r++)
            sum[v][r] = AT(out + (k + v) * n + (r + 1 < packs ? i + r * LANES : last));
    for (int c = 0; c < count; c++)
        UNROLL for (int r = 0; r < packs; r++) {
            const PACK entries = AT(x[c] + (r + 1 < packs ? i + r * LANES : last));
            UNROLL for (int v = 0; v < group; v++)
                sum[v][r] += a[c][k + v] * entries;
        }
    UNROLL for (int v = 0; v < group; v++)
        UNROLL for (int r = 0; r < packs; r++)
            AT(out + (k + v) * n + (r + 1 < packs ? i + r * LANES : last)) = sum[v][r];
}

TARGET BODY void NAMED(add_tiles)(const int packs, ptrdiff_t i, int count, const double **x, const double **a,
                                  ptrdiff_t width, double *out, ptrdiff_t n)
{
    ptrdiff_t k = 0;
    for (; k + 3 <= width && k + 4 != width; k += 3)
        NAMED(add_tile)(3, packs, i, k, count, x, a, out, n);
    for (; k + 2 <= width; k += 2)
        NAMED(add_tile)(2, packs, i, k, count, x, a, out, n);
    if (k < width)
        NAMED(add_tile)(1, packs, i, k, count, x, a, out, n);
}

TARGET static inline void NAMED(add_columns)(ptrdiff_t n, int count, const double **x, const double **a,
                                             ptrdiff_t width, double *out)
{
    ptrdiff_t i = 0, packs = (n + LANES - 1) / LANES;
    if (packs < 2) {
        for (ptrdiff_t k = 0; k < width; k++)
            for (int c = 0; c < count; c++)
                for (i = 0; i < n; i++)
                    out[k * n + i] += a[c][k] * x[c][i];
        return;
    }
    for (; packs >= 4 && packs != 5; packs -= 4, i += 4 * LANES)
        NAMED(add_tiles)(4, i, count, x, a, width, out, n);
    if (packs >= 3)
        NAMED(add_tiles)(3, i, count, x, a, width, out, n), packs -= 3, i += 3 * LANES;
    if (packs)
        NAMED(add_tiles)(2, i, count, x, a, width, out, n);
}

TARGET static inline void NAMED(dot_8x8)(ptrdiff_t n, const double *x, const double *r, const double **next,
                                         double *out)
{
    for (ptrdiff_t first = 0; first < 8; first += LANES) {
        PACK sum[LANES][8 / LANES];
        UNROLL for (int c = 0; c < LANES; c++)
            UNROLL for (int k = 0; k < 8 / LANES; k++)
                sum[c][k] = (PACK){0};
        for (ptrdiff_t i = 0; i < n; i++) {
            if (next && first == 0)
                PREFETCH(next[i & 7] + (i & ~7));
            UNROLL for (int c = 0; c < LANES; c++)
                UNROLL for (int k = 0; k < 8 / LANES; k++)
                    sum[c][k] += x[(first + c) * CHUNK_STRIDE + i] * AT(r + 8 * i + k * LANES);
        }
        UNROLL for (int c = 0; c < LANES; c++)
            UNROLL for (int k = 0; k < 8 / LANES; k++)
                AT(out + 8 * (first + c) + k * LANES) = sum[c][k];
    }
}

TARGET static inline void NAMED(sparse_dot_8)(ptrdiff_t entries, ptrdiff_t readable, const double *value,
                                       const int *row, double shift, const double *r, double *out)
{
    PACK sum[8 / LANES];
    UNROLL for (int k = 0; k < 8 / LANES; k++)
        sum[k] = (PACK){0};
    for (ptrdiff_t e = 0; e < entries; e++) {
        if (e + 24 < readable)
            PREFETCH(r + 8 * (ptrdiff_t)row[e + 24]);
        UNROLL for (int k = 0; k < 8 / LANES; k++)
            sum[k] += (value[e] - shift) * AT(r + 8 * (ptrdiff_t)row[e] + k * LANES);
    }
    UNROLL for (int k = 0; k < 8 / LANES; k++)
        AT(out + k * LANES) = sum[k];
}

#undef AT
#undef PACK
#undef LANES
#undef GROUP
#undef NAMED
#undef TARGET
