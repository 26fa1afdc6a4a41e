/* Beams along rays. Part of kernels.c. */

enum { BEAMS = 32 };

/* Each group is `size` rows of complex traces[][ns], each at its own time in samples. Its samples are scaled to 1 and
   multiplied by carrier[sample]. share[group][beam] is |mean over its rows k of sample steering[k][beam]|^2, averaged
   over those times and `lag` earlier and later. steering is [size][2][BEAMS], the real parts first. */
KERNEL void beam_shares(const float *traces, idx ns, const float *carrier, const idx *row, const double *time,
                        idx groups, idx size, double lag, const float *steering, float *restrict share)
{
    const float weight = 1 / (3.0f * size * size);
    memset(share, 0, groups * BEAMS * sizeof *share);
    for (idx g = 0; g < groups; g++, row += size, time += size, share += BEAMS)
        for (int side = -1; side <= 1; side++) {
            f8 re[BEAMS / 8] = {{0}}, im[BEAMS / 8] = {{0}};
            for (idx k = 0; k < size; k++) {
                const double t = time[k] + side * lag;
                const idx at = t > 0 ? t < ns - 1 ? (idx)(t + 0.5) : ns - 1 : 0;
                const float *z = traces + 2 * (row[k] * ns + at), *c = carrier + 2 * at;
                const float unit = 1 / (sqrtf(z[0] * z[0] + z[1] * z[1]) + 1e-20f);
                const float a = unit * (z[0] * c[0] - z[1] * c[1]), b = unit * (z[0] * c[1] + z[1] * c[0]);
                const f8 *cosine = (const f8 *)(steering + 2 * k * BEAMS), *sine = cosine + BEAMS / 8;
                for (int v = 0; v < BEAMS / 8; v++)
                    re[v] += ALL(a) * cosine[v] - ALL(b) * sine[v], im[v] += ALL(a) * sine[v] + ALL(b) * cosine[v];
            }
            for (int v = 0; v < BEAMS / 8; v++) ((f8 *)share)[v] += weight * (re[v] * re[v] + im[v] * im[v]);
        }
}
