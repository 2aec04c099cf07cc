// What becomes of a fault or an interrupt.
#ifndef LAYER_FAULTS_H
#define LAYER_FAULTS_H

#include <capvm/capvm.h>

void fault_entry(void);
_Noreturn void handle_fault(cap_fault *registers);

#endif
