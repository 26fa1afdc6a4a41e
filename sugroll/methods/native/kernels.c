/* The inner loops that NumPy cannot run fast enough. Plain C with GCC/Clang vectors, loaded through ctypes.
   No function allocates or keeps state: the callers in __init__.py own all memory. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* One binary for every x86-64: the loader picks the AVX2 clone where the processor has it. A large kernel also
   has a clone for the 32 registers of AVX-512; the other loops are too short to gain from that. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define CLONED
#define KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
#define LARGE_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define KERNEL
#define LARGE_KERNEL
#endif
#define INLINE static inline __attribute__((always_inline))
/* Before a loop over so many arrays that the compiler would give up proving that they do not overlap. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

typedef int64_t idx;
typedef float f8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t i8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef float f4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t i4 __attribute__((vector_size(16)));
typedef float f2 __attribute__((vector_size(8), aligned(4), may_alias));
typedef double d2 __attribute__((vector_size(16), aligned(8), may_alias));
typedef double d4 __attribute__((vector_size(32), aligned(8), may_alias));

#ifdef __clang__
#define MIX(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MIX(a, b, ...) __builtin_shuffle(a, b, (i4){__VA_ARGS__})
#endif
/* A scalar in all lanes. With registers of four, GCC would put it there through memory, a lane at a time. */
#if defined(CLONED) || defined(__AVX__) || defined(__clang__)
#define ALL(s) (s)
#else
#define ALL(s) ((union { f4 halves[2]; f8 whole; }){{{s, s, s, s}, {s, s, s, s}}}.whole)
#endif
#define EVERY_OTHER(p) {(p)[0], (p)[2], (p)[4], (p)[6], (p)[8], (p)[10], (p)[12], (p)[14]}

/* Store eight complex values. */
INLINE void interleave(const f8 *re, const f8 *im, float *out)
{
    for (int k = 0; k < 8; k += 4) {
        const f4 a = {(*re)[k], (*re)[k + 1], (*re)[k + 2], (*re)[k + 3]};
        const f4 b = {(*im)[k], (*im)[k + 1], (*im)[k + 2], (*im)[k + 3]};
        *(f4 *)(out + 2 * k) = MIX(a, b, 0, 4, 1, 5), *(f4 *)(out + 2 * k + 4) = MIX(a, b, 2, 6, 3, 7);
    }
}

/* ---- Cubic convolution ---------------------------------------------------------------------------- */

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

/* ---- Moveout correction --------------------------------------------------------------------------- */

/* position[i][j] = sqrt(t0^2 + lag[i]^2) - first, with t0 = first + j; all times are in samples.
   Where its slope against j falls under `least`, the slope rises again to 1, so that the map can be undone. */
KERNEL void moveout_map(const float *lag, idx count, idx ns, double first, double least, float *position)
{
    for (idx i = 0; i < count; i++, position += ns) {
        for (int32_t j = 0; j < (int32_t)ns; j++) {
            float t0 = (float)first + j > 0 ? (float)first + j : 0;
            position[j] = sqrtf(t0 * t0 + lag[i] * lag[i]) - (float)first;
        }
        /* From here on, the slope is over `least`. */
        const double gentle = fabsf(lag[i]) * least / sqrt(1 - least * least) - first + 2;
        const idx last = (idx)fmax(0, fmin(gentle, ns - 1));
        double later = position[last], shift = 0;
        for (idx j = last - 1; j >= 0; j--) {
            double slope = later - position[j];
            if (slope < least) shift += (2 * least - slope < 1 ? 2 * least - slope : 1) - slope;
            later = position[j];
            position[j] -= (float)shift;
        }
    }
}

/* The inverse of rising maps position[i][width]: where each of ns samples lies in them; NaN ahead of the first. */
KERNEL void invert_map(const float *position, idx count, idx width, idx ns, float *back)
{
    for (idx i = 0; i < count; i++, position += width)
        for (idx n = 0, j = 0; n < ns; n++) {
            while (j < width - 2 && position[j + 1] < n) j++;
            *back++ = n < position[0] ? NAN : j + (n - position[j]) / (position[j + 1] - position[j]);
        }
}

/* ---- The coherence index of many sectors ---------------------------------------------------------- */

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

/* ---- Stacking along hyperbolas -------------------------------------------------------------------- */

/* power[q][j] = sum over groups of traces of |stack along t^2 = t0^2 + (slowness x)^2|^2, and
   used[q][j] the number of traces in it. t0 rises with j, and slowness goes with q; times are in samples.
   data is complex and starts at `first`. A trace stretched past `stretch` is left out. */
KERNEL void stack_power(const float *data, idx count, idx ns, double first, const float *offset, const idx *group_end,
                        const float *t0, idx times, const float *slowness, idx trials,
                        double stretch, float *restrict stack, int32_t *restrict at, float *restrict power,
                        float *restrict used)
{
    const float shift = (float)(0.5 - first), most = (float)stretch, end = ns;
    for (idx q = 0; q < trials; q++, power += times, used += times)
        for (idx i = 0, group = 0; i < count; group++) {
            memset(stack, 0, 2 * times * sizeof *stack);
            for (; i < group_end[group]; i++) {
                const float x = offset[i] * slowness[q], *trace = data + 2 * i * ns;
                int32_t early = 0, late = 0; /* t rises with j, so the times to be stacked are in one run */
                for (idx j = 0; j < times; j++) {
                    float t = sqrtf(t0[j] * t0[j] + x * x), n = t + shift;
                    at[j] = (int32_t)(n < end ? n : end);
                    early += (t > most * t0[j]) | (n < 0), late += !(n < end);
                    used[j] += t <= most * t0[j];
                }
                for (idx j = early; j < times - late; j++) *(f2 *)(stack + 2 * j) += *(const f2 *)(trace + 2 * at[j]);
            }
            for (idx j = 0; j < times; j++)
                power[j] += stack[2 * j] * stack[2 * j] + stack[2 * j + 1] * stack[2 * j + 1];
        }
}

/* ---- Beams along rays ----------------------------------------------------------------------------- */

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

/* ---- Smoothing across traces ---------------------------------------------------------------------- */

enum { PARTS = 2, K = 2 * PARTS }; /* two smooth components, each with a state of two */
#define FOLDED(v) ((((v)[0] + (v)[4]) + ((v)[2] + (v)[6])) + (((v)[1] + (v)[5]) + ((v)[3] + (v)[7])))
#define AT(p) (*(f8 *)(p))
#define LARGER(a, b) ((f8)(((i8)(a) & ((a) > (b))) | ((i8)(b) & ~((a) > (b)))))
#define SMALLER(a, b) ((f8)(((i8)(a) & ((a) < (b))) | ((i8)(b) & ~((a) < (b)))))

/* One component's step to a trace: A = fall [[1, h], [0, 1]], and the upper triangle of its noise Q. */
typedef struct { float fall, h, q[3]; } Step;

/* x <- A x, or A' x going back. */
INLINE void advance(const Step *a, int back, f8 *x)
{
    for (int b = 0; b < PARTS; b++, x += 2) {
        x[back] = ALL(a[b].fall) * (x[back] + ALL(a[b].h) * x[!back]);
        x[!back] *= ALL(a[b].fall);
    }
}

/* S <- A S A', or A' S A going back. Only the upper triangle of the symmetric S is kept. */
#define SYMMETRIC(S, j, l) S[(j) < (l) ? (j) : (l)][(j) < (l) ? (l) : (j)]
INLINE void advance_matrix(const Step *a, int back, f8 S[K][K])
{
    for (int b = 0; b < PARTS; b++)
        for (int c = b; c < PARTS; c++) {
            const int j = 2 * b + back, from_j = 2 * b + !back, l = 2 * c + back, from_l = 2 * c + !back;
            const float fall = a[b].fall * a[c].fall;
            f8 corner = S[from_j][from_l], side = SYMMETRIC(S, from_j, l);
            f8 other = SYMMETRIC(S, j, from_l) + ALL(a[b].h) * corner;
            S[j][l] = ALL(fall) * (S[j][l] + ALL(a[b].h) * side + ALL(a[c].h) * other);
            SYMMETRIC(S, from_j, l) = ALL(fall) * (side + ALL(a[c].h) * corner);
            SYMMETRIC(S, j, from_l) = ALL(fall) * other;
            S[from_j][from_l] = ALL(fall) * corner;
        }
}

/* A Kalman smoother along the traces for each complex cell of data[trace][band][time], with 8 or more times.
   Model:    d[i] = z x[i] + e[i],  var e[i] = rest[i];   x[i] = A[i] x[i-1] + q[i],  var q[i] = power Q[i].
   The state x holds each component's value and its value plus slope, and z adds up the values. A and Q are in
   steps[band][trace][part]; power is [part][band][time].
   Forwards, the Kalman filter:  v = d - z x,  F = z S z' + rest,  K = S z' / F,  x += K v,  S -= K F K'.
   Backwards, the disturbance smoother of de Jong and Koopman:  u = v / F - K' r,  D = 1 / F + K' N K.
   Out: the rest e = rest u, and its variance `doubt` = rest - rest^2 D. For each component, `observed` = r' Q r and
   `expected` = trace(N Q), summed over the traces; the likelihood is greatest where the two agree, so their ratio
   corrects its power.
   Each cell is scaled to a total power of 1, and its rest kept within 1e-4 and 1e8 of that, which single precision
   can carry. Work space: saved[count][K + 4][8]. */
LARGE_KERNEL void smooth_across(const float *data, const float *rest, const float *power, const Step *steps, idx count,
                                idx bands, idx times, float *saved, float *out, float *doubt, float *observed,
                                float *expected)
{
    const f8 zero = {0}, least = zero + 1e-4f, most = zero + 1e8f;
    const idx cells = bands * times, blocks = (times + 7) / 8;
    for (idx block = 0; block < bands * blocks; block++) {
        const idx band = block / blocks, time = block % blocks * 8;
        const idx c = band * times + (time + 8 <= times ? time : times - 8);
        f8 xr[K] = {{0}}, xi[K] = {{0}}, S[K][K] = {{{0}}}, share[PARTS], seen[PARTS] = {{0}}, due[PARTS] = {{0}};
        f8 total = AT(power + c) + AT(power + cells + c), size;
        for (int j = 0; j < 8; j++) size[j] = sqrtf(total[j]);
        const f8 per_power = 1 / total, per_size = 1 / size;
        for (int b = 0; b < PARTS; b++) share[b] = AT(power + b * cells + c) * per_power;
        for (idx i = 0; i < count; i++) {
            const Step *a = steps + (band * count + i) * PARTS;
            const float *d = data + 2 * (i * cells + c);
            f8 *keep = (f8 *)saved + i * (K + 4), M[K], w = AT(rest + i * cells + c) * per_power;
            f8 er = EVERY_OTHER(d), ei = EVERY_OTHER(d + 1);
            /* The processor does not foresee steps of a whole trace. */
            __builtin_prefetch(d + 31), __builtin_prefetch(rest + i * cells + c + 15);
            __builtin_prefetch(out + 2 * (i * cells + c) + 15), __builtin_prefetch(doubt + i * cells + c + 7);
            w = LARGER(w, least), w = SMALLER(w, most);
            advance(a, 0, xr), advance(a, 0, xi), advance_matrix(a, 0, S);
            for (int b = 0; b < PARTS; b++)
                for (int j = 0; j < 3; j++) S[2 * b + j / 2][2 * b + (j > 0)] += share[b] * ALL(a[b].q[j]);
            for (int j = 0; j < K; j++) M[j] = S[0][j] + SYMMETRIC(S, 2, j);
            f8 F = 1 / (w + M[0] + M[2]);
            er = er * per_size - xr[0] - xr[2];
            ei = ei * per_size - xi[0] - xi[2];
            keep[K] = F, keep[K + 1] = er * F, keep[K + 2] = ei * F, keep[K + 3] = w;
            for (int j = 0; j < K; j++) {
                const f8 gain = keep[j] = M[j] * F;
                xr[j] += gain * er;
                xi[j] += gain * ei;
                for (int l = 0; l <= j; l++) S[l][j] -= gain * M[l];
            }
        }
        f8 rr[K] = {{0}}, ri[K] = {{0}}, N[K][K] = {{{0}}};
        for (idx i = count - 1; i >= 0; i--) {
            const Step *a = steps + (band * count + i) * PARTS;
            const f8 *gain = (f8 *)saved + i * (K + 4);
            f8 D = gain[K], ur = gain[K + 1], ui = gain[K + 2], w = gain[K + 3], G[K];
            for (int j = 0; j < K; j++) {
                ur -= gain[j] * rr[j];
                ui -= gain[j] * ri[j];
                G[j] = N[0][j] * gain[0];
                for (int l = 1; l < K; l++) G[j] += SYMMETRIC(N, l, j) * gain[l];
                D += G[j] * gain[j];
            }
            f8 re = w * size * ur, im = w * size * ui, variance = w * (1 - w * D) * total;
            interleave(&re, &im, out + 2 * (i * cells + c));
            AT(doubt + i * cells + c) = LARGER(variance, zero);
            for (int b = 0; b < K; b += 2) {
                rr[b] += ur, ri[b] += ui;
                N[b][b] += D - G[b];
                for (int j = 0; j < K; j++) SYMMETRIC(N, b, j) -= G[j];
            }
            N[0][2] += D;
            for (int b = 0; b < PARTS; b++) {
                const int m = 2 * b, n = m + 1;
                const float *q = a[b].q, twice = 2 * q[1];
                seen[b] += ALL(q[0]) * (rr[m] * rr[m] + ri[m] * ri[m]) + ALL(twice) * (rr[m] * rr[n] + ri[m] * ri[n]) +
                           ALL(q[2]) * (rr[n] * rr[n] + ri[n] * ri[n]);
                due[b] += ALL(q[0]) * N[m][m] + ALL(twice) * N[m][n] + ALL(q[2]) * N[n][n];
            }
            advance(a, 1, rr), advance(a, 1, ri), advance_matrix(a, 1, N);
        }
        for (int b = 0; b < PARTS; b++) {
            AT(observed + b * cells + c) = LARGER(seen[b], zero) * share[b];
            AT(expected + b * cells + c) = LARGER(due[b], zero) * share[b];
        }
    }
}

/* ---- Gaussian smoothing --------------------------------------------------------------------------- */

/* out[j] = sum over k from -half to half of taps[|k|] in[j + k stride], for some vectors of j side by side */
INLINE void convolve_vectors(const float *restrict in, int vectors, idx stride, const float *taps, idx half,
                             float *restrict out)
{
    float sum[32];
    for (int j = 0; j < 8 * vectors; j++) sum[j] = taps[0] * in[j];
    for (idx k = 1; k <= half; k++) {
        const float *before = in - k * stride, *after = in + k * stride;
        for (int j = 0; j < 8 * vectors; j++) sum[j] += taps[k] * (before[j] + after[j]);
    }
    for (int j = 0; j < 8 * vectors; j++) out[j] = sum[j];
}

/* The same for j < size. */
INLINE void convolve(const float *restrict in, idx size, idx stride, const float *taps, idx half, float *restrict out)
{
    idx j = 0;
    for (; j + 32 <= size; j += 32) convolve_vectors(in + j, 4, stride, taps, half, out + j);
    for (; j + 8 <= size; j += 8) convolve_vectors(in + j, 1, stride, taps, half, out + j);
    if (size >= 8 && j < size) convolve_vectors(in + size - 8, 1, stride, taps, half, out + size - 8);
    for (j = 0; size < 8 && j < size; j++) {
        out[j] = taps[0] * in[j];
        for (idx k = 1; k <= half; k++) out[j] += taps[k] * (in[j - k * stride] + in[j + k * stride]);
    }
}

/* memcpy, without a call for each short row. */
INLINE void copy(const float *restrict in, idx size, float *restrict out)
{
    if (size < 8 || size > 512) {
        memcpy(out, in, size * sizeof *in);
        return;
    }
    for (idx j = 0; j < size; j += 8) {
        idx at = j + 8 <= size ? j : size - 8;
        AT(out + at) = AT(in + at);
    }
}

/* Convolve in[outer][length][inner] along its middle axis, whose ends are held. `in` may be `out`. Each row is
   copied a turn ahead, as loads across values that were only just stored are slow.
   Work space: 2 (length + 2 half) inner values. */
INLINE void convolve_rows(const float *in, idx outer, idx length, idx inner, const float *taps, idx half, float *work,
                          float *out)
{
    const idx size = length * inner, span = size + 2 * half * inner;
    work += half * inner;
    for (idx o = 0; o <= outer; o++, in += size) {
        float *row = work + o % 2 * span;
        if (o < outer) {
            const float first = in[0], last = in[size - 1];
            copy(in, size, row);
            for (idx k = 0; inner == 1 && k < half; k++) row[k - half] = first;
            for (idx k = 0; inner == 1 && k < half; k++) row[size + k] = last;
            for (idx k = 1; inner > 1 && k <= half; k++)
                copy(in, inner, row - k * inner), copy(in + size - inner, inner, row + size + (k - 1) * inner);
        }
        if (o) convolve(work + (o - 1) % 2 * span, size, inner, taps, half, out + (o - 1) * size);
    }
}

/* The same for `in` and `out` that are apart, which then need no copy. It pays where a step holds many values. */
INLINE void convolve_steps(const float *restrict in, idx outer, idx length, idx inner, const float *taps, idx half,
                           float *restrict out)
{
    for (idx o = 0; o < outer; o++, in += length * inner)
        for (idx l = 0; l < length; l++, out += inner) {
            if (l >= half && l < length - half) {
                convolve(in + l * inner, inner, inner, taps, half, out);
                continue;
            }
            for (idx j = 0; j < inner; j++) out[j] = taps[0] * in[l * inner + j];
            for (idx k = 1; k <= half; k++) {
                const float *before = in + (l < k ? 0 : l - k) * inner;
                const float *after = in + (l + k < length ? l + k : length - 1) * inner;
                for (idx j = 0; j < inner; j++) out[j] += taps[k] * (before[j] + after[j]);
            }
        }
}

/* The taps of a Gaussian with the standard deviation `width`, which add up to 1. */
INLINE void gaussian(double width, idx half, float *taps)
{
    const double fall = exp(-0.5 / (width * width));
    double tap = 1, ratio = fall, sum = -1;
    for (idx k = 0; k <= half; k++, tap *= ratio, ratio *= fall * fall) taps[k] = (float)tap, sum += 2 * tap;
    for (idx k = 0; k <= half; k++) taps[k] /= (float)sum;
}

/* Smooth `size` values along some axes in turn with Gaussians. Each of axis[axes][4] is a length, the values in a
   step along it, the standard deviation, and `half`, the steps after which it is cut off. `in` may be `out`.
   Work space: half + 1 values more than convolve_rows takes. */
LARGE_KERNEL void blur(const float *in, idx size, const double *axis, idx axes, float *work, float *out)
{
    for (; axes--; axis += 4, in = out) {
        const idx length = (idx)axis[0], inner = (idx)axis[1], half = (idx)axis[3], outer = size / (length * inner);
        float *taps = work, *rows = work + half + 1;
        gaussian(axis[2], half, taps);
        if (in != out && inner >= 64)
            convolve_steps(in, outer, length, inner, taps, half, out);
        else if (inner == 1 && half == 2) /* the usual cases, which the compiler can then unroll */
            convolve_rows(in, outer, length, 1, taps, 2, rows, out);
        else if (half == 2)
            convolve_rows(in, outer, length, inner, taps, 2, rows, out);
        else if (inner == 1)
            convolve_rows(in, outer, length, 1, taps, half, rows, out);
        else
            convolve_rows(in, outer, length, inner, taps, half, rows, out);
    }
}

/* ---- Fourier transforms of eight rows at once ----------------------------------------------------- */

/* Here each lane of a vector is a row of its own, and windows and padding are applied on the way in or out. For the
   many short rows of a gather, that is several times as fast as NumPy's transforms with their copies.
   All transforms are orthonormal. root[k] is exp(-2 pi i k / length), or its conjugate for an inverse. */
typedef struct { f8 re, im; } Lanes;
typedef struct { float re, im; } Complex;

INLINE void transpose_four(const float *in, idx in_step, float *out, idx out_step)
{
    f4 row[4], pair[4];
    for (int k = 0; k < 4; k++) row[k] = *(const f4 *)(in + k * in_step);
    for (int k = 0; k < 2; k++) {
        pair[k] = MIX(row[2 * k], row[2 * k + 1], 0, 4, 1, 5);
        pair[k + 2] = MIX(row[2 * k], row[2 * k + 1], 2, 6, 3, 7);
    }
    for (int k = 0; k < 4; k += 2) {
        *(f4 *)(out + k * out_step) = MIX(pair[k], pair[k + 1], 0, 1, 4, 5);
        *(f4 *)(out + (k + 1) * out_step) = MIX(pair[k], pair[k + 1], 2, 3, 6, 7);
    }
}

/* lanes[j][i] = in[i][j] for up to eight rows `step` apart, and zero from j = size up to `padded`. */
INLINE void to_lanes(const float *in, idx rows, idx step, idx size, idx padded, void *lanes)
{
    float *out = lanes;
    idx j = 0;
    for (; rows >= 8 && j + 4 <= size; j += 4)
        for (int i = 0; i < 8; i += 4) transpose_four(in + i * step + j, step, out + 8 * j + i, 8);
    for (; j < size; j++)
        for (int i = 0; i < 8; i++) out[8 * j + i] = i < rows ? in[i * step + j] : 0;
    if (padded > size) memset(out + 8 * size, 0, (padded - size) * sizeof(f8));
}

INLINE void from_lanes(const void *lanes, idx rows, idx step, idx size, float *out)
{
    const float *in = lanes;
    const idx whole = rows >= 8 ? size / 4 * 4 : 0;
    for (int i = 0; i < 8; i += 4)
        for (idx j = 0; j < whole; j += 4) transpose_four(in + 8 * j + i, 8, out + i * step + j, step);
    for (int i = 0; i < 8 && i < rows; i++)
        for (idx j = whole; j < size; j++) out[i * step + j] = in[8 * j + i];
}

#define PLUS(a, b) ((Lanes){(a).re + (b).re, (a).im + (b).im})
#define MINUS(a, b) ((Lanes){(a).re - (b).re, (a).im - (b).im})
#define SCALED(a, s) ((Lanes){(a).re * ALL(s), (a).im * ALL(s)})
#define TIMES_I(a, s) ((Lanes){-(a).im * ALL(s), (a).re * ALL(s)})
#define TIMES(a, w) PLUS(SCALED(a, (w).re), TIMES_I(a, (w).im))
#define PUT(to, value) do { const Lanes put = value; (to).re = put.re, (to).im = put.im; } while (0)

/* One pass of Stockham's transform, of the radix 2, 4 or any odd p, after passes whose radices multiply to `done`. */
INLINE void butterflies(Lanes *restrict x, idx length, idx done, idx p, const Complex *restrict root, Lanes *restrict y)
{
    const idx part = length / p;
    for (idx j = 0; j < part; j += done, y += (p - 1) * done)
        for (idx q = 0; q < done; q++, x++, y++)
            if (p == 2) {
                PUT(y[0], PLUS(x[0], x[part]));
                PUT(y[done], TIMES(MINUS(x[0], x[part]), root[j]));
            } else if (p == 4) {
                const Lanes a = PLUS(x[0], x[2 * part]), b = MINUS(x[0], x[2 * part]), c = PLUS(x[part], x[3 * part]);
                const Lanes d = TIMES_I(MINUS(x[part], x[3 * part]), root[part].im);
                PUT(y[0], PLUS(a, c));
                PUT(y[done], TIMES(PLUS(b, d), root[j]));
                PUT(y[2 * done], TIMES(MINUS(a, c), root[2 * j]));
                PUT(y[3 * done], TIMES(MINUS(b, d), root[3 * j]));
            } else {
                Lanes sum = {x[0].re, x[0].im};
                for (idx l = 1; 2 * l < p; l++) { /* the even and the odd part, in place */
                    const Lanes even = PLUS(x[l * part], x[(p - l) * part]);
                    PUT(x[(p - l) * part], MINUS(x[l * part], x[(p - l) * part]));
                    PUT(x[l * part], even);
                    sum = PLUS(sum, even);
                }
                for (idx k = 1; 2 * k < p; k++) {
                    Lanes even = {x[0].re, x[0].im}, odd = {{0}, {0}};
                    for (idx l = 1, turn = k * part; 2 * l < p; l++, turn += k * part) {
                        const Complex w = root[turn = turn < p * part ? turn : turn - p * part];
                        even = PLUS(even, SCALED(x[l * part], w.re));
                        odd = PLUS(odd, TIMES_I(x[(p - l) * part], w.im));
                    }
                    PUT(y[k * done], TIMES(PLUS(even, odd), root[k * j]));
                    PUT(y[(p - k) * done], TIMES(MINUS(even, odd), root[(p - k) * j]));
                }
                PUT(y[0], sum);
            }
}

/* The transform of x[length], without its scale. It is returned in x or in y, and the other is overwritten. */
LARGE_KERNEL static Lanes *transform(Lanes *x, Lanes *y, idx length, const Complex *root)
{
    for (idx done = 1, p; done < length; done *= p) {
        const idx left = length / done;
        if (left % 4 == 0)
            butterflies(x, length, done, p = 4, root, y);
        else if (left % 2 == 0)
            butterflies(x, length, done, p = 2, root, y);
        else if (left % 3 == 0)
            butterflies(x, length, done, p = 3, root, y);
        else if (left % 5 == 0)
            butterflies(x, length, done, p = 5, root, y);
        else {
            for (p = 7; left % p; p += 2) continue;
            butterflies(x, length, done, p, root, y);
        }
        Lanes *result = y;
        y = x, x = result;
    }
    return x;
}

/* A real row is transformed as `half` complex values. This turns z[half + 1] from that transform into the row's
   spectrum, or back with the inverse's roots. `finer` are the roots of the row's length. */
INLINE void untangle(Lanes *z, idx half, const Complex *finer, float sign)
{
    const float scale = (sign < 0 ? 0.5f : 1) / sqrtf(2 * half);
    for (idx k = 0; 2 * k <= half; k++) {
        const Lanes mirror = {z[half - k].re, -z[half - k].im}, even = SCALED(PLUS(z[k], mirror), scale);
        const Lanes odd = TIMES_I(TIMES(MINUS(z[k], mirror), finer[k]), sign * scale);
        PUT(z[k], PLUS(even, odd));
        z[half - k].re = even.re - odd.re, z[half - k].im = odd.im - even.im;
    }
}

/* Real in[count][size], padded to 2 half samples, to the first values of its spectrum, out[count][kept].
   Work space: 2 half + 2 Lanes. */
KERNEL void real_spectra(const float *in, idx count, idx size, idx half, const Complex *root, const Complex *finer,
                         idx kept, Lanes *work, float *out)
{
    for (idx i = 0; i < count; i += 8) {
        to_lanes(in + i * size, count - i, size, size < 2 * half ? size : 2 * half, 2 * half, work);
        Lanes *z = transform(work, work + half + 1, half, root);
        z[half] = z[0];
        untangle(z, half, finer, -1);
        from_lanes(z, count - i, 2 * kept, 2 * kept, out + 2 * i * kept);
    }
}

/* Its inverse: complex in[count][size], padded or cut to half + 1, to the first samples, out[count][kept]. */
KERNEL void real_samples(const float *in, idx count, idx size, idx half, const Complex *root, const Complex *finer,
                         idx kept, Lanes *work, float *out)
{
    for (idx i = 0; i < count; i += 8) {
        to_lanes(in + 2 * i * size, count - i, 2 * size, 2 * (size <= half ? size : half + 1), 2 * half + 2, work);
        work[0].im = work[half].im = (f8){0};
        untangle(work, half, finer, 1);
        from_lanes(transform(work, work + half + 1, half, root), count - i, kept, kept, out + i * kept);
    }
}

/* The inverse transform of window[j] spectrum[first + j], j < width, for up to eight rows of complex
   spectrum[][size] with zeros beyond its ends. Work space: 2 length Lanes. */
INLINE Lanes *band_of(const float *spectrum, idx rows, idx size, idx first, const float *window, idx width, idx length,
                      const Complex *root, Lanes *work)
{
    const idx from = first < 0 ? -first : 0, stop = size - first < width ? size - first : width;
    const float scale = 1 / sqrtf(length);
    memset(work, 0, (stop > from ? from : length) * sizeof *work);
    if (stop > from)
        to_lanes(spectrum + 2 * (first + from), rows, 2 * size, 2 * (stop - from), 2 * (length - from), work + from);
    for (idx j = from; j < stop; j++) PUT(work[j], SCALED(work[j], scale * window[j]));
    return transform(work, work + length, length, root);
}

/* Complex out[count][bands][length]: band_of for bands that start `hop` frequencies after each other. */
KERNEL void split_bands(const float *spectrum, idx count, idx size, idx first, idx hop, idx bands, const float *window,
                        idx width, idx length, const Complex *root, Lanes *work, float *out)
{
    for (idx i = 0; i < count; i += 8)
        for (idx b = 0; b < bands; b++) {
            const Lanes *z = band_of(spectrum + 2 * i * size, count - i, size, first + b * hop, window, width, length,
                                     root, work);
            from_lanes(z, count - i, 2 * bands * length, 2 * length, out + 2 * (i * bands + b) * length);
        }
}

/* The transpose of split_bands for windows of 2 hop frequencies, the first centred on 0: out[count][bands hop].
   Work space: 5 hop Lanes. */
KERNEL void join_bands(const float *cells, idx count, idx bands, idx hop, const float *window, const Complex *root,
                       Lanes *work, float *out)
{
    const float scale = 1 / sqrtf(2 * hop);
    Lanes *above = work + 4 * hop;
    for (idx i = 0; i < count; i += 8) {
        memset(above, 0, hop * sizeof *above);
        for (idx b = bands - 1; b >= 0; b--) {
            to_lanes(cells + 4 * (i * bands + b) * hop, count - i, 4 * bands * hop, 4 * hop, 0, work);
            Lanes *z = transform(work, work + 2 * hop, 2 * hop, root);
            for (idx j = 0; j < hop; j++) {
                PUT(z[hop + j], PLUS(SCALED(z[hop + j], scale * window[hop + j]), above[j]));
                PUT(above[j], SCALED(z[j], scale * window[j]));
            }
            from_lanes(z + hop, count - i, 2 * bands * hop, 2 * hop, out + 2 * (i * bands + b) * hop);
        }
    }
}

/* The power of band_of as out[count][kept]: summed over each `fine` values, blurred as by `blur`, and then spread
   over `step` values each. Work space: 3 length + 3 half + kept + step Lanes. */
LARGE_KERNEL void envelope(const float *spectrum, idx count, idx size, idx first, const float *window, idx width,
                           idx length, const Complex *root, idx fine, double smoothing, idx half, idx step, idx kept,
                           Lanes *work, float *out)
{
    const idx cells = length / fine;
    f8 *power = (f8 *)(work + 2 * length) + half, *smooth = (f8 *)work, *spread = power + cells + half;
    float *taps = (float *)(spread + kept + step);
    gaussian(smoothing, half, taps);
    for (idx k = 0; k <= half; k++) taps[k] /= step;
    for (idx i = 0; i < count; i += 8) {
        const Lanes *z = band_of(spectrum + 2 * i * size, count - i, size, first, window, width, length, root, work);
        for (idx j = 0; j < cells; j++) {
            f8 sum = {0};
            for (idx k = 0; k < fine; k++, z++) sum += z->re * z->re + z->im * z->im;
            power[j] = sum;
        }
        for (idx k = 1; k <= half; k++) power[-k] = power[0], power[cells - 1 + k] = power[cells - 1];
        convolve((float *)power, 8 * cells, 8, taps, half, (float *)smooth);
        for (idx k = 0; k < step; k++)
            for (idx j = 0; j * step < kept; j++) spread[j * step + k] = smooth[j] + 1e-20f;
        from_lanes(spread, count - i, kept, kept, out + i * kept);
    }
}

/* Complex line[(windows + 1) half][cells] to modes[windows][2 half][cells], the transforms along the line of tapered
   windows that overlap by half; with `back`, the transpose of that. cells is 8 or more.
   Work space: 5 half Lanes. */
KERNEL void line_modes(float *line, float *modes, idx windows, idx half, idx cells, const float *taper, idx back,
                       const Complex *root, Lanes *work)
{
    const float scale = 1 / sqrtf(2 * half);
    Lanes *before = work + 4 * half;
    for (idx next = 0; next < cells; next += 8) {
        const idx c = next + 8 <= cells ? next : cells - 8;
        memset(before, 0, half * sizeof *before);
        for (idx w = 0; w < windows; w++) {
            float *stations = line + 2 * (w * half * cells + c), *own = modes + 2 * (2 * w * half * cells + c);
            for (idx k = 0; k < 2 * half; k++) {
                const float *d = (back ? own : stations) + 2 * k * cells, gain = back ? scale : scale * taper[k];
                const Lanes value = {EVERY_OTHER(d), EVERY_OTHER(d + 1)};
                PUT(work[k], SCALED(value, gain));
            }
            Lanes *z = transform(work, work + 2 * half, 2 * half, root);
            for (idx k = 0; back && k < half; k++) {
                PUT(z[k], PLUS(SCALED(z[k], taper[k]), before[k]));
                PUT(z[half + k], SCALED(z[half + k], taper[half + k]));
                PUT(before[k], z[half + k]);
            }
            for (idx k = 0; k < (back && w < windows - 1 ? half : 2 * half); k++)
                interleave(&z[k].re, &z[k].im, (back ? stations : own) + 2 * k * cells);
        }
    }
}

/* ---- Chains of arithmetic in one pass ------------------------------------------------------------- */

/* out = 0 up to `low`, 1 from `high` on, and a smooth step between. The values have `bytes` each. */
KERNEL void ramp(const void *in, idx bytes, idx count, double low, double high, void *restrict out)
{
#define RAMP(type) \
    for (idx j = 0; j < count; j++) { \
        type step = (((const type *)in)[j] - (type)low) * (type)(1 / (high - low)); \
        step = step < 0 ? 0 : step > 1 ? 1 : step; \
        ((type *)out)[j] = step * step * (3 - 2 * step); \
    }
    if (bytes == 4) RAMP(float) else RAMP(double)
}

/* Complex out = in times a real factor each. */
KERNEL void scaled(const float *restrict in, const float *restrict factor, idx count, float *restrict out)
{
    for (idx j = 0; j < count; j++) out[2 * j] = factor[j] * in[2 * j], out[2 * j + 1] = factor[j] * in[2 * j + 1];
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

/* For complex data[rows][length] = signal + rest, the weighted sums along each row that regress rest on signal:
   sums holds each row's complex sum(weight rest conj(signal)), and then each row's sum(weight |signal|^2). */
KERNEL void regression_sums(const float *data, const float *rest, const float *weight, idx rows, idx length,
                            float *sums)
{
    for (idx row = 0; row < rows; row++, data += 2 * length, rest += 2 * length, weight += length) {
        f8 along = {0}, across = {0}, norm = {0};
        for (idx j = 0; j < length; j += 4) { /* four complex values at once; length is a multiple of 4 */
            const float *r = rest + 2 * j, *w = weight + j;
            f8 e = AT(r), signal = AT(data + 2 * j) - e, turned = {r[1], -r[0], r[3], -r[2], r[5], -r[4], r[7], -r[6]};
            f8 weighted = signal * (f8){w[0], w[0], w[1], w[1], w[2], w[2], w[3], w[3]};
            along += weighted * e, across += weighted * turned, norm += weighted * signal;
        }
        sums[2 * row] = FOLDED(along), sums[2 * row + 1] = FOLDED(across), sums[2 * rows + row] = FOLDED(norm);
    }
}

/* data[rows][length] = signal + rest, all complex. Multiply each row of data by its factor, and keep the signal. */
KERNEL void rescale(float *restrict data, float *restrict rest, const float *factor, idx rows, idx length)
{
    for (idx row = 0; row < rows; row++, data += 2 * length, rest += 2 * length) {
        const float a = factor[2 * row] - 1, b = factor[2 * row + 1];
        for (idx j = 0; j < length; j++) {
            float re = a * data[2 * j] - b * data[2 * j + 1], im = a * data[2 * j + 1] + b * data[2 * j];
            data[2 * j] += re, data[2 * j + 1] += im, rest[2 * j] += re, rest[2 * j + 1] += im;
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
   E, of E times the strongest mode's share, and of E times the sum of w. Work space: (count + 10) cells + 8 values. */
KERNEL void weigh_modes(float *modes, idx windows, idx count, idx bands, idx times, const float *slow,
                        const float *flank, double floor, double low, double high, float *work, double *sums)
{
    const idx cells = bands * times;
    float *restrict common = work, *restrict flat = work + cells, *restrict top = flat + cells;
    float *restrict total = top + cells, *restrict taken = total + cells, *restrict number = taken + cells;
    float *restrict flats = number + cells, *restrict clear = flats + cells, *restrict inverse = clear + cells;
    const float least = (float)low, per_rise = (float)(1 / (high - low)), all = count;
    for (idx window = 0; window < windows; window++, modes += 2 * count * cells) {
        memset(work, 0, 7 * cells * sizeof *work);
        for (idx k = 0; k < count; k++) {
            float *restrict p = inverse + k * cells;
            smooth_power(modes + 2 * k * cells, 0, bands, times, inverse + count * cells, p);
            INDEPENDENT for (idx j = 0; j < cells; j++) {
                float own = p[j] + 1e-25f, weight = 1 - slow[k * cells + j];
                flats[j] += weight, flat[j] += weight * own, total[j] += own, top[j] = own > top[j] ? own : top[j];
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
                    index += AT(taken + j) * (AT(top + j) / AT(total + j));
        sums[0] += TOTAL(energy), sums[1] += TOTAL(index), sums[2] += TOTAL(many);
    }
}

/* ---- Sums over traces ----------------------------------------------------------------------------- */

/* For [outer][length][inner] arrays, the sums along the middle axis of weight values and of weight:
   sums[2][outer][inner], which must start at zero. */
KERNEL void weighted_sums(const float *values, const float *weight, idx outer, idx length, idx inner, float *sums)
{
    for (idx o = 0; o < outer; o++) {
        float *total = sums + o * inner, *count = total + outer * inner;
        for (idx k = 0; k < length; k++, values += inner, weight += inner)
            INDEPENDENT for (idx j = 0; j < inner; j++) total[j] += weight[j] * values[j], count[j] += weight[j];
    }
}

/* energy[i][s] = sum of data[i][j]^2 for edge[i][s] <= j < edge[i][s + 1], in double precision. data has `bytes` to
   a sample. */
KERNEL void span_energy(const void *data, idx bytes, idx count, idx ns, const idx *edge, idx spans, double *energy)
{
    const float *narrow = data;
    const double *wide = data;
    for (idx i = 0; i < count * spans; i++) {
        double sum[16] = {0};
        idx trace = i / spans, j = trace * ns + edge[i + trace], end = trace * ns + edge[i + trace + 1];
        for (; bytes == 4 && j + 16 <= end; j += 16)
            for (int k = 0; k < 16; k++) sum[k] += (double)narrow[j + k] * narrow[j + k];
        for (int k = 0; k < 4; k++) sum[k] += sum[k + 4] + sum[k + 8] + sum[k + 12];
        energy[i] = sum[0] + sum[1] + sum[2] + sum[3];
        for (; j < end; j++) energy[i] += bytes == 4 ? (double)narrow[j] * narrow[j] : wide[j] * wide[j];
    }
}

/* For data[count][ns] in cells of `width` samples, energy[2][count][cells] of each cell's samples less their trace's
   mean, and of the steps between them. Work space: trace[ns + 2 cells][8]. */
KERNEL void cell_energies(const float *data, idx count, idx ns, idx width, f8 *trace, float *energy)
{
    const idx cells = ns / width;
    f8 *plain = trace + ns, *steps = plain + cells;
    for (idx i = 0; i < count; i += 8) {
        f8 mean = {0};
        to_lanes(data + i * ns, count - i, ns, ns, 0, trace);
        for (idx j = 0; j < ns; j++) mean += trace[j] - trace[0];
        mean = trace[0] + mean / (float)ns;
        for (idx c = 0; c < cells; c++) {
            const f8 *own = trace + c * width;
            f8 sum = (own[0] - mean) * (own[0] - mean), rough = {0};
            for (idx j = 1; j < width; j++)
                sum += (own[j] - mean) * (own[j] - mean), rough += (own[j] - own[j - 1]) * (own[j] - own[j - 1]);
            plain[c] = sum, steps[c] = rough;
        }
        from_lanes(plain, count - i, cells, cells, energy + i * cells);
        from_lanes(steps, count - i, cells, cells, energy + (count + i) * cells);
    }
}

/* For each trace and each of some spans (a, b, c) in samples: the mean energy from b to c over that from a to b, or 1
   after silence. ratio[0] is of the trace less its mean, ratio[1] of its second differences; each is [trace][span].
   Eight traces are summed side by side. Work space: trace[ns + spans][8] and total[ns][2][8]. */
KERNEL void onset_ratios(const float *data, idx count, idx ns, const idx *span, idx spans, f8 *restrict trace,
                         double *restrict total, float *ratio)
{
    for (idx i = 0; i < count; i += 8) {
        f8 mean = {0};
        double sum[16] = {0};
        to_lanes(data + i * ns, count - i, ns, ns, 0, trace);
        for (idx j = 0; j < ns / 4 * 4; j += 4) mean += (trace[j] + trace[j + 1]) + (trace[j + 2] + trace[j + 3]);
        mean /= (float)(ns / 4 * 4);
        for (idx j = 2; j < ns; j++) {
            const f8 value = trace[j] - mean, bend = trace[j] - 2 * trace[j - 1] + trace[j - 2];
            const f8 squares[2] = {value * value, bend * bend};
            for (int k = 0; k < 16; k++) total[16 * j + k] = sum[k] += ((const float *)squares)[k];
        }
        for (int kind = 0; kind < 2; kind++) {
            float *rise = (float *)(trace + ns);
            for (idx s = 0; s < spans; s++) {
                const idx *at = span + 3 * s;
                const double *own = total + 8 * kind;
                const double *a = own + 16 * at[0], *b = own + 16 * at[1], *c = own + 16 * at[2];
                const float later = at[2] - at[1], earlier = at[1] - at[0];
                _Pragma("GCC unroll 1") for (int k = 0; k < 8; k++) {
                    float before = (float)(b[k] - a[k]) * later, after = (float)(c[k] - b[k]) * earlier;
                    rise[8 * s + k] = before > 1e-25f ? (after + 1e-25f) / before : 1;
                }
            }
            from_lanes(rise, count - i, spans, spans, ratio + (kind * count + i) * spans);
        }
    }
}

/* ---- Fans of rays --------------------------------------------------------------------------------- */

#define HELD(at, last) ((int32_t)((at) >= last ? last : (at) > 0 ? (at) : 0))

/* The sum of b' A^-1 b over two vectors b = side[size], by Gaussian elimination on the upper triangle of the positive
   definite A = matrix[size][size]. Both are overwritten. */
INLINE double inverse_form(double *matrix, d2 *side, idx size)
{
    d2 sum = {0};
    for (idx k = 0; k < size; k++) {
        const double *pivot = matrix + k * size, inverse = 1 / pivot[k];
        sum += side[k] * side[k] * inverse;
        for (idx i = k + 1; i < size; i++) {
            const double factor = pivot[i] * inverse;
            if (factor == 0) continue;
            INDEPENDENT for (idx j = i; j < size; j++) matrix[i * size + j] -= factor * pivot[j];
            side[i] -= factor * side[k];
        }
    }
    return sum[0] + sum[1];
}

/* Seen from each place, cell j of trace i lies on ray floor(time[j] - distance[place][i]), held within the rays.
   With b the sums of one of pictures[2][count][cells] along the rays, and c the numbers of traces on the rays in one
   cell, the normal equations have A = 1 + sum over the cells of (diag c - c c' / count). out[place] is the energy that
   the fit explains in both pictures, the sum of b' A^-1 b.
   Work space: ray[cells], tally[rays + 1][rays + 8], normal[rays + 2][rays], and counts[cells][rays + 8] of zeros. */
KERNEL void fit_fans(const double *pictures, idx count, idx cells, const float *time, const float *distance, idx places,
                     idx rays, int32_t *restrict ray, float *restrict tally, double *normal, float *restrict counts,
                     double *out)
{
    const idx row = rays + 8;
    const float last = rays - 1;
    d2 *sums = (d2 *)(normal + rays * rays);
    for (idx place = 0; place < places; place++, distance += count) {
        float nearest = distance[0], farthest = distance[0], *total = tally + rays * row;
        memset(sums, 0, rays * sizeof *sums), memset(tally, 0, (rays + 1) * row * sizeof *tally);
        for (idx i = 0; i < count; i++) {
            nearest = distance[i] < nearest ? distance[i] : nearest;
            farthest = distance[i] > farthest ? distance[i] : farthest;
            for (idx j = 0; j < cells; j++) ray[j] = HELD(time[j] - distance[i], last);
            for (idx j = 0; j < cells; j++) {
                const idx own = ray[j];
                sums[own] += (d2){pictures[i * cells + j], pictures[(count + i) * cells + j]};
                counts[j * row + own]++;
            }
        }
        for (idx j = 0; j < cells; j++) { /* single precision is exact for such small whole numbers */
            const idx first = HELD(time[j] - farthest, last), stop = HELD(time[j] - nearest, last) + 1;
            float *c = counts + j * row;
            for (idx a = first; a < stop; a++) {
                if (c[a] == 0) continue;
                total[a] += c[a];
                for (idx b = a / 8 * 8; b < stop; b += 8) AT(tally + a * row + b) += ALL(c[a]) * AT(c + b);
            }
        }
        memset(counts, 0, cells * row * sizeof *counts);
        for (idx a = 0; a < rays; a++) {
            for (idx b = 0; b < rays; b++) normal[a * rays + b] = tally[a * row + b] * (-1.0 / count);
            normal[a * rays + a] += total[a] + 1;
        }
        out[place] = inverse_form(normal, sums, rays);
    }
}

/* ---- Quantiles ------------------------------------------------------------------------------------ */

enum { SETS = 16 }; /* that are sorted side by side */

/* Sort each column of row[count][SETS] by Batcher's merge exchange, whose comparisons do not depend on the values. */
INLINE void sort_columns(float *row, idx count)
{
    idx top = 1;
    while (2 * top < count) top *= 2;
    for (idx run = top; run; run /= 2)
        for (idx limit = top, first = 0, apart = run; apart > 0; apart = limit - run, limit /= 2, first = run)
            for (idx i = first; i < count - apart; i = (((i | run) + 1) & ~run) | first) {
                float *restrict low = row + i * SETS, *restrict high = low + apart * SETS;
                _Pragma("GCC unroll 1") INDEPENDENT for (int s = 0; s < SETS; s++) {
                    const float a = low[s], b = high[s];
                    low[s] = a < b ? a : b, high[s] = a > b ? a : b;
                }
            }
}

/* out[o][set] = of those values[o][at[set][k]] with valid[set][k], the one that has `share` of their number below it,
   rounded down; infinity if there is none. Work space: place[SETS][most] and row[most][SETS]. */
LARGE_KERNEL void quantiles(const float *values, idx outer, idx size, const idx *at, const uint8_t *valid, idx sets,
                            idx most, double share, int32_t *restrict place, float *restrict row, float *out)
{
    for (idx set = 0; set < sets; set += SETS) {
        const idx some = sets - set < SETS ? sets - set : SETS;
        idx count[SETS] = {0}, longest = 1;
        for (idx s = 0; s < some; s++) {
            for (idx k = (set + s) * most; k < (set + s + 1) * most; k++)
                place[s * most + count[s]] = (int32_t)at[k], count[s] += valid[k] != 0;
            longest = count[s] > longest ? count[s] : longest;
        }
        for (idx o = 0; o < outer; o++) {
            for (idx k = 0; k < longest * SETS; k++) row[k] = INFINITY;
            for (idx s = 0; s < some; s++)
                for (idx k = 0; k < count[s]; k++) row[k * SETS + s] = values[o * size + place[s * most + k]];
            sort_columns(row, longest);
            for (idx s = 0; s < some; s++) out[o * sets + set + s] = row[(idx)(count[s] * share) * SETS + s];
        }
    }
}

/* ---- Nearest neighbours --------------------------------------------------------------------------- */

/* For each of `count` points (x, y) in order of x, the `most` nearest others, nearest first. The search runs
   outwards in x, until x alone is farther than the last one found. Work space: far[most]. */
void nearest_points(const double *point, idx count, idx most, double *far, idx *nearest)
{
    for (idx i = 0; i < count; i++, nearest += most) {
        for (idx k = 0; k < most; k++) far[k] = INFINITY, nearest[k] = i;
        for (idx step = 1, open = 1; open; step++) {
            open = 0;
            for (idx j = i - step; j <= i + step; j += 2 * step) {
                if (j < 0 || j >= count) continue;
                double dx = point[2 * j] - point[2 * i], dy = point[2 * j + 1] - point[2 * i + 1];
                double square = dx * dx + dy * dy;
                open |= dx * dx < far[most - 1];
                if (square >= far[most - 1]) continue;
                idx k = most - 1;
                for (; k > 0 && far[k - 1] > square; k--) far[k] = far[k - 1], nearest[k] = nearest[k - 1];
                far[k] = square, nearest[k] = j;
            }
        }
    }
}
