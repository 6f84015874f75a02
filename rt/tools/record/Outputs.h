// What the program writes. A replay repeats what went to standard output and
// standard error, and nothing else.
#ifndef TMDB_RT_TOOLS_RECORD_OUTPUTS_H
#define TMDB_RT_TOOLS_RECORD_OUTPUTS_H

#include "tools/record/Log.h"

#include <sys/uio.h>

namespace tmdb::record {

/// Where a descriptor leads, as the number that this had when the process
/// started. Events store it.
enum Destination : uint8_t { Elsewhere, StandardOutput, StandardError };

Destination destinationOf(int Descriptor);
Destination destinationNamed(const char *Path);
void setDestination(int Descriptor, Destination Now);

/// Of the first Size bytes. Never 0. Events store it.
uint32_t hashText(std::span<const iovec> Text, size_t Size);

/// Real writes Text to Descriptor. A replay does not call it.
long captureWrite(const char *Name, int Descriptor, std::span<const iovec> Text,
                  FunctionRef<long()> Real);

/// How often the thread has emptied a stream's buffer.
inline constinit thread_local unsigned StreamWrites = 0;

/// Part of hookOutputs.
void hookStreamCalls();

} // namespace tmdb::record

#endif
