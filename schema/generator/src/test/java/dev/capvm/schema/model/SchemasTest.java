package dev.capvm.schema.model;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class SchemasTest {
  private static final Path SINK =
      Path.of(System.getProperty("capvm.root"), "schema/generator/src/test/capnp/sink.capnp");

  private static byte[] request;
  private static Schemas schemas;

  @BeforeAll
  static void compile() throws SchemaException {
    request = SchemaCompiler.compile(List.of(SINK), List.of());
    schemas = Schemas.parse(request);
  }

  private static StructDecl struct(String name) {
    return (StructDecl) schemas.find(name).orElseThrow();
  }

  @Test
  void filesAreNamedWithoutTheirDirectoryAndKnowTheirImports() {
    assertThat(schemas.requestedFiles()).extracting(SchemaFile::name).containsExactly("sink.capnp");
    SchemaFile sink = schemas.files().get(0);
    assertThat(sink.doc()).isEqualTo("Every feature that the generator supports.");
    assertThat(schemas.imports(sink)).extracting(SchemaFile::name).containsExactly("shapes.capnp");
  }

  @Test
  void parameterListsBecomeStructsNamedAfterTheirMethod() {
    InterfaceDecl store = (InterfaceDecl) schemas.find("Store").orElseThrow();
    assertThat(store.methods().get(0).doc()).isEqualTo("Stores a value.");
    assertThat(store.methods())
        .extracting(method -> schemas.struct(method.paramsId()).name().qualified())
        .containsExactly("Store.PutParams", "Store.GetParams", "Store.OpenChildParams", "Point");
  }

  @Test
  void unionMembersAreIndexedByDiscriminant() {
    List<Field> members = struct("Shape").union().orElseThrow().members();
    assertThat(members)
        .extracting(Field::name)
        .containsExactly("nothing", "radius", "label", "rectangle", "corner");
    assertThat(members.get(3).doc()).isEqualTo("A group inside a union.");
  }

  @Test
  void defaultsKeepTheirBitsAndPointersWithoutOneAreNull() {
    assertThat(struct("Defaults").slots().get(1).defaultValue())
        .isEqualTo(new Literal.Bits(-123 & 0xff));
    assertThat(struct("Defaults").slots().get(12).defaultValue())
        .isEqualTo(new Literal.Blob(Bytes.copyOf(StandardCharsets.UTF_8.encode("bar"))));
    assertThat(struct("Sink").slots())
        .filteredOn(slot -> slot.type().isPointer())
        .extracting(Field.Slot::defaultValue)
        .containsOnly(new Literal.Null());
  }

  @Test
  void ancestorsComeOnceEachAndNearestFirst(@TempDir Path dir) throws Exception {
    Path file =
        Files.writeString(
            dir.resolve("family.capnp"),
            """
            @0xe7b2f4c6a1d09c36;
            interface Top {} interface Left extends(Top) {} interface Right extends(Top) {}
            interface Bottom extends(Left, Right) {}
            """);
    Schemas family = Schemas.parse(SchemaCompiler.compile(List.of(file), List.of()));
    assertThat(family.ancestors((InterfaceDecl) family.find("Bottom").orElseThrow()))
        .extracting(iface -> iface.name().simple())
        .containsExactly("Left", "Right", "Top");
  }

  @Test
  void aSyntaxErrorCarriesTheCompilersMessage(@TempDir Path dir) throws IOException {
    Path file =
        Files.writeString(dir.resolve("bad.capnp"), "@0xe7b2f4c6a1d09c36;\nconst a :Nope = 1;");
    assertThatThrownBy(() -> SchemaCompiler.compile(List.of(file), List.of()))
        .isInstanceOf(SchemaException.class)
        .hasMessageContainingAll("bad.capnp:2:10", "Nope");
  }

  @Test
  void anImportMayClimbOutOfItsDirectoryOrSearchTheImportPaths(@TempDir Path dir) throws Exception {
    Files.writeString(dir.resolve("up.capnp"), "@0xe7b2f4c6a1d09c36; struct Up {}");
    Path file =
        Files.writeString(
            Files.createDirectory(dir.resolve("sub")).resolve("a.capnp"),
            """
        @0xe7b2f4c6a1d09c37;
        struct A { up @0 :import "../up.capnp".Up; at @1 :import "/shapes.capnp".Point; }
        """);
    byte[] compiled = SchemaCompiler.compile(List.of(file), List.of(SINK.getParent()));
    assertThat(Schemas.parse(compiled).files())
        .extracting(SchemaFile::name)
        .containsExactlyInAnyOrder("sub/a.capnp", "up.capnp", "shapes.capnp");
  }

  @Test
  void aMissingCompilerIsNamedWithItsPackage(@TempDir Path dir) {
    String absent = dir.resolve("capnp").toString();
    assertThatThrownBy(() -> SchemaCompiler.compile(absent, List.of(SINK), List.of()))
        .isInstanceOf(SchemaException.class)
        .hasMessageContaining("apt install capnproto");
  }

  @Test
  void aTruncatedRequestIsRefused() {
    for (int length = 0; length < request.length; length += 61) {
      byte[] part = Arrays.copyOf(request, length);
      assertThatThrownBy(() -> Schemas.parse(part)).isInstanceOf(SchemaException.class);
    }
  }

  @Test
  void aDamagedRequestGivesASoundModelOrASchemaException() {
    Random random = new Random(1);
    int refused = 0;
    for (int round = 0; round < 3000; round++) {
      byte[] damaged = request.clone();
      for (int i = random.nextInt(4); i >= 0; i--) {
        damaged[random.nextInt(damaged.length)] ^= (byte) (1 << random.nextInt(8));
      }
      try {
        assertSound(Schemas.parse(damaged));
      } catch (SchemaException e) {
        refused++;
      }
    }
    assertThat(refused).isBetween(300, 2700);
  }

  private static void assertSound(Schemas model) {
    for (Declaration declaration : model.files().get(0).allDeclarations()) {
      if (declaration instanceof StructDecl struct) {
        for (Field.Slot slot : struct.slots()) {
          if (slot.type().innermost() instanceof Type.StructRef ref) {
            assertThat(model.struct(ref.id()).id()).isEqualTo(ref.id());
          }
        }
      }
    }
  }
}
