// Lets the loader refuse a library that was built for another version of the interface.
#include "interface.h"

EXPORT uint32_t spamm_interface_version(void) { return INTERFACE_VERSION; }
