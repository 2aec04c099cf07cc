package dev.capvm.inspect.report;

import com.github.icedland.iced.x86.CpuidFeature;
import com.github.icedland.iced.x86.Instruction;
import java.util.Arrays;
import java.util.Map;
import java.util.Optional;

/** Knows which compiler flag lets gcc emit an instruction that baseline x86-64 lacks. */
final class InstructionSets {
  private static final Map<Integer, String> FLAGS =
      Map.ofEntries(
          Map.entry(CpuidFeature.POPCNT, "-mpopcnt"),
          Map.entry(CpuidFeature.SSE3, "-msse3"),
          Map.entry(CpuidFeature.SSSE3, "-mssse3"),
          Map.entry(CpuidFeature.SSE4_1, "-msse4.1"),
          Map.entry(CpuidFeature.SSE4_2, "-msse4.2"),
          Map.entry(CpuidFeature.AVX, "-mavx"),
          Map.entry(CpuidFeature.AVX2, "-mavx2"),
          Map.entry(CpuidFeature.AVX512F, "-mavx512f"),
          Map.entry(CpuidFeature.AVX512VL, "-mavx512vl"),
          Map.entry(CpuidFeature.FMA, "-mfma"),
          Map.entry(CpuidFeature.F16C, "-mf16c"),
          Map.entry(CpuidFeature.BMI1, "-mbmi"),
          Map.entry(CpuidFeature.BMI2, "-mbmi2"),
          Map.entry(CpuidFeature.LZCNT, "-mlzcnt"),
          Map.entry(CpuidFeature.MOVBE, "-mmovbe"),
          Map.entry(CpuidFeature.AES, "-maes"),
          Map.entry(CpuidFeature.SHA, "-msha"),
          Map.entry(CpuidFeature.RDRAND, "-mrdrnd"),
          Map.entry(CpuidFeature.PCLMULQDQ, "-mpclmul"));

  private InstructionSets() {}

  static Optional<String> flagFor(Instruction instruction) {
    return Arrays.stream(instruction.getCpuidFeatures())
        .filter(FLAGS::containsKey)
        .mapToObj(FLAGS::get)
        .findFirst();
  }
}
