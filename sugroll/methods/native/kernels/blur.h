/* Gaussian smoothing. Part of kernels.c. */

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
