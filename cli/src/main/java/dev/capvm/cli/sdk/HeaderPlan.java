package dev.capvm.cli.sdk;

import dev.capvm.manifest.UserSchemas;
import dev.capvm.schema.c.CWriter;
import dev.capvm.schema.model.SchemaCompiler;
import dev.capvm.schema.model.SchemaException;
import dev.capvm.schema.model.SchemaFile;
import dev.capvm.schema.model.Schemas;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Works out which headers some schemas need, where each goes, and what it holds.
 *
 * <p>A header includes those of the files whose types it uses, so these are generated too, except
 * for the SDK's. Each lies where the import statement points, as seen from its importer's header.
 * The compiler gives only part of a file that is merely imported, so it is run again with them all.
 */
final class HeaderPlan {
  private static final String SDK_FOLDER = "capvm/";

  private final List<Path> importPaths;
  private final @Nullable Path folder;
  private final List<Path> sources = new ArrayList<>();

  /** The header of each of {@link #sources}. */
  private final List<Path> places = new ArrayList<>();

  private final int named;

  /** A header to write. It is {@code implied} if its schema was only imported. */
  record Header(Path place, String text, boolean implied) {}

  HeaderPlan(List<Path> schemas, List<Path> importPaths, @Nullable Path folder) {
    this.importPaths = importPaths;
    this.folder = folder;
    for (Path schema : schemas) {
      Path source = schema.toAbsolutePath().normalize();
      if (!sources.contains(source)) {
        String name = schema.getFileName() + ".h";
        sources.add(source);
        places.add(folder == null ? schema.resolveSibling(name) : folder.resolve(name));
      }
    }
    named = sources.size();
  }

  /** The schema files that have been compiled so far. */
  List<Path> sources() {
    return sources;
  }

  List<Header> headers() throws SchemaException {
    Schemas schemas = compile();
    while (addImports(schemas)) {
      schemas = compile();
    }
    CWriter.requireDistinctNames(schemas);
    List<SchemaFile> requested = schemas.requestedFiles();
    Map<Long, Path> byId = new HashMap<>();
    for (int i = 0; i < requested.size(); i++) {
      byId.put(requested.get(i).id(), places.get(i));
    }
    Set<Long> needed = needed(schemas);
    Map<Path, Header> headers = new LinkedHashMap<>();
    for (int i = 0; i < requested.size(); i++) {
      if (!needed.contains(requested.get(i).id())) {
        continue;
      }
      Path place = places.get(i);
      String text = CWriter.write(schemas, requested.get(i), other -> include(place, other, byId));
      if (headers.put(absolute(place), new Header(place, text, i >= named)) != null) {
        throw new SchemaException("two schema files would both give " + place + "; rename one");
      }
    }
    return List.copyOf(headers.values());
  }

  private Schemas compile() throws SchemaException {
    Schemas schemas = Schemas.parse(UserSchemas.compile(sources, importPaths));
    if (schemas.requestedFiles().size() != sources.size()) {
      throw new SchemaException("a schema is named twice, through a link; name it once");
    }
    for (Path place : places.subList(named, places.size())) {
      if (place.toString().contains("\"")) {
        throw new SchemaException(
            place + ": C cannot include a file with a quote in its name; rename it");
      }
    }
    return schemas;
  }

  /** The ids of the named files, and of all whose types they use, directly or not. */
  private Set<Long> needed(Schemas schemas) {
    Set<Long> needed = new HashSet<>();
    Deque<SchemaFile> pending = new ArrayDeque<>(schemas.requestedFiles().subList(0, named));
    while (!pending.isEmpty()) {
      SchemaFile file = pending.pop();
      if (!isSdk(file) && needed.add(file.id())) {
        pending.addAll(schemas.imports(file));
      }
    }
    return needed;
  }

  private static boolean isSdk(SchemaFile file) {
    return !file.requested() && file.name().startsWith(SDK_FOLDER);
  }

  /** Adds the needed files that are not yet sources, and returns whether there were any. */
  private boolean addImports(Schemas schemas) {
    Set<Long> missing = needed(schemas);
    Set<Long> present = new HashSet<>();
    schemas.requestedFiles().forEach(file -> present.add(file.id()));
    missing.removeAll(present);
    if (missing.isEmpty()) {
      return false;
    }
    // A type may also come through an alias in a file that is not needed itself.
    return addImports(schemas, present, missing) || addImports(schemas, present, null);
  }

  private boolean addImports(Schemas schemas, Set<Long> present, @Nullable Set<Long> only) {
    List<SchemaFile> requested = schemas.requestedFiles();
    for (int i = 0; i < requested.size(); i++) {
      for (SchemaFile.Import statement : requested.get(i).imports()) {
        Path source =
            SchemaCompiler.resolveImport(sources.get(i), statement.path(), importPaths)
                .orElse(null);
        boolean wanted = only == null || only.contains(statement.id());
        if (source != null && wanted && present.add(statement.id())) {
          sources.add(source);
          places.add(placeOf(statement.path() + ".h", places.get(i)));
        }
      }
    }
    return sources.size() > requested.size();
  }

  private Path placeOf(String path, Path importer) {
    if (path.startsWith("/")) {
      String inside = Path.of(path).normalize().toString().substring(1);
      return folder == null ? places.get(0).resolveSibling(inside) : folder.resolve(inside);
    }
    Path place = importer.resolveSibling(path).normalize();
    // An import may climb above its importer, but nothing is written outside the chosen folder.
    return folder == null || absolute(place).startsWith(absolute(folder))
        ? place
        : folder.resolve(path.replaceAll("(?<![^/])\\.\\./", ""));
  }

  private static String include(Path from, SchemaFile other, Map<Long, Path> places) {
    Path to = places.get(other.id());
    return to == null
        ? other.name() + ".h"
        : Objects.requireNonNull(absolute(from).getParent()).relativize(absolute(to)).toString();
  }

  private static Path absolute(Path path) {
    return path.toAbsolutePath().normalize();
  }
}
