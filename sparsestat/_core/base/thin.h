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

TARGET BODY void TYPED(dots_of)(const int count, ptrdiff_t n, const REAL **x, const REAL *v, ptrdiff_t stride,
                                double *out)
{
    const ptrdiff_t whole = n - n % WIDTH;
    TYPED(run) sum[3][4];
    UNROLL for (int k = 0; k < count; k++)
        UNROLL for (int c = 0; c < 4; c++)
            sum[k][c] = (TYPED(run)){0};
    for (ptrdiff_t i = 0; i < whole; i += WIDTH)
        UNROLL for (int c = 0; c < 4; c++) {
            const TYPED(run) entries = RUN(x[c] + i);
            UNROLL for (int k = 0; k < count; k++)
                sum[k][c] += entries * RUN(v + k * stride + i);
        }
    UNROLL for (int k = 0; k < count; k++)
        UNROLL for (int c = 0; c < 4; c++) {
            REAL lanes[WIDTH];
            RUN(lanes) = sum[k][c];
            UNROLL for (int half = WIDTH / 2; half > 0; half /= 2)
                UNROLL for (int lane = 0; lane < half; lane++)
                    lanes[lane] += lanes[lane + half];
            out[4 * k + c] = lanes[0];
        }
    for (ptrdiff_t i = whole; i < n; i++)
        for (int pair = 0; pair < 4 * count; pair++)
            out[pair] += x[pair % 4][i] * v[pair / 4 * stride + i];
}

TARGET static inline void TYPED(dots)(int count, ptrdiff_t n, const REAL **x, const REAL *v, ptrdiff_t stride,
                                      double *out)
{
    if (count == 1)
        TYPED(dots_of)(1, n, x, v, stride, out);
    else if (count == 2)
        TYPED(dots_of)(2, n, x, v, stride, out);
    else
        TYPED(dots_of)(3, n, x, v, stride, out);
}

#undef RUN
#undef WIDTH
#undef REAL
#undef TYPED
