// The functions of TSan that the tool calls. They are declared weak, so their
// addresses are null in a program without TSan.
#ifndef TMDB_RT_TOOLS_TSAN_INTERFACE_H
#define TMDB_RT_TOOLS_TSAN_INTERFACE_H

#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __tsan_func_entry(uintptr_t ReturnAddress);
[[gnu::weak]] void __tsan_func_exit();
[[gnu::weak]] uint64_t __tsan_testonly_shadow_stack_current_size();
[[gnu::weak]] void __tsan_read_range_pc(uintptr_t Address, size_t Size,
                                        uintptr_t ReturnAddress);
[[gnu::weak]] void __tsan_write_range_pc(uintptr_t Address, size_t Size,
                                         uintptr_t ReturnAddress);
[[gnu::weak]] size_t __sanitizer_get_allocated_size(const void *Object);
[[gnu::weak]] int
__sanitizer_install_malloc_and_free_hooks(void (*)(const void *, size_t),
                                          void (*)(const void *));
}
#pragma GCC visibility pop

#endif
