// Whatever the library allocates in a block, a cancel frees.
// RUN: %check_modes

#include "Harness.h"
#include <errno.h>
#include <malloc.h>
#include <stdint.h>

// The C library maps a block of this size alone, so those in use can be
// counted.
enum { Large = 1 << 18 };

char *Text, *Copies[3];
void *Aligned[3];
size_t TooMuch = SIZE_MAX / 2;

PURE static size_t liveBlocks(void) { return mallinfo2().hblks; }

static void allocateAll(void) {
  Aligned[0] = aligned_alloc(256, Large);
  Aligned[1] = memalign(256, Large);
  EXPECT(posix_memalign(&Aligned[2], 256, Large) == 0);
  Copies[0] = strdup(Text);
  EXPECT(asprintf(&Copies[1], "%s", Text) == Large - 1);
  EXPECT(sscanf(Text, "%ms", &Copies[2]) == 1);
}

int main(void) {
  mallopt(M_MMAP_THRESHOLD, Large);
  mallopt(M_TOP_PAD, 0);
  char *const Old = Text = strdup("old");

  __transaction_atomic {
    Text = realloc(Text, Large);
    EXPECT(!strcmp(Text, "old") && malloc_usable_size(Text) >= Large);
    strcpy(Text, "new");
    __transaction_cancel;
  }
  EXPECT(Text == Old && !strcmp(Text, "old") && liveBlocks() == 0);

  __transaction_atomic { Text = reallocarray(Text, Large / 2, 2); }
  EXPECT(!strcmp(Text, "old") && liveBlocks() == 1);

  // An object that stays where it is must still be restored.
  __transaction_atomic {
    char *Same = realloc(Text, Large - 1);
    Same[0] = 'x';
    Text = Same;
    EXPECT(liveBlocks() == 1);
    __transaction_cancel;
  }
  EXPECT(!strcmp(Text, "old"));

  errno = 0;
  __transaction_atomic {
    Copies[0] = reallocarray(Text, TooMuch, 4);
    EXPECT(!Copies[0] && errno == ENOMEM);
    EXPECT(posix_memalign(&Aligned[0], 3, 8) == EINVAL && !Aligned[0]);
    __transaction_cancel;
  }
  EXPECT(errno == 0 && liveBlocks() == 1);

  memset(Text, 'x', Large - 1);
  Text[Large - 1] = 0;
  __transaction_atomic {
    allocateAll();
    __transaction_cancel;
  }
  EXPECT(liveBlocks() == 1 && !Aligned[2] && !Copies[1] && !Copies[2]);

  __transaction_atomic { allocateAll(); }
  for (int I = 0; I < 3; ++I) {
    EXPECT((uintptr_t)Aligned[I] % 256 == 0 && !strcmp(Copies[I], Text));
    free(Aligned[I]);
    free(Copies[I]);
  }
  __transaction_atomic { Text = realloc(Text, 0); }
  EXPECT(!Text && liveBlocks() == 0);
}
