/* The inner loops that NumPy cannot run fast enough. Plain C with GCC/Clang vectors, loaded through ctypes.
   No function allocates or keeps state: the callers own all memory. Each kernels/NAME.h has its
   declarations and callers in NAME.py. */
#include <math.h>
#include <stdint.h>
#include <string.h>

/* One binary for every x86-64: the loader picks the AVX2 clone where the processor has it. A large kernel also
   has a clone for the 32 registers of AVX-512; the other loops are too short to gain from that. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define CLONED
#define KERNEL __attribute__((target_clones("arch=x86-64-v3", "default")))
#define LARGE_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define KERNEL
#define LARGE_KERNEL
#endif
#define INLINE static inline __attribute__((always_inline))
/* Before a loop over so many arrays that the compiler would give up proving that they do not overlap. */
#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif

typedef int64_t idx;
typedef float f8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t i8 __attribute__((vector_size(32), aligned(4), may_alias));
typedef float f4 __attribute__((vector_size(16), aligned(4), may_alias));
typedef int32_t i4 __attribute__((vector_size(16)));
typedef float f2 __attribute__((vector_size(8), aligned(4), may_alias));
typedef double d2 __attribute__((vector_size(16), aligned(8), may_alias));
typedef double d4 __attribute__((vector_size(32), aligned(8), may_alias));

#ifdef __clang__
#define MIX(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MIX(a, b, ...) __builtin_shuffle(a, b, (i4){__VA_ARGS__})
#endif
/* A scalar in all lanes. With registers of four, GCC would put it there through memory, a lane at a time. */
#if defined(CLONED) || defined(__AVX__) || defined(__clang__)
#define ALL(s) (s)
#else
#define ALL(s) ((union { f4 halves[2]; f8 whole; }){{{s, s, s, s}, {s, s, s, s}}}.whole)
#endif
#define EVERY_OTHER(p) {(p)[0], (p)[2], (p)[4], (p)[6], (p)[8], (p)[10], (p)[12], (p)[14]}

/* Store eight complex values. */
INLINE void interleave(const f8 *re, const f8 *im, float *out)
{
    for (int k = 0; k < 8; k += 4) {
        const f4 a = {(*re)[k], (*re)[k + 1], (*re)[k + 2], (*re)[k + 3]};
        const f4 b = {(*im)[k], (*im)[k + 1], (*im)[k + 2], (*im)[k + 3]};
        *(f4 *)(out + 2 * k) = MIX(a, b, 0, 4, 1, 5), *(f4 *)(out + 2 * k + 4) = MIX(a, b, 2, 6, 3, 7);
    }
}

/* One file for each job. They are compiled as one, and each may use those above it. */
#include "kernels/interpolation.h"
#include "kernels/moveout.h"
#include "kernels/coherence.h"
#include "kernels/stacking.h"
#include "kernels/rays.h"
#include "kernels/smoother.h"
#include "kernels/fans.h"
