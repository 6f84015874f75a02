// Masked loads and stores, gathers and scatters touch only the lanes that are
// on, and are undone. A block that may cancel keeps none of their instructions,
// so this runs on any processor once the target's features are gone.
// REQUIRES: x86_64
// DEFINE: %{level} = -O0
// DEFINE: %{run} = %tmdb_cc %{level} -mavx512vl -mavx512bw -mavx512vbmi2 -S -emit-llvm %s -o - \
// DEFINE:   | sed -E 's/"target-features"="[^"]*"//' | opt -passes='internalize,globaldce' \
// DEFINE:       -internalize-public-api-list=main -o %t.bc && \
// DEFINE:   llc -relocation-model=pic -filetype=obj %t.bc -o %t.o && \
// DEFINE:   %tmdb_cc %t.o -o %t && %each_variant --main %t
// RUN: %{run}
// REDEFINE: %{level} = -O2
// RUN: %{run}
#include "Harness.h"

#include <immintrin.h>
#include <sys/mman.h>

/// The last eight numbers before a page that cannot be touched.
static int *Edge;

#define SAME(Vector, ...)                                                      \
  do {                                                                         \
    const int Wanted[sizeof(Vector) / sizeof(int)] = {__VA_ARGS__};            \
    const __typeof__(Vector) Got = Vector;                                     \
    EXPECT(memcmp(&Got, Wanted, sizeof(Wanted)) == 0);                         \
  } while (0)

#define HOLDS(...) SAME(_mm256_loadu_si256((__m256i *)Edge), __VA_ARGS__)

#define UNDONE(...)                                                            \
  __transaction_atomic {                                                       \
    __VA_ARGS__;                                                               \
    __transaction_cancel;                                                      \
  }                                                                            \
  HOLDS(10, 11, 12, 13, 14, 15, 16, 17)

int main(void) {
  enum { Page = 4096 };
  char *Pages = mmap(NULL, 2 * Page, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  EXPECT(mprotect(Pages, Page, PROT_READ | PROT_WRITE) == 0);
  Edge = (int *)(Pages + Page) - 8;
  for (int I = 0; I != 8; ++I)
    Edge[I] = 10 + I;

  const __m128i Mask = _mm_setr_epi32(-1, 1, -5, 0);
  const __m128i Values = _mm_setr_epi32(1, -2, 300, 4);
  const __m128i Indices = _mm_setr_epi32(7, 8, 2, 9);
  const __m128i LongIndices = _mm_set_epi64x(-1, 1);

  UNDONE(SAME(_mm_maskload_epi32(Edge + 5, Mask), 15, 0, 17, 0));
  UNDONE(SAME(_mm_maskload_ps((float *)Edge + 5, Mask), 15, 0, 17, 0));
  UNDONE(SAME(_mm_lddqu_si128((__m128i *)(Edge + 1)), 11, 12, 13, 14));
  UNDONE(SAME(_mm512_maskz_loadu_epi32(0x82, Edge), 0, 11, 0, 0, 0, 0, 0, 17));
  UNDONE(SAME(_mm_maskz_expandloadu_epi32(0xa, Edge + 6), 0, 16, 0, 17));

  UNDONE(SAME(_mm_mask_i32gather_epi32(Values, Edge, Indices, Mask, 4), //
              17, -2, 12, 4));
  UNDONE(SAME(_mm_mask_i32gather_ps((__m128)Values, (float *)Edge, Indices,
                                    (__m128)Mask, 4),
              17, -2, 12, 4));
  UNDONE(SAME(_mm_i64gather_epi32(Edge + 2, LongIndices, 8), 14, 10, 0, 0));
  UNDONE(SAME(_mm_i32gather_epi64((long long *)Edge, Values - Values, 8), //
              10, 11, 10, 11));
  UNDONE(SAME(_mm_mmask_i32gather_epi32(Values, 5, Indices, Edge, 4), //
              17, -2, 12, 4));

  UNDONE(_mm_maskstore_epi32(Edge + 5, Mask, Values);
         HOLDS(10, 11, 12, 13, 14, 1, 16, 300));
  UNDONE(_mm_maskmoveu_si128(Values, Mask, (char *)(Edge + 5));
         HOLDS(10, 11, 12, 13, 14, 1, 16, 300));
  UNDONE(_mm_mask_compressstoreu_epi32(Edge + 6, 0xa, Values);
         HOLDS(10, 11, 12, 13, 14, 15, -2, 4));
  UNDONE(_mm_mask_i32scatter_epi32(Edge, 5, Indices, Values, 4);
         HOLDS(10, 11, 300, 13, 14, 15, 16, 1));
  UNDONE(_mm_i64scatter_epi32(Edge + 2, LongIndices, Values, 4);
         HOLDS(10, -2, 12, 1, 14, 15, 16, 17));
  UNDONE(_mm_mask_cvtepi32_storeu_epi8(Edge, 7, Values);
         _mm_mask_cvtsepi32_storeu_epi8(Edge + 1, 7, Values);
         _mm_mask_cvtusepi32_storeu_epi8(Edge + 2, 7, Values);
         _mm_mask_cvtepi32_storeu_epi16(Edge + 7, 1, Values);
         HOLDS(0x2cfe01, 0x7ffe01, 0xffff01, 13, 14, 15, 16, 1));
  UNDONE(_mm_stream_si128((__m128i *)Edge, Values); _mm_sfence(); _mm_pause();
         HOLDS(1, -2, 300, 4, 14, 15, 16, 17));
}
