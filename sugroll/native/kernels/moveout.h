/* Moveout correction. Part of kernels.c. */

/* position[i][j] = sqrt(t0^2 + (lag[i] scale[j])^2) - first, with t0 = first + j; all times are in samples.
   Where its slope against j falls under `least`, the slope rises again to 1, so that the map can be undone. */
KERNEL void moveout_map(const float *lag, idx count, const float *scale, idx ns, double first, double least,
                        float *position)
{
    for (idx i = 0; i < count; i++, position += ns) {
        for (int32_t j = 0; j < (int32_t)ns; j++) {
            float t0 = (float)first + j > 0 ? (float)first + j : 0;
            position[j] = sqrtf(t0 * t0 + (lag[i] * scale[j]) * (lag[i] * scale[j])) - (float)first;
        }
        idx last = ns - 1; /* from here on, the slope is over `least` */
        while (last > 0 && position[last] - position[last - 1] >= (float)least) last--;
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
