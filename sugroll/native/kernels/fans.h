/* Fans of rays. Part of kernels.c. */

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
