/* Substitution with a lower triangle whose column c starts at lower + c stride. blocked.h includes this.
 * Both go four columns at a time, and multiply by the diagonal's `inverse` rather than divide.
 */

/* Columns c to c + 3, for `count` vectors of which the entries before `known` are solved already. */
TARGET BODY void NAMED(forward_4)(const int count, ptrdiff_t size, ptrdiff_t known, ptrdiff_t c,
                                  const double *lower, ptrdiff_t stride, const double *inverse, double *x,
                                  ptrdiff_t apart)
{
    const double *l0 = lower + c * stride, *l1 = l0 + stride, *l2 = l1 + stride, *l3 = l2 + stride;
    double a[2][4];
    UNROLL for (int k = 0; k < count; k++) {
        double *y = x + k * apart + c;
        a[k][0] = y[0] = c < known ? y[0] : y[0] * inverse[c];
        a[k][1] = y[1] = c + 1 < known ? y[1] : (y[1] - l0[c + 1] * a[k][0]) * inverse[c + 1];
        a[k][2] = y[2] =
            c + 2 < known ? y[2] : (y[2] - l0[c + 2] * a[k][0] - l1[c + 2] * a[k][1]) * inverse[c + 2];
        a[k][3] = y[3] = c + 3 < known ? y[3]
                                       : (y[3] - l0[c + 3] * a[k][0] - l1[c + 3] * a[k][1] - l2[c + 3] * a[k][2])
                                             * inverse[c + 3];
    }
    ptrdiff_t r = c + 4 > known ? c + 4 : known;
    for (; r + LANES <= size; r += LANES) {
        const PACK b0 = AT(l0 + r), b1 = AT(l1 + r), b2 = AT(l2 + r), b3 = AT(l3 + r);
        UNROLL for (int k = 0; k < count; k++)
            AT(x + k * apart + r) = AT(x + k * apart + r) - a[k][0] * b0 - a[k][1] * b1 - a[k][2] * b2 - a[k][3] * b3;
    }
    for (; r < size; r++)
        UNROLL for (int k = 0; k < count; k++)
            x[k * apart + r] -= (a[k][0] * l0[r] + a[k][1] * l1[r]) + (a[k][2] * l2[r] + a[k][3] * l3[r]);
}

TARGET static inline void NAMED(solve_lower)(ptrdiff_t size, ptrdiff_t known, const double *lower,
                                             ptrdiff_t stride, const double *inverse, double *x, int count,
                                             ptrdiff_t apart)
{
    ptrdiff_t c = 0;
    for (; c + 4 <= size; c += 4) {
        for (int k = 0; k + 2 <= count; k += 2)
            NAMED(forward_4)(2, size, known, c, lower, stride, inverse, x + k * apart, apart);
        if (count % 2)
            NAMED(forward_4)(1, size, known, c, lower, stride, inverse, x + (count - 1) * apart, apart);
    }
    for (; c < size; c++)
        for (int k = 0; k < count; k++) {
            double *y = x + k * apart;
            y[c] *= c < known ? 1 : inverse[c];
            for (ptrdiff_t r = c + 1 > known ? c + 1 : known; r < size; r++)
                y[r] -= lower[c * stride + r] * y[c];
        }
}

TARGET static inline void NAMED(solve_upper)(ptrdiff_t size, const double *lower, ptrdiff_t stride,
                                             const double *inverse, double *x)
{
    ptrdiff_t c = size;
    while (c % 4) {
        c--;
        for (ptrdiff_t r = c + 1; r < size; r++)
            x[c] -= lower[c * stride + r] * x[r];
        x[c] *= inverse[c];
    }
    for (c -= 4; c >= 0; c -= 4) {
        const double *l = lower + c * stride;
        /* From the bottom up, so that the entries just solved are the last to be needed. */
        PACK sum[2][4] = {{(PACK){0}}};
        double y[4];
        ptrdiff_t r = size;
        UNROLL for (int k = 0; k < 4; k++)
            y[k] = x[c + k];
        while (r > c + 4 && r % LANES) {
            r--;
            UNROLL for (int k = 0; k < 4; k++)
                y[k] -= l[k * stride + r] * x[r];
        }
        for (; r - 2 * LANES >= c + 4; r -= 2 * LANES)
            UNROLL for (int k = 0; k < 8; k++)
                sum[k / 4][k % 4] += AT(l + k % 4 * stride + r - (1 + k / 4) * LANES) * AT(x + r - (1 + k / 4) * LANES);
        for (r--; r >= c + 4; r--)
            UNROLL for (int k = 0; k < 4; k++)
                y[k] -= l[k * stride + r] * x[r];
        UNROLL for (int k = 3; k >= 0; k--) {
            y[k] -= NAMED(total)(sum[0][k] + sum[1][k]);
            UNROLL for (int later = 3; later > k; later--)
                y[k] -= l[k * stride + c + later] * y[later];
            x[c + k] = y[k] *= inverse[c + k];
        }
    }
}
