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
   a sample. The rows of edge are `step` apart, so 0 gives all traces the same. */
INLINE void span_energy(const void *data, idx bytes, idx count, idx ns, const idx *edge, idx step, idx spans,
                        double *energy)
{
    const float *narrow = data;
    const double *wide = data;
    for (idx i = 0; i < count * spans; i++) {
        double sum[16] = {0};
        const idx trace = i / spans, *own = edge + trace * step + i % spans;
        const idx end = trace * ns + (own[1] < ns ? own[1] : ns);
        idx j = trace * ns + (own[0] > 0 ? own[0] < ns ? own[0] : ns : 0);
        for (; bytes == 4 && j + 16 <= end; j += 16)
            for (int k = 0; k < 16; k++) sum[k] += (double)narrow[j + k] * narrow[j + k];
        for (int k = 0; k < 4; k++) sum[k] += sum[k + 4] + sum[k + 8] + sum[k + 12];
        energy[i] = sum[0] + sum[1] + sum[2] + sum[3];
        for (; j < end; j++) energy[i] += bytes == 4 ? (double)narrow[j] * narrow[j] : wide[j] * wide[j];
    }
}

KERNEL void span_energy_single(const float *data, idx count, idx ns, const idx *edge, idx step, idx spans, double *out)
{
    span_energy(data, sizeof *data, count, ns, edge, step, spans, out);
}

KERNEL void span_energy_double(const double *data, idx count, idx ns, const idx *edge, idx step, idx spans, double *out)
{
    span_energy(data, sizeof *data, count, ns, edge, step, spans, out);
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
