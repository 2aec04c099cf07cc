package dev.capvm;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final JavaClasses CLASSES =
      new ClassFileImporter()
          .withImportOption(new ImportOption.DoNotIncludeTests())
          .importPackages("dev.capvm");

  @Test
  void dependenciesRunOneWay() {
    forbid("dev.capvm.debugger..", "dev.capvm.cli..", "dev.capvm.api..");
    forbid("dev.capvm.kernel..", "dev.capvm.cli..", "dev.capvm.debugger..");
    forbid("dev.capvm.machine..", "dev.capvm.kernel..", "dev.capvm.schema..");
    forbid("dev.capvm.schema..", "dev.capvm.kernel..", "dev.capvm.machine..");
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
        .allowEmptyShould(true)
        .check(CLASSES);
  }

  @Test
  void thereIsNoStaticState() {
    fields().that().areStatic().should().beFinal().allowEmptyShould(true).check(CLASSES);
  }

  private static void forbid(String from, String... to) {
    noClasses()
        .that()
        .resideInAPackage(from)
        .should()
        .dependOnClassesThat()
        .resideInAnyPackage(to)
        .allowEmptyShould(true)
        .check(CLASSES);
  }
}
