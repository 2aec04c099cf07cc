package dev.capvm.tests;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import static org.assertj.core.api.Assertions.assertThat;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.capvm");

  /** Every part of capvm, and the other parts that it may use. */
  private static final Map<String, List<String>> MAY_USE =
      """
      schema
      machine
      kernel    schema machine
      common    schema machine kernel
      manifest  schema machine kernel common
      inspect   schema machine kernel common
      replay    schema machine kernel common manifest inspect
      debugger  schema machine kernel common manifest inspect replay
      view      schema machine kernel common inspect replay
      cli       schema machine kernel common manifest inspect replay debugger view
      api       schema machine kernel common manifest inspect replay cli
      """
          .lines()
          .map(line -> List.of(line.split(" +")))
          .collect(
              Collectors.toMap(words -> words.get(0), words -> words.subList(1, words.size())));

  /** Without this, a rule about a renamed or a new part would hold for want of classes. */
  @Test
  void everyClassBelongsToAKnownPartAndEveryPartHasClasses() {
    assertThat(CLASSES.stream().map(type -> type.getPackageName().split("\\.", -1)[2]).distinct())
        .containsExactlyInAnyOrderElementsOf(MAY_USE.keySet());
  }

  @Test
  void dependenciesRunOneWay() {
    MAY_USE.forEach(
        (part, allowed) ->
            MAY_USE.keySet().stream()
                .filter(other -> !other.equals(part) && !allowed.contains(other))
                .forEach(other -> forbid("dev.capvm." + part + "..", "dev.capvm." + other + "..")));
  }

  @Test
  void packagesHaveNoCycles() {
    slices().matching("dev.capvm.(**)").should().beFreeOfCycles().check(CLASSES);
  }

  @Test
  void kernelKnowsNoFileSocketOrHostClock() {
    forbid("dev.capvm.kernel..", "java.nio.file..", "java.net..", "java.time..");
    noClasses()
        .that()
        .resideInAPackage("dev.capvm.kernel..")
        .should()
        .callMethod(System.class, "nanoTime")
        .orShould()
        .callMethod(System.class, "currentTimeMillis")
        .orShould()
        .accessField(System.class, "out")
        .orShould()
        .accessField(System.class, "err")
        .check(CLASSES);
  }

  @Test
  void thereIsNoStaticState() {
    fields().that().areStatic().should().beFinal().check(CLASSES);
  }

  private static void forbid(String from, String... to) {
    noClasses()
        .that()
        .resideInAPackage(from)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(to)
        .check(CLASSES);
  }
}
