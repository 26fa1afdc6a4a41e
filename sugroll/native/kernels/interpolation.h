/* Interpolation along traces. Part of kernels.c. */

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

/* out[i][j] = the polynomial through the 8 samples of trace i around position[i][j]. A NaN position gives zero.
   lagrange[8][8] holds each sample's weight as a polynomial in the fraction, the highest power first.
   Work space: trace[ns + 16] of zeros, at[width], terms[width][4]. */
KERNEL void warp(const float *data, idx ns, const float *position, idx count, idx width, const float *lagrange,
                 float *restrict trace, int32_t *restrict at, float *restrict terms, float *restrict out)
{
    const float end = ns + 3;
    const f8 *c = (const f8 *)lagrange;
    for (idx i = 0; i < count; i++, position += width, out += width) {
        memcpy(trace + 7, data + i * ns, ns * sizeof *data);
        for (idx j = 0; j < width; j++) {
            float p = (position[j] > -4) & (position[j] < end) ? position[j] : end;
            at[j] = (int32_t)(p + 4);
            out[j] = p - (at[j] - 4);
        }
        for (idx j = 0; j < width; j++) {
            f8 term = c[0];
            for (int k = 1; k < 8; k++) term = term * ALL(out[j]) + c[k];
            term *= *(const f8 *)(trace + at[j]);
            *(f4 *)(terms + 4 * j) = (f4){term[0], term[1], term[2], term[3]} + (f4){term[4], term[5], term[6], term[7]};
        }
        for (idx j = 0; j < width; j++) out[j] = terms[4 * j] + terms[4 * j + 1] + terms[4 * j + 2] + terms[4 * j + 3];
    }
}
