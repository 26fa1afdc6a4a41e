/* Quantiles. Part of kernels.c. */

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
