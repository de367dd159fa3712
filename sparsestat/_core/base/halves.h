/* Matrices of 16-bit integers, two to a word. blocked.h includes this.
 *
 * A quantized matrix comes in panels of 32 columns. A panel's row is 16 words: word c has column c in its low half,
 * and column c + 16 in its high half.
 */

#if LANES > 1
typedef float NAMED(floats) __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef int32_t NAMED(words) __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
typedef uint32_t NAMED(bits) __attribute__((vector_size(8 * LANES), aligned(4), may_alias));
#define TO_FLOATS(x) __builtin_convertvector((NAMED(words))(x), NAMED(floats))
#else
typedef float NAMED(floats);
typedef uint32_t NAMED(bits);
#define TO_FLOATS(x) ((float)(int32_t)(x))
#endif

TARGET static inline void NAMED(round_rows)(ptrdiff_t count, const double **x, const double *weight,
                                            const double *center, const double *scale, uint32_t *out)
{
    for (ptrdiff_t i = 0; i < count; i++) {
        const double *row = x[i], w = weight[i];
        UNROLL for (int line = 0; line < 32; line += 8)
            PREFETCH(row + 64 + line);
#pragma omp simd
        for (int c = 0; c < 16; c++) { /* the offset makes truncation round to the nearest */
            const int32_t low = (int32_t)((row[c] - center[c]) * scale[c] * w + 32768.5);
            const int32_t high = (int32_t)((row[c + 16] - center[c + 16]) * scale[c + 16] * w + 32768.5);
            out[16 * i + c] = ((uint32_t)low | (uint32_t)high << 16) ^ 0x80008000u;
        }
    }
}

TARGET static inline void NAMED(panel_dots)(ptrdiff_t n, const uint32_t *panel, const float *v, double *out)
{
    enum { WIDTH = sizeof(NAMED(floats)) / sizeof(float) };
    for (int j = 0; j < 4 * 32; j++)
        out[j] = 0;
    for (ptrdiff_t start = 0; start < n; start += SUMMED_IN_SINGLE) {
        const ptrdiff_t end = start + SUMMED_IN_SINGLE < n ? start + SUMMED_IN_SINGLE : n;
        float sums[4 * 32];
        for (int c = 0; c < 16; c += WIDTH) {
            NAMED(floats) low[4], high[4];
            UNROLL for (int k = 0; k < 4; k++)
                low[k] = high[k] = (NAMED(floats)){0};
            for (ptrdiff_t i = start; i < end; i++) {
                const NAMED(bits) both = *(const NAMED(bits) *)(panel + 16 * i + c);
                const NAMED(floats) a = TO_FLOATS(both << 16), b = TO_FLOATS(both & 0xffff0000u);
                PREFETCH(panel + 16 * (start + SUMMED_IN_SINGLE) + (i - start) * WIDTH + c * SUMMED_IN_SINGLE);
                UNROLL for (int k = 0; k < 4; k++)
                    low[k] += v[4 * i + k] * a, high[k] += v[4 * i + k] * b;
            }
            UNROLL for (int k = 0; k < 4; k++) {
                *(NAMED(floats) *)(sums + 32 * k + c) = low[k];
                *(NAMED(floats) *)(sums + 32 * k + c + 16) = high[k];
            }
        }
#pragma omp simd
        for (int j = 0; j < 4 * 32; j++)
            out[j] += sums[j] * (1.0 / 65536);
    }
}

TARGET static inline void NAMED(symmetric_4)(ptrdiff_t n, const uint32_t *pairs, ptrdiff_t s, const float *x,
                                             float *y)
{
    enum { WIDTH = sizeof(NAMED(floats)) / sizeof(float) };
    const float own[4] = {x[s], x[s + 1], x[s + 2], x[s + 3]};
    NAMED(floats) sum[4];
    UNROLL for (int k = 0; k < 4; k++)
        sum[k] = (NAMED(floats)){0};
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        const NAMED(floats) other = *(const NAMED(floats) *)(x + i);
        NAMED(floats) total = *(NAMED(floats) *)(y + i);
        PREFETCH(pairs + 2 * (n + i));
        UNROLL for (int k = 0; k < 4; k++) {
            const NAMED(bits) both = *(const NAMED(bits) *)(pairs + k / 2 * n + i);
            const NAMED(floats) entries = k % 2 ? TO_FLOATS(both & 0xffff0000u) : TO_FLOATS(both << 16);
            sum[k] += entries * other, total += own[k] * entries;
        }
        *(NAMED(floats) *)(y + i) = total;
    }
    UNROLL for (int k = 0; k < 4; k++) {
        float lanes[WIDTH];
        *(NAMED(floats) *)lanes = sum[k];
        UNROLL for (int half = WIDTH / 2; half > 0; half /= 2)
            UNROLL for (int lane = 0; lane < half; lane++)
                lanes[lane] += lanes[lane + half];
        y[s + k] += lanes[0];
    }
}

#undef TO_FLOATS
