/* Smoothing across traces. Part of kernels.c. */

enum { PARTS = 2, K = 2 * PARTS }; /* two smooth components, each with a state of two */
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
   Model:    d[i] = z x[i] + e[i],  var e[i] = noise[i];   x[i] = A[i] x[i-1] + q[i],  var q[i] = power Q[i].
   The state x holds each component's value and its value plus slope, and z adds up the values. A and Q are in
   steps[band][trace][part]; power is [part][band][time].
   Forwards, the Kalman filter:  v = d - z x,  F = z S z' + noise,  K = S z' / F,  x += K v,  S -= K F K'.
   Backwards, the disturbance smoother of de Jong and Koopman:  u = v / F - K' r,  D = 1 / F + K' N K.
   Out: the `residual` e = noise u, and its posterior `variance` = noise - noise^2 D. For each component,
   `observed` = r' Q r and `expected` = trace(N Q), summed over the traces; the likelihood is greatest where the two
   agree, so their ratio corrects its power.
   Each cell is scaled to a total power of 1, and its noise variance kept within 1e-4 and 1e8 of that, which single
   precision can carry. Work space: saved[count][K + 4][8]. */
LARGE_KERNEL void smooth_across(const float *data, const float *noise, const float *power, const Step *steps, idx count,
                                idx bands, idx times, float *saved, float *residual, float *variance, float *observed,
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
            f8 *keep = (f8 *)saved + i * (K + 4), M[K], w = AT(noise + i * cells + c) * per_power;
            f8 er = EVERY_OTHER(d), ei = EVERY_OTHER(d + 1);
            /* The processor does not foresee steps of a whole trace. */
            __builtin_prefetch(d + 31), __builtin_prefetch(noise + i * cells + c + 15);
            __builtin_prefetch(residual + 2 * (i * cells + c) + 15), __builtin_prefetch(variance + i * cells + c + 7);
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
            f8 re = w * size * ur, im = w * size * ui, posterior = w * (1 - w * D) * total;
            interleave(&re, &im, residual + 2 * (i * cells + c));
            AT(variance + i * cells + c) = LARGER(posterior, zero);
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
