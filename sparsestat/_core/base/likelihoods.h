/* The exponentials and logarithms of the likelihoods, written without branches or calls so that they vectorise.
 * blocked.h includes this once per instruction set. Each is good to a few units in the last place.
 */

/* exp(x) = power (1 + the value returned), where power is a power of two. x is clipped to [-700, 709]. */
TARGET BODY double NAMED(split_exp)(double x, double *power)
{
    const double rounder = 6755399441055744.0; /* 1.5 * 2^52: adding it leaves an integer in the low bits */
    x = x < -700 ? -700 : x;
    x = x > 709 ? 709 : x;
    union { double real; uint64_t bits; } k = {x * 1.4426950408889634 + rounder};
    const double whole = k.real - rounder;
    const double r = (x - whole * 6.93147180369123816490e-01) - whole * 1.90821492927058770002e-10; /* log 2 */
    k.bits = (k.bits + 1023) << 52;
    *power = k.real;
    /* Taylor's series to r^13, as even and odd terms so that the two chains overlap. |r| <= log(2) / 2. */
    const double s = r * r;
    const double even = 1. / 2 + s * (1. / 24 + s * (1. / 720 + s * (1. / 40320 + s * (1. / 3628800
                        + s * (1. / 479001600)))));
    const double odd = 1. / 6 + s * (1. / 120 + s * (1. / 5040 + s * (1. / 362880 + s * (1. / 39916800
                       + s * (1. / 6227020800.0)))));
    return r + s * (even + r * odd);
}

TARGET BODY double NAMED(exp_of)(double x)
{
    double power;
    const double rest = NAMED(split_exp)(x, &power);
    return power + power * rest;
}

/* log(1 + t) for t in [0, 1], as 2 atanh(u) with |u| <= 0.172. Above sqrt(2) - 1, log 2 is taken out first. */
TARGET BODY double NAMED(log1p_of)(double t)
{
    const double upper = t > 0.41421356237309503 ? 1.0 : 0.0;
    const double u = (t - upper) / (t + 2 + upper), s = u * u, q = s * s;
    const double even = 1. / 3 + q * (1. / 7 + q * (1. / 11 + q * (1. / 15 + q * (1. / 19))));
    const double odd = 1. / 5 + q * (1. / 9 + q * (1. / 13 + q * (1. / 17 + q * (1. / 21))));
    return upper * 0.6931471805599453 + 2 * (u + u * s * (even + s * odd));
}

TARGET static inline void NAMED(exponentials)(ptrdiff_t n, double *x)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++)
        x[i] = NAMED(exp_of)(x[i]);
}

/* A positive normal x is 2^power (1 + the value returned), which is read from its bits. */
TARGET BODY double NAMED(split_log)(double x, double *power)
{
    union { double real; uint64_t bits; } mantissa = {x}, exponent = {x};
    mantissa.bits = (mantissa.bits & 0x000FFFFFFFFFFFFFu) | 0x3FF0000000000000u;
    exponent.bits = (exponent.bits >> 52) | 0x4330000000000000u; /* 2^52, plus the biased exponent */
    *power = exponent.real - (4503599627370496.0 + 1023);
    return mantissa.real - 1;
}

/* 0 x passes NaN on. */
TARGET BODY double NAMED(log_of)(double x)
{
    double power;
    const double rest = NAMED(split_log)(x, &power);
    return power * 0.6931471805599453 + NAMED(log1p_of)(rest) + 0 * x;
}

TARGET static inline double NAMED(weighted_logs)(ptrdiff_t n, const double *x, const double *w)
{
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++)
        total += w[i] * NAMED(log_of)(x[i]);
    return total;
}

/* The sum of w log(1 + t), for t in [0, 1] and at most 256 terms. Where the weights are equal, one logarithm of the
 * product will do. That is kept less one, so that small terms keep their digits. */
TARGET static inline double NAMED(weighted_log1ps)(ptrdiff_t n, const double *t, const double *w)
{
    enum { PRODUCTS = 16 };
    double total = 0, spread = 0, excess[PRODUCTS] = {0};
#pragma omp simd reduction(+ : spread)
    for (ptrdiff_t i = 0; i < n; i++)
        spread += fabs(w[i] - w[0]);
    const ptrdiff_t together = spread == 0 ? n - n % PRODUCTS : 0;
    for (ptrdiff_t start = 0; start < together; start += PRODUCTS) {
#pragma omp simd
        for (int k = 0; k < PRODUCTS; k++)
            excess[k] += t[start + k] * (1 + excess[k]);
    }
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = together; i < n; i++)
        total += w[i] * NAMED(log1p_of)(t[i]);
    for (int k = 1; k < PRODUCTS; k++)
        excess[0] += excess[k] * (1 + excess[0]);
    return together ? total + w[0] * log1p(excess[0]) : total;
}

/* Everything is in terms of the less likely outcome, so that nothing cancels in the tails. */
TARGET static inline double NAMED(binomial_terms)(ptrdiff_t n, const double *eta, const double *y, const double *w,
                                                  double *score)
{
    enum { ROWS = 256 };
    double total = 0, odds[ROWS];
    for (ptrdiff_t start = 0; start < n; start += ROWS) {
        const ptrdiff_t count = n - start < ROWS ? n - start : ROWS;
#pragma omp simd
        for (ptrdiff_t i = 0; i < count; i++)
            odds[i] = NAMED(exp_of)(-fabs(eta[start + i]));
#pragma omp simd reduction(+ : total)
        for (ptrdiff_t i = start; i < start + count; i++) {
            const double sign = eta[i] > 0 ? 1.0 : -1.0, share = (1 + sign) / 2 - sign * y[i];
            total += w[i] * share * fabs(eta[i]);
            score[i] = sign * w[i] * (odds[i - start] / (1 + odds[i - start]) - share);
        }
        total += NAMED(weighted_log1ps)(count, odds, w + start);
    }
    return total;
}

TARGET static inline void NAMED(binomial_curvature)(ptrdiff_t n, const double *eta, const double *w, double damping,
                                                    double *out)
{
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        const double size = fabs(eta[i]), odds = NAMED(exp_of)(-size);
        out[i] = w[i] * (odds / ((1 + odds) * (1 + odds)) + damping / (4 + 2 * size));
    }
}

/* The mean less y is y expm1(eta - log y), which keeps its digits for large counts. log_y is 0 where y is. */
TARGET static inline double NAMED(poisson_terms)(ptrdiff_t n, const double *eta, const double *y,
                                                 const double *log_y, const double *w, double *score)
{
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        double power;
        const double gap = eta[i] - log_y[i], rest = NAMED(split_exp)(gap, &power), seen = y[i] > 0 ? 1.0 : 0.0;
        const double excess = (y[i] + (1 - seen)) * (power * rest + (power - seen));
        total += w[i] * (excess - y[i] * gap);
        score[i] = -w[i] * excess;
    }
    return total;
}

/* v = (w (diag(p) - p p') + damping I) v for each row, whose classes lie n apart. A few rows go at a time, so that
 * the second pass over the classes finds them in cache. */
TARGET static inline void NAMED(softmax_product)(ptrdiff_t n, ptrdiff_t classes, const double *p, const double *w,
                                                 const double *damping, double *v)
{
    enum { ROWS = 64 };
    for (ptrdiff_t start = 0; start < n; start += ROWS) {
        const ptrdiff_t count = n - start < ROWS ? n - start : ROWS;
        double mean[ROWS] = {0};
        for (ptrdiff_t at = start; at < classes * n; at += n) {
#pragma omp simd
            for (ptrdiff_t i = 0; i < count; i++)
                mean[i] += p[at + i] * v[at + i];
        }
        for (ptrdiff_t at = start; at < classes * n; at += n) {
#pragma omp simd
            for (ptrdiff_t i = 0; i < count; i++)
                v[at + i] = w[start + i] * p[at + i] * (v[at + i] - mean[i]) + damping[start + i] * v[at + i];
        }
    }
}
