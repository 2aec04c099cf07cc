// A register machine runs a random program: one indirect jump for every few instructions.
#include "workloads.h"

enum { REGISTERS = 16, LENGTH = 1024 };
enum { ADD, SUBTRACT, MULTIPLY, XOR, ROTATE, CONSTANT, SKIP_IF_ODD, SKIP_IF_LESS, OPCODES };

static struct { uint8_t opcode, target, source; } program[LENGTH];

static void run_program(uint64_t registers[static REGISTERS]) {
  for (int at = 0; at < LENGTH; at++) {
    uint64_t *target = &registers[program[at].target], source = registers[program[at].source];
    switch (program[at].opcode) {
      case ADD:
        *target += source;
        break;
      case SUBTRACT:
        *target -= source >> 1;
        break;
      case MULTIPLY:
        *target *= source | 1;
        break;
      case XOR:
        *target ^= source >> 7;
        break;
      case ROTATE:
        *target = *target << 9 | *target >> 55;
        break;
      case CONSTANT:
        *target += (uint64_t)at;
        break;
      case SKIP_IF_ODD:
        at += source & 1;
        break;
      case SKIP_IF_LESS:
        at += *target < source;
        break;
    }
  }
}

uint64_t interpret(uint64_t rounds) {
  uint64_t random = 1, checksum = 0, registers[REGISTERS];
  for (int i = 0; i < REGISTERS; i++) registers[i] = next_random(&random);
  for (int i = 0; i < LENGTH; i++) {
    program[i].opcode = next_random(&random) % OPCODES;
    program[i].target = next_random(&random) % REGISTERS;
    program[i].source = next_random(&random) % REGISTERS;
  }
  while (rounds--) {
    run_program(registers);
    checksum = fold(checksum, registers[rounds % REGISTERS]);
  }
  return checksum;
}
