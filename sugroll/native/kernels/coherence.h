/* The coherence index of many sectors. Part of kernels.c. */

enum { BLOCK = 32,   /* columns handled at once: a block of 100 traces stays in the first-level cache */
       MARGIN = 48,  /* zeros on each side of a trace, so that a block can start outside the record */
       STEPS = 64 }; /* Lanczos steps at most; a search point takes about fifteen */

#ifdef __clang__
#define PICK(from, at) \
    ((f8){(from)[at[0]], (from)[at[1]], (from)[at[2]], (from)[at[3]], (from)[at[4]], (from)[at[5]], (from)[at[6]], \
          (from)[at[7]]})
#else
#define PICK(from, at) __builtin_shuffle(*(const f8 *)(from), at)
#endif
#define TOTAL(v) ((double)(v)[0] + (v)[1] + (v)[2] + (v)[3] + (v)[4] + (v)[5] + (v)[6] + (v)[7])

/* Map a sector of data[trace][ns + 2 MARGIN] to sector[block][trace][BLOCK], and return its energy. The map never
   compresses a trace, so eight outputs come from eight neighbouring intervals: four loads and four shuffles. */
INLINE double map_sector(const float *data, idx count, idx ns, const double *top, const double *bottom, idx width,
                         f8 *sector)
{
    const f8 lane = {0, 1, 2, 3, 4, 5, 6, 7}, zero = {0};
    idx span = ns + 2 * MARGIN;
    double energy = 0;
    for (idx i = 0; i < count; i++) {
        double step = width > 1 ? (bottom[i] - top[i]) / (width - 1) : 0;
        const f8 ramp = lane * (float)step;
        f8 sum = zero, *out = sector + 4 * i;
        for (idx j = 0; j < width; j += BLOCK, out += 4 * count) {
            double p = top[i] + j * step + MARGIN;
            if (!(p >= 1 && p < span - BLOCK - 4)) {
                out[0] = out[1] = out[2] = out[3] = zero;
                continue;
            }
            const float *from = data + i * span + (idx)p;
            const f8 first = ramp + (float)(p - (idx)p);
            for (int k = 0; k < 4; k++) {
                f8 f = first + (float)(8 * k * step);
                i8 at = __builtin_convertvector(f, i8);
                const float *x = from + at[0];
                i8 base = at - at[0];
                at += base > 7, base += base > 7; /* rounding can reach the end of the last interval */
                f -= __builtin_convertvector(at, f8);
                f8 a = PICK(x - 1, base), b = PICK(x, base), c = PICK(x + 1, base), d = PICK(x + 2, base);
                f8 value = CUBIC(a, b, c, d, f);
                if (j + BLOCK > width) value = (f8)((i8)value & (lane < (float)(width - j - 8 * k)));
                out[k] = value;
                sum += value * value;
            }
        }
        energy += TOTAL(sum);
    }
    return energy;
}

/* out = A A^T q, reading each block of A once from memory. */
INLINE void covariance_times(const f8 *sector, idx count, idx blocks, const double *q, float *single, f8 *sums,
                             double *out)
{
    for (idx i = 0; i < count; i++) single[i] = (float)q[i];
    memset(sums, 0, count * sizeof *sums);
    for (const f8 *a = sector; a < sector + blocks * count * 4; a += count * 4) {
        f8 y[8] = {{0}};
        idx i = 0;
        for (; i + 1 < count; i += 2)
            for (int c = 0; c < 8; c++) y[c] += single[i + c / 4] * a[4 * i + c];
        if (i < count)
            for (int c = 0; c < 4; c++) y[c] += single[i] * a[4 * i + c];
        for (int c = 0; c < 4; c++) y[c] += y[c + 4];
        for (i = 0; i < count; i++)
            sums[i] = sums[i] + a[4 * i] * y[0] + a[4 * i + 1] * y[1] + a[4 * i + 2] * y[2] + a[4 * i + 3] * y[3];
    }
    for (idx i = 0; i < count; i++) out[i] = TOTAL(sums[i]);
}

INLINE double dot(const double *a, const double *b, idx n)
{
    d4 wide = {0};
    double sum = 0;
    idx i = 0;
    for (; i + 4 <= n; i += 4) wide += *(const d4 *)(a + i) * *(const d4 *)(b + i);
    for (; i < n; i++) sum += a[i] * b[i];
    return sum + wide[0] + wide[1] + wide[2] + wide[3];
}

/* The largest eigenvalue of a tridiagonal matrix, by Newton's method from `above`, and its eigenvector. */
INLINE double largest(const double *alpha, const double *beta, int n, double above, double *vector)
{
    double x = above + 1e-12, pivot[STEPS];
    for (int turn = 0; turn < 200; turn++) {
        double d = x - alpha[0], slope = 1, sum = 1 / d;
        for (int k = 1; k < n; k++) {
            double r = beta[k - 1] * beta[k - 1] / d;
            slope = 1 + r * slope / d;
            d = x - alpha[k] - r;
            sum += slope / d;
        }
        if (!(1 / sum > 1e-11)) break;
        x -= 1 / sum;
    }
    for (int k = n - 1; k > 0; k--)
        pivot[k] = x + 1e-11 - alpha[k] - (k < n - 1 ? beta[k] * beta[k] / pivot[k + 1] : 0);
    vector[0] = 1;
    for (int k = 1; k < n; k++) vector[k] = vector[k - 1] * beta[k - 1] / pivot[k];
    double scale = 1 / sqrt(dot(vector, vector, n));
    for (int k = 0; k < n; k++) vector[k] *= scale;
    return x;
}

/* index[p] = the share of the first KL mode in the sector between top[p][] and bottom[p][] (in samples), by
   Lanczos iteration to a residual under `tolerance`; NaN where that was not reached. Each sector starts from the
   mode of the one before, plus `seed` so that a mode which overtakes it is not missed.
   Work space: sector (as map_sector), basis[STEPS + 2][count], scratch[9 count]. */
KERNEL void scan_index(const float *data, idx count, idx ns, const double *top, const double *bottom, idx points,
                       const double *seed, double tolerance, float *sector, double *basis, float *scratch,
                       double *index)
{
    double *mode = basis + (STEPS + 1) * count;
    int steps = 0;
    memset(mode, 0, count * sizeof *mode);
    for (idx p = 0; p < points; p++, top += count, bottom += count) {
        double thickest = 0, alpha[STEPS], beta[STEPS], ritz[STEPS], value = 0;
        for (idx i = 0; i < count; i++) thickest = bottom[i] - top[i] > thickest ? bottom[i] - top[i] : thickest;
        idx width = (idx)ceil(thickest) + 1;
        double energy = map_sector(data, count, ns, top, bottom, width, (f8 *)sector);
        index[p] = energy > 0 ? NAN : 0;
        if (!(energy > 0)) continue;
        for (idx i = 0; i < count; i++) basis[i] = mode[i] + seed[i];
        double norm = sqrt(dot(basis, basis, count));
        for (int n = 0; n < STEPS; n++) {
            double *q = basis + n * count, *next = q + count, scale = 1 / norm;
            for (idx i = 0; i < count; i++) q[i] *= scale;
            covariance_times((f8 *)sector, count, (width + BLOCK - 1) / BLOCK, q, scratch + 8 * count, (f8 *)scratch,
                             next);
            for (idx i = 0; i < count; i++) next[i] *= 1 / energy;
            alpha[n] = dot(q, next, count);
            for (int k = n; k >= 0; k--) {
                double overlap = dot(basis + k * count, next, count);
                for (idx i = 0; i < count; i++) next[i] -= overlap * basis[k * count + i];
            }
            beta[n] = norm = sqrt(dot(next, next, count));
            value = fmax(value, alpha[n]) + (n ? beta[n - 1] : 0); /* a bound from above */
            /* A sector takes about as many steps as the one before, and the check costs as much as a step. */
            if (n + 2 < steps && norm > 1e-5) continue;
            value = largest(alpha, beta, n + 1, fmin(value, 1.001), ritz);
            /* Above one half no other mode can be larger, and the error is at most residual^2 / gap. */
            double residual = norm * fabs(ritz[n]), gap = 2 * value - 1;
            if (residual < tolerance || residual * residual < 10 * tolerance * gap) {
                steps = n;
                index[p] = value;
                memset(mode, 0, count * sizeof *mode);
                for (int k = 0; k <= n; k++)
                    for (idx i = 0; i < count; i++) mode[i] += ritz[k] * basis[k * count + i];
                break;
            }
        }
    }
}
