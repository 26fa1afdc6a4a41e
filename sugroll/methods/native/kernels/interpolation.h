/* Cubic convolution. Part of kernels.c. */

/* Cubic convolution (a = -1/2) at the fraction f between samples b and c; for scalars and vectors alike. */
#define CUBIC(a, b, c, d, f) \
    (b + 0.5f * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a))))

INLINE double sample(const double *trace, idx ns, idx i) { return i >= 0 && i < ns ? trace[i] : 0; }

/* out[i][j] = trace row[i] at position[i][j]; samples beyond the ends are zero. */
KERNEL void interpolate(const double *data, idx ns, const idx *row, const double *position, idx count, idx width,
                        double *out)
{
    for (idx i = 0; i < count; i++) {
        const double *t = data + row[i] * ns;
        for (idx j = i * width; j < (i + 1) * width; j++) {
            double p = position[j], a, b, c, d;
            if (!(p > -2 && p < ns + 1)) {
                out[j] = 0;
                continue;
            }
            idx n = (idx)(p + 2) - 2;
            if (n >= 1 && n < ns - 2)
                a = t[n - 1], b = t[n], c = t[n + 1], d = t[n + 2];
            else
                a = sample(t, ns, n - 1), b = sample(t, ns, n), c = sample(t, ns, n + 1), d = sample(t, ns, n + 2);
            p -= n;
            out[j] = CUBIC(a, b, c, d, p);
        }
    }
}

/* The same in single precision, with output row i from trace i. A position that is NaN gives zero.
   Fetching the neighbours is a loop of its own, so that the others can be vectorised.
   Work space: trace[ns + 8] of zeros, at[width], near[width][4]. */
KERNEL void interpolate_single(const float *data, idx ns, const float *position, idx count, idx width,
                               float *restrict trace, int32_t *restrict at, float *restrict near, float *restrict out)
{
    const float end = ns + 1;
    for (idx i = 0; i < count; i++, position += width, out += width) {
        memcpy(trace + 3, data + i * ns, ns * sizeof *data);
        for (idx j = 0; j < width; j++) {
            float p = (position[j] > -2) & (position[j] < end) ? position[j] : end;
            at[j] = (int32_t)(p + 2);
            out[j] = p - (at[j] - 2);
        }
        for (idx j = 0; j < width; j++) memcpy(near + 4 * j, trace + at[j], 4 * sizeof *near);
        for (idx j = 0; j < width; j++)
            out[j] = CUBIC(near[4 * j], near[4 * j + 1], near[4 * j + 2], near[4 * j + 3], out[j]);
    }
}
