/* Chains of arithmetic in one pass. Part of kernels.c. */

/* out = 0 up to `low`, 1 from `high` on, and a smooth step between. */
#define RAMP(type) \
    for (idx j = 0; j < count; j++) { \
        type step = (in[j] - (type)low) * (type)(1 / (high - low)); \
        step = step < 0 ? 0 : step > 1 ? 1 : step; \
        out[j] = step * step * (3 - 2 * step); \
    }
KERNEL void ramp_single(const float *in, idx count, double low, double high, float *restrict out) { RAMP(float) }
KERNEL void ramp_double(const double *in, idx count, double low, double high, double *restrict out) { RAMP(double) }

/* Complex out = in times a real factor each. */
KERNEL void scaled(const float *restrict in, const float *restrict factor, idx count, float *restrict out)
{
    for (idx j = 0; j < count; j++) out[2 * j] = factor[j] * in[2 * j], out[2 * j + 1] = factor[j] * in[2 * j + 1];
}

/* The same, added to `total`. */
KERNEL void add_scaled(const float *restrict in, const float *restrict factor, idx count, float *restrict total)
{
    for (idx j = 0; j < count; j++)
        total[2 * j] += factor[j] * in[2 * j], total[2 * j + 1] += factor[j] * in[2 * j + 1];
}

/* Complex out[panel][row][column] = exp(i phase[panel][row] place[panel][column]), to 1e-3. */
KERNEL void phasors(const float *phase, const float *place, idx panels, idx rows, idx columns, float *restrict out)
{
    for (idx row = 0; row < panels * rows; row++, out += 2 * columns) {
        const float *own = place + row / rows * columns, cycles = phase[row] * (1 / 6.2831853f);
        for (idx j = 0; j < columns; j++) {
            float cosine, sine;
            phasor(fabsf(cycles * own[j]), &cosine, &sine);
            out[2 * j] = cosine, out[2 * j + 1] = cycles * own[j] < 0 ? -sine : sine;
        }
    }
}

/* out = |in|^2 */
KERNEL void squared_size(const float *restrict in, idx count, float *restrict out)
{
    for (idx j = 0; j < count; j++) out[j] = in[2 * j] * in[2 * j] + in[2 * j + 1] * in[2 * j + 1];
}

/* With unit = in sqrt(weight) for complex in[count][size], out[2][count - 1][size] gets the real and the imaginary
   parts of unit[i + 1] conj(unit[i]). */
KERNEL void neighbour_products(const float *restrict in, const float *restrict weight, idx count, idx size,
                               float *restrict out)
{
    const idx pairs = (count - 1) * size;
    INDEPENDENT for (idx j = 0; j < pairs; j++) {
        const float *a = in + 2 * j, *b = a + 2 * size, both = sqrtf(weight[j]) * sqrtf(weight[j + size]);
        out[j] = both * (b[0] * a[0] + b[1] * a[1]), out[pairs + j] = both * (b[1] * a[0] - b[0] * a[1]);
    }
}

/* Where the power of each row of complex in[rows][length] peaks, counted from its second value: at the top of a
   parabola through the first of the greatest inner values and its neighbours. Work space: power[length]. */
KERNEL void peak_places(const float *in, idx rows, idx length, float *restrict power, float *place)
{
    for (idx row = 0; row < rows; row++, in += 2 * length) {
        int32_t most = 0, best, bits; /* as whole numbers, powers keep their order and can be vectorised */
        for (idx j = 0; j < length; j++) power[j] = in[2 * j] * in[2 * j] + in[2 * j + 1] * in[2 * j + 1];
        for (int32_t j = 1; j < length - 1; j++) memcpy(&bits, power + j, 4), most = bits > most ? bits : most;
        for (best = 1; best < length - 2 && memcmp(power + best, &most, 4); best++) continue;
        const float low = power[best - 1], high = power[best + 1];
        const float between = 0.5f * (high - low) / (2 * power[best] - low - high + 1e-30f);
        place[row] = best - 1 + (between < -1 ? -1 : between > 1 ? 1 : between);
    }
}

/* For complex data[rows][length] = signal + residual, the weighted sums along each row that regress the residual on
   the signal: sums holds each row's complex sum(weight residual conj(signal)), and then each row's
   sum(weight |signal|^2). */
KERNEL void regression_sums(const float *data, const float *residual, const float *weight, idx rows, idx length,
                            float *sums)
{
    for (idx row = 0; row < rows; row++, data += 2 * length, residual += 2 * length, weight += length) {
        f8 along = {0}, across = {0}, norm = {0};
        for (idx j = 0; j < length; j += 4) { /* four complex values at once; length is a multiple of 4 */
            const float *r = residual + 2 * j, *w = weight + j;
            f8 e = AT(r), signal = AT(data + 2 * j) - e, turned = {r[1], -r[0], r[3], -r[2], r[5], -r[4], r[7], -r[6]};
            f8 weighted = signal * (f8){w[0], w[0], w[1], w[1], w[2], w[2], w[3], w[3]};
            along += weighted * e, across += weighted * turned, norm += weighted * signal;
        }
        sums[2 * row] = FOLDED(along), sums[2 * row + 1] = FOLDED(across), sums[2 * rows + row] = FOLDED(norm);
    }
}

/* data[rows][length] = signal + residual, all complex. Multiply each row of data by its factor, and keep the signal. */
KERNEL void rescale(float *restrict data, float *restrict residual, const float *factor, idx rows, idx length)
{
    for (idx row = 0; row < rows; row++, data += 2 * length, residual += 2 * length) {
        const float a = factor[2 * row] - 1, b = factor[2 * row + 1];
        for (idx j = 0; j < length; j++) {
            float re = a * data[2 * j] - b * data[2 * j + 1], im = a * data[2 * j + 1] + b * data[2 * j];
            data[2 * j] += re, data[2 * j + 1] += im, residual[2 * j] += re, residual[2 * j + 1] += im;
        }
    }
}

/* out = |in|^2 + more for rows of complex values, averaged over a value or two to either side. The ends are held.
   more may be null. Work space: 2 length + 8 values. */
INLINE void smooth_power(const float *restrict in, const float *restrict more, idx rows, idx length, float *work,
                         float *restrict out)
{
    static const float taps[] = {0.570f, 0.205f, 0.010f}; /* a Gaussian of standard deviation 0.7 */
    for (idx j = 0; j < rows * length; j++)
        out[j] = in[2 * j] * in[2 * j] + in[2 * j + 1] * in[2 * j + 1] + (more ? more[j] : 0);
    convolve_rows(out, rows, length, 1, taps, 2, work, out);
}

/* smooth_power with a floor 110 dB under the greatest value. length is 8 or more. */
LARGE_KERNEL void local_power(const float *in, const float *more, idx has_more, idx rows, idx length, float *work,
                              float *out)
{
    f8 most = {0};
    smooth_power(in, has_more ? more : 0, rows, length, work, out);
    for (idx at = 0; at < rows * length; at += length) {
        f8 own = AT(out + at);
        for (idx j = 8; j + 8 <= length; j += 8) own = LARGER(own, AT(out + at + j));
        most = LARGER(most, own);
    }
    float least = 1e-20f;
    for (int j = 0; j < 8; j++) least = 1e-11f * most[j] > least ? 1e-11f * most[j] : least;
    for (idx j = 0; j < rows * length; j++) out[j] += least;
}

/* Scale complex modes[window][mode][band][time] by w = clear slow (1 - (floor P0 + flank Ps) / P), if that is positive.
   P is their smooth_power, P0 its harmonic mean over the modes, and Ps its mean with the weights 1 - slow. clear rises
   from 0 to 1 as the mean of P with the weights slow goes from `low` to `high` times P0. slow and flank are
   [mode][cell], with a cell for each band and time. With E the power that w takes from a cell, sums gets the totals of
   E, of E times E's share of all P, and of E times the sum of w. Work space: (count + 10) cells + 8 values. */
KERNEL void weigh_modes(float *modes, idx windows, idx count, idx bands, idx times, const float *slow,
                        const float *flank, double floor, double low, double high, float *work, double *sums)
{
    const idx cells = bands * times;
    float *restrict common = work, *restrict flat = work + cells;
    float *restrict total = flat + cells, *restrict taken = total + cells, *restrict number = taken + cells;
    float *restrict flats = number + cells, *restrict clear = flats + cells, *restrict inverse = clear + cells;
    const float least = (float)low, per_rise = (float)(1 / (high - low)), all = count;
    for (idx window = 0; window < windows; window++, modes += 2 * count * cells) {
        memset(work, 0, 6 * cells * sizeof *work);
        for (idx k = 0; k < count; k++) {
            float *restrict p = inverse + k * cells;
            smooth_power(modes + 2 * k * cells, 0, bands, times, inverse + count * cells, p);
            INDEPENDENT for (idx j = 0; j < cells; j++) {
                float own = p[j] + 1e-25f, weight = 1 - slow[k * cells + j];
                flats[j] += weight, flat[j] += weight * own, total[j] += own;
                common[j] += p[j] = 1 / own;
            }
        }
        INDEPENDENT for (idx j = 0; j < cells; j++) {
            float rise = ((total[j] - flat[j]) * common[j] / (all * (all - flats[j] + 1e-3f)) - least) * per_rise;
            clear[j] = rise < 0 ? 0 : rise > 1 ? 1 : rise;
            common[j] = (float)floor * all / common[j];
            flat[j] /= flats[j];
        }
        for (idx k = 0; k < count; k++) {
            float *restrict z = modes + 2 * k * cells, *restrict p = inverse + k * cells;
            INDEPENDENT for (idx j = 0; j < cells; j++) {
                float w = 1 - (common[j] + flank[k * cells + j] * flat[j]) * p[j];
                w = slow[k * cells + j] * clear[j] * (w > 0 ? w : 0);
                float re = z[2 * j] *= w, im = z[2 * j + 1] *= w;
                taken[j] += re * re + im * im, number[j] += w;
            }
        }
        f8 energy = {0}, index = {0}, many = {0};
        for (idx at = 0; at < cells; at += times)
            for (idx j = at; j + 8 <= at + times; j += 8) /* the last few times are padding */
                energy += AT(taken + j), many += AT(taken + j) * AT(number + j),
                    index += AT(taken + j) * (AT(taken + j) / AT(total + j));
        sums[0] += TOTAL(energy), sums[1] += TOTAL(index), sums[2] += TOTAL(many);
    }
}
