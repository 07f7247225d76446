// The numbers of BP's messages, as the host has chosen them.
#include "message.cuh"

#if WIDE
typedef Wide Number;
#else
typedef Plain Number;
#endif
typedef Message<Number> Eta;
