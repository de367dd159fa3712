/* The likelihoods whose link is not the canonical one. blocked.h includes this once per instruction set.
 *
 * Each returns the weighted sum of half the deviance, and writes minus its gradient in eta to `score`, and
 * its second derivative to `second`. `log_y` is 0 where y is.
 */

TARGET BODY double NAMED(expm1_of)(double x)
{
    double power;
    const double rest = NAMED(split_exp)(x, &power);
    return power * rest + (power - 1);
}

/* log(1 + t) for any t >= 0. */
TARGET BODY double NAMED(wide_log1p_of)(double t)
{
    double power;
    const double rest = NAMED(split_log)(1 + t, &power);
    return power * 0.6931471805599453 + NAMED(log1p_of)(power == 0 ? t : rest);
}

TARGET static inline double NAMED(gamma_terms)(ptrdiff_t n, const double *eta, const double *log_y, const double *w,
                                               double *score, double *second)
{
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        double power;
        const double gap = log_y[i] - eta[i], rest = NAMED(split_exp)(gap, &power);
        const double excess = power * rest + (power - 1);
        total += w[i] * (excess - gap);
        score[i] = w[i] * excess, second[i] = w[i] * (power + power * rest);
    }
    return total;
}

/* With a = 2 - power, `size` is w y^a, or w where y is 0. */
TARGET static inline double NAMED(tweedie_terms)(ptrdiff_t n, const double *eta, const double *y,
                                                 const double *log_y, const double *size, double a, double *score,
                                                 double *second)
{
    const double b = 1 - a, over_a = 1 / a, over_b = 1 / b;
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        double power;
        const double gap = eta[i] - log_y[i], seen = y[i] > 0 ? 1.0 : 0.0;
        const double rest = NAMED(split_exp)(a * gap, &power), rising = power * rest + (power - seen);
        const double falling = NAMED(expm1_of)(-b * gap * seen);
        total += size[i] * (rising * over_a + falling * over_b);
        score[i] = size[i] * (falling - rising);
        second[i] = size[i] * (a * (power + power * rest) + b * (falling + seen));
    }
    return total;
}

TARGET static inline double NAMED(negative_binomial_terms)(ptrdiff_t n, const double *eta, const double *y,
                                                           const double *log_y, const double *w, double theta,
                                                           double *score, double *second)
{
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        double power;
        const double gap = eta[i] - log_y[i], seen = y[i] > 0 ? 1.0 : 0.0, unit = y[i] + (1 - seen);
        const double capped = gap > 500 ? 500 : gap < -500 ? -500 : gap; /* beyond it the loss goes on as a line */
        const double rest = NAMED(split_exp)(capped, &power);
        const double mean = unit * (power + power * rest), excess = unit * (power * rest + (power - seen));
        /* The log of (mean + theta) / (y + theta), which keeps its digits for a large theta. */
        const double apart = NAMED(wide_log1p_of)(fabs(excess) / (theta + (excess > 0 ? y[i] : mean)));
        /* That less the gap, which would cancel for a large y. */
        const double lag = NAMED(wide_log1p_of)(theta * fabs(excess)
                                                / (excess > 0 ? unit * (mean + theta) : mean * (y[i] + theta)));
        const double beyond = gap - capped, over = 1 / (mean + theta);
        total += w[i] * (excess > 0 ? theta * (apart + (beyond > 0 ? beyond : 0)) - y[i] * lag
                                    : y[i] * (lag - beyond) - theta * apart);
        score[i] = -w[i] * theta * (excess * over);
        second[i] = w[i] * (theta * over) * (mean * over) * (y[i] + theta);
    }
    return total;
}

/* Everything is in terms of the less likely outcome, whose chance at a = |eta| is exp(-a^2 / 2) R(a).
 * `mills` is a polynomial in (a - 5) / (a + 5) for (1 + a) R(a). The entropy of y is not taken off. */
TARGET static inline double NAMED(probit_terms)(ptrdiff_t n, const double *eta, const double *y, const double *w,
                                                const double *mills, double *score, double *second)
{
    const double peak = 0.3989422804014327; /* of the normal density */
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        const double a = fabs(eta[i]), sign = eta[i] > 0 ? 1.0 : -1.0, share = (1 + sign) / 2 - sign * y[i];
        const double t = (a - 5) / (a + 5), s = t * t, fall = NAMED(exp_of)(-a * a / 2);
        double even = 0, odd = 0;
        UNROLL for (int k = MILLS_TERMS - 2; k >= 0; k -= 2)
            even = even * s + mills[k], odd = odd * s + mills[k + 1];
        const double ratio = (even + t * odd) / (1 + a), tail = fall * ratio, over = 1 / (1 - tail);
        const double rare = peak / ratio, common = peak * fall * over; /* the density over each chance */
        const double rare_slope = a < 1e4 ? rare * (rare - a) : 1;
        total += w[i] * (share * (a * a / 2 - NAMED(log_of)(ratio)) + (1 - share) * NAMED(log1p_of)(tail * over));
        score[i] = sign * w[i] * ((1 - share) * common - share * rare);
        second[i] = w[i] * (share * rare_slope + (1 - share) * common * (common + a));
    }
    return total;
}

/* The chance of an event is 1 - exp(-rate), with rate = exp(eta). The entropy of y is not taken off. */
TARGET static inline double NAMED(cloglog_terms)(ptrdiff_t n, const double *eta, const double *y, const double *w,
                                                 double *score, double *second)
{
    double total = 0;
#pragma omp simd reduction(+ : total)
    for (ptrdiff_t i = 0; i < n; i++) {
        double power;
        const double rate = NAMED(exp_of)(eta[i]), capped = rate < 700 ? rate : 700;
        const double rest = NAMED(split_exp)(-capped, &power), spared = power + power * rest;
        const double over = -1 / (power * rest + (power - 1)), slope = capped * over * spared;
        const double excess = capped * over > 1 ? capped * over - 1 : 0;
        /* Minus the log of the chance, from the end of the scale that it is nearer to. */
        const double surprise = NAMED(log1p_of)(eta[i] > 0 ? spared * over : excess) - (eta[i] > 0 ? 0 : eta[i]);
        total += w[i] * (y[i] * surprise + (1 - y[i]) * rate);
        score[i] = w[i] * (y[i] * slope - (1 - y[i]) * rate);
        second[i] = w[i] * (y[i] * slope * excess + (1 - y[i]) * rate);
    }
    return total;
}
