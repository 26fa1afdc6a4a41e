/* Nearest neighbours. Part of kernels.c. */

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
