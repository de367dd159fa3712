/* Four columns against up to three vectors, which fills sixteen registers. blocked.h includes this once
 * for each precision, having defined REAL, and TYPED(f) for this version's name for f.
 */

#define WIDTH ((int)(sizeof(TYPED(run)) / sizeof(REAL)))
#if LANES > 1
typedef REAL TYPED(run) __attribute__((vector_size(8 * LANES), aligned(sizeof(REAL)), may_alias));
#else
typedef REAL TYPED(run);
#endif
#define RUN(pointer) (*(TYPED(run) *)(pointer))

/* Add the products on the rows from `start` to `end`, for the first `held` of the columns. */
TARGET BODY void TYPED(dots_of)(const int count, ptrdiff_t start, ptrdiff_t end, const REAL **x, int held,
                                const int *places, const REAL *v, ptrdiff_t stride, double *out,
                                ptrdiff_t apart)
{
    static const REAL ends[32] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                                  1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};
    const REAL *column[4];
    TYPED(run) sum[3][4];
    double totals[3][4];
    ptrdiff_t i = start;
    UNROLL for (int c = 0; c < 4; c++) {
        column[c] = x[c < held ? c : 0];
        UNROLL for (int k = 0; k < count; k++)
            sum[k][c] = (TYPED(run)){0};
    }
    for (; i + WIDTH <= end; i += WIDTH)
        UNROLL for (int c = 0; c < 4; c++) {
            const TYPED(run) entries = RUN(column[c] + i);
            UNROLL for (int k = 0; k < count; k++)
                sum[k][c] += entries * RUN(v + k * stride + i);
        }
    if (i < end && end >= WIDTH) { /* the last register's worth, without the rows that are done */
        UNROLL for (int c = 0; c < 4; c++) {
            const TYPED(run) entries = RUN(column[c] + end - WIDTH) * RUN(ends + 16 - WIDTH + (end - i));
            UNROLL for (int k = 0; k < count; k++)
                sum[k][c] += entries * RUN(v + k * stride + end - WIDTH);
        }
        i = end;
    }
    UNROLL for (int k = 0; k < count; k++)
        UNROLL for (int c = 0; c < 4; c++) {
            REAL lanes[WIDTH];
            RUN(lanes) = sum[k][c];
            UNROLL for (int half = WIDTH / 2; half > 0; half /= 2)
                UNROLL for (int lane = 0; lane < half; lane++)
                    lanes[lane] += lanes[lane + half];
            totals[k][c] = lanes[0];
        }
    UNROLL for (int k = 0; k < count; k++)
        UNROLL for (int c = 0; c < 4; c++)
            if (c < held)
                out[k * apart + places[c]] += totals[k][c];
    for (; i < end; i++)
        for (int pair = 0; pair < held * count; pair++)
            out[pair / held * apart + places[pair % held]] += x[pair % held][i] * v[pair / held * stride + i];
}

TARGET static inline void TYPED(dots)(ptrdiff_t n, int n_columns, const REAL **x, const int *places,
                                      ptrdiff_t n_vectors, const REAL *v, ptrdiff_t stride, double *out,
                                      ptrdiff_t apart)
{
    for (ptrdiff_t k = 0; k < n_vectors; k++)
        for (int c = 0; c < n_columns; c++)
            out[k * apart + places[c]] = 0;
    for (ptrdiff_t start = 0, end; start < n; start = end) {
        end = n_vectors <= 3 || n - start < 2 * CACHED_ROWS ? n : start + CACHED_ROWS;
        for (int c = 0; c < n_columns; c += 4) {
            const int held = n_columns - c < 4 ? n_columns - c : 4;
            ptrdiff_t k = 0;
            for (; k + 3 <= n_vectors && k + 4 != n_vectors; k += 3)
                TYPED(dots_of)(3, start, end, x + c, held, places + c, v + k * stride, stride, out + k * apart, apart);
            for (; k + 2 <= n_vectors; k += 2)
                TYPED(dots_of)(2, start, end, x + c, held, places + c, v + k * stride, stride, out + k * apart, apart);
            if (k < n_vectors)
                TYPED(dots_of)(1, start, end, x + c, held, places + c, v + k * stride, stride, out + k * apart, apart);
        }
    }
}

#undef RUN
#undef WIDTH
#undef REAL
#undef TYPED
