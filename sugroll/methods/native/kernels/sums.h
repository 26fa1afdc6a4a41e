/* Sums over traces. Part of kernels.c. */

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
INLINE void span_energy(const void *data, idx bytes, idx count, idx ns, const idx *edge, idx spans, double *energy)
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

KERNEL void span_energy_single(const float *data, idx count, idx ns, const idx *edge, idx spans, double *energy)
{
    span_energy(data, sizeof *data, count, ns, edge, spans, energy);
}

KERNEL void span_energy_double(const double *data, idx count, idx ns, const idx *edge, idx spans, double *energy)
{
    span_energy(data, sizeof *data, count, ns, edge, spans, energy);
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
