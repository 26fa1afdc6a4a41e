/* Measures along rays from the source. Part of kernels.c. */

enum { RAYS = 40, POINTS = 5, LAGS = 2, TRIALS = 5, PRODUCTS = TRIALS + 3, LEVELS = 7 };
#define EACH_RAY INDEPENDENT for (int r = 0; r < RAYS; r++)

INLINE void add_to_zones(const float *value, const float *near, const float *far, float *one, float *two)
{
    EACH_RAY one[r] += near[r] * value[r], two[r] += far[r] * value[r];
}

/* The cosine and the sine of 2 pi `cycles`, for cycles >= 0, to 1e-3. */
INLINE void phasor(float cycles, float *cosine, float *sine)
{
    const float held = cycles < 1e6f ? cycles : 1e6f, half = 3.14159265f * (held - (float)(int32_t)(held + 0.5f));
    const float square = half * half, s = half * (1 + square * (-0.16605f + 0.00761f * square));
    const float c = 1 + square * (-0.4999f + square * (0.04149f - 0.00127f * square));
    *cosine = c * c - s * s, *sine = 2 * s * c;
}

/* Sample a band's complex traces[count][ns], times carrier[ns], at POINTS times around time[trace][ray]. They cover
   `wedge` times that time, and at least `least` seconds. The first sample lies at `start`, and there are `rate` a
   second. Outputs: z[trace][point][2][ray], the real parts first, and their mean power[trace][ray]. */
KERNEL void sample_rays(const float *traces, idx count, idx ns, const float *carrier, const float *time, double start,
                        double rate, double wedge, double least, float *restrict z, float *restrict power)
{
    const float width = (float)wedge, shortest = (float)least, first = (float)start, scale = (float)rate, last = ns - 1;
    for (idx i = 0; i < count; i++, traces += 2 * ns, time += RAYS, power += RAYS) {
        for (int r = 0; r < RAYS; r++) power[r] = 0;
        for (int k = 0; k < POINTS; k++, z += 2 * RAYS) {
            int32_t at[RAYS];
            f2 value[RAYS], turn[RAYS];
            for (int r = 0; r < RAYS; r++) {
                const float span = width * time[r] > shortest ? width * time[r] : shortest;
                const float n = (time[r] + span * (k - POINTS / 2) / POINTS - first) * scale + 0.5f;
                at[r] = (int32_t)(n > 0 ? n < last ? n : last : 0);
            }
            for (int r = 0; r < RAYS; r++) value[r] = ((const f2 *)traces)[at[r]], turn[r] = ((const f2 *)carrier)[at[r]];
            const float *v = (const float *)value, *c = (const float *)turn;
            for (int r = 0; r < RAYS; r++) {
                const float re = v[2 * r] * c[2 * r] - v[2 * r + 1] * c[2 * r + 1];
                const float im = v[2 * r] * c[2 * r + 1] + v[2 * r + 1] * c[2 * r];
                z[r] = re, z[RAYS + r] = im, power[r] += (re * re + im * im) * (1.0f / POINTS);
            }
        }
    }
}

/* Sum the normalised cross-products of the z of sample_rays between each trace and that lag[l] further on, with
   weight[zone][trace][ray], into sums[zone][lag][PRODUCTS][ray], which must start at zero. step[lag][trace] is how
   much farther from the source that trace lies, or NaN if it is no neighbour. A wave of wavenumber k turns the
   product by -2 pi k step. The first TRIALS sums are its real parts when turned back for 0 to 1 times
   wavenumber[ray]. Then come the imaginary parts of the first and of the last but one, and the sum of the weights. */
KERNEL void ray_products(const float *z, const float *power, idx count, const idx *lag, const float *step,
                         const float *wavenumber, const float *weight, float *restrict sums)
{
    float cosine[RAYS], sine[RAYS], turned = -1;
    for (int l = 0; l < LAGS; l++)
        for (idx i = 0; i + lag[l] < count; i++) {
            const float apart = fabsf(step[l * count + i]), sign = step[l * count + i] < 0 ? -1 : 1;
            if (apart != apart) continue;
            const float *a = z + i * POINTS * 2 * RAYS, *b = a + lag[l] * POINTS * 2 * RAYS;
            const float *near = weight + i * RAYS, *far = near + count * RAYS;
            float *one = sums + l * PRODUCTS * RAYS, *two = one + LAGS * PRODUCTS * RAYS;
            const float *mine = power + i * RAYS, *its = mine + lag[l] * RAYS;
            float re[RAYS] = {0}, im[RAYS] = {0};
            for (int k = 0; k < POINTS; k++, a += 2 * RAYS, b += 2 * RAYS)
                EACH_RAY re[r] += b[r] * a[r] + b[RAYS + r] * a[RAYS + r], im[r] += b[RAYS + r] * a[r] - b[r] * a[RAYS + r];
            if (!(fabsf(apart - turned) <= 1e-3f * apart)) { /* on most lines, all steps are the same */
                turned = apart;
                EACH_RAY phasor(wavenumber[r] * apart * (1.0f / (TRIALS - 1)), cosine + r, sine + r);
            }
            EACH_RAY {
                const float unit = (1.0f / POINTS) / sqrtf((mine[r] + 1e-18f) * (its[r] + 1e-18f));
                re[r] *= unit, im[r] *= sign * unit;
            }
            add_to_zones(im, near, far, one + TRIALS * RAYS, two + TRIALS * RAYS);
            for (int q = 0; q < TRIALS; q++) {
                add_to_zones(re, near, far, one + q * RAYS, two + q * RAYS);
                if (q == TRIALS - 2) add_to_zones(im, near, far, one + (TRIALS + 1) * RAYS, two + (TRIALS + 1) * RAYS);
                if (q < TRIALS - 1) EACH_RAY {
                    const float was = re[r];
                    re[r] = was * cosine[r] - im[r] * sine[r], im[r] = was * sine[r] + im[r] * cosine[r];
                }
            }
            EACH_RAY one[(TRIALS + 2) * RAYS + r] += near[r], two[(TRIALS + 2) * RAYS + r] += far[r];
        }
}

INLINE float within(float value, float limit) { return value < -limit ? -limit : value > limit ? limit : value; }

/* Sum measures of level[band][trace][ray], the logarithm of power, with weight[zone][trace][ray], into
   sums[band][zone][LEVELS][ray], which must start at zero. They are: the level; its excess over each of
   usual[2][band][2 RAYS], in which a trace's rays begin at first[trace]; its rise from the ray before; the root of
   the power's share of total[trace][ray]; the square of the first excess; and the mean of that excess along the
   trace, with lasting[trace][ray] as weights. The excesses and the rise are held within `limit`. */
KERNEL void ray_levels(const float *level, const float *power, const float *total, idx bands, idx count,
                       const float *usual, const idx *first, const float *lasting, const float *weight, double limit,
                       float *restrict sums)
{
    const float most = (float)limit;
    for (idx b = 0; b < bands; b++, sums += 2 * LEVELS * RAYS)
        for (idx i = 0; i < count; i++, level += RAYS, power += RAYS) {
            const float *weaker = usual + 2 * b * RAYS + first[i], *stronger = weaker + 2 * bands * RAYS;
            float own[LEVELS][RAYS], before[RAYS + 1] = {level[0]};
            f8 along = {0};
            memcpy(before + 1, level, RAYS * sizeof *level);
            EACH_RAY {
                own[0][r] = level[r], own[1][r] = within(level[r] - weaker[r], most);
                own[2][r] = within(level[r] - stronger[r], most), own[3][r] = within(level[r] - before[r], most);
                own[4][r] = sqrtf(power[r] / total[i * RAYS + r]), own[5][r] = own[1][r] * own[1][r];
            }
            for (int r = 0; r < RAYS; r += 8) along += *(f8 *)(own[1] + r) * *(const f8 *)(lasting + i * RAYS + r);
            const float mean = along[0] + along[1] + along[2] + along[3] + along[4] + along[5] + along[6] + along[7];
            EACH_RAY own[6][r] = mean;
            for (int q = 0; q < LEVELS; q++)
                add_to_zones(own[q], weight + i * RAYS, weight + (count + i) * RAYS, sums + q * RAYS, sums + (LEVELS + q) * RAYS);
        }
}
