/* Fourier transforms of eight rows at once. Part of kernels.c. */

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

/* Complex line[(windows + 1) half][cells] to modes[windows][2 half][cells], the transforms along the line of tapered
   windows that overlap by half; with `back`, the transpose of that. cells is 8 or more.
   Work space: 5 half Lanes. */
KERNEL static void line_modes(float *line, float *modes, idx windows, idx half, idx cells, const float *taper, idx back,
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

/* Its two directions, each of which only reads one of the arrays. */
void to_modes(const float *line, idx windows, idx half, idx cells, const float *taper, const Complex *root, Lanes *work,
              float *modes)
{
    line_modes((float *)line, modes, windows, half, cells, taper, 0, root, work);
}

void from_modes(const float *modes, idx windows, idx half, idx cells, const float *taper, const Complex *root,
                Lanes *work, float *line)
{
    line_modes(line, (float *)modes, windows, half, cells, taper, 1, root, work);
}
