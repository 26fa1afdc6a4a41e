/* Stacking along hyperbolas. Part of kernels.c. */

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
