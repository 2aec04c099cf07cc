package dev.capvm.view.layout;

import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toList;

import dev.capvm.view.timeline.Holding;
import dev.capvm.view.timeline.ProcessHistory;
import dev.capvm.view.timeline.Target;
import dev.capvm.view.timeline.Timeline;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Sorts a run's processes and objects into boxes and rows, and its capabilities into arrows. */
final class Folding {
  /** The most boxes and rows that are worth offering unfolded. */
  static final int MAX_UNFOLDED = 250;

  /** From this many on, like things are drawn as one. */
  private static final int MANY = 5;

  /** Past these, the rest share one box or one row, however unlike they are. */
  private static final int MAX_BOXES = 300;

  private static final int MAX_ROWS = 24;

  private record Place(Box box, int row) {}

  private record Ends(Box from, Place to) {}

  private final Drawing.Switches switches;
  private final List<Box> boxes = new ArrayList<>();
  private final Map<ProcessHistory, Box> boxOf = new HashMap<>();
  private final Map<Target, Place> placeOf = new HashMap<>();

  private Folding(Drawing.Switches switches) {
    this.switches = switches;
  }

  static Drawing draw(Timeline timeline, Drawing.Switches switches) {
    Folding folding = new Folding(switches);
    folding.addProcesses(timeline.involvedProcesses());
    List<Holding> holdings =
        timeline.holdings().stream()
            .filter(one -> folding.boxOf.containsKey(one.holder()))
            .toList();
    folding.addTargets(holdings.stream().map(Holding::target).distinct().toList());
    return new Drawing(switches, folding.boxes, folding.arrows(holdings));
  }

  private void addProcesses(List<ProcessHistory> all) {
    List<ProcessHistory> shown =
        all.stream()
            .filter(process -> switches.showsInit() || !process.isInit() || all.size() == 1)
            .toList();
    for (List<ProcessHistory> group : fold(shown, process -> stem(process.name()), MAX_BOXES)) {
      Box box = new Box(titleOf(group, ProcessHistory::name));
      box.processes.addAll(group);
      group.forEach(process -> boxOf.put(process, box));
      boxes.add(box);
    }
  }

  private void addTargets(List<Target> targets) {
    List<Target> apart = new ArrayList<>();
    Map<Box, List<Target>> served = new LinkedHashMap<>();
    for (Target target : targets) {
      Box home = homeOf(target);
      if (target.kind() == Target.Kind.PROCESS && home != null) {
        placeOf.put(target, new Place(home, -1));
      } else if (target.kind() == Target.Kind.SERVED && home != null) {
        served.computeIfAbsent(home, box -> new ArrayList<>()).add(target);
      } else if (target.kind() != Target.Kind.BOUND
          && target.kind() != Target.Kind.PROMISE
          && (target.kind() != Target.Kind.CONSOLE || switches.showsConsole())) {
        apart.add(target);
      }
    }
    served.forEach(this::addRows);
    for (List<Target> group : fold(apart, target -> stem(target.label()), MAX_BOXES)) {
      Box box = new Box(titleOf(group, Target::label));
      box.kernelObjects.addAll(group);
      group.forEach(target -> placeOf.put(target, new Place(box, -1)));
      boxes.add(box);
    }
  }

  private void addRows(Box box, List<Target> targets) {
    for (List<Target> group : fold(targets, Target::label, MAX_ROWS)) {
      group.forEach(target -> placeOf.put(target, new Place(box, box.rows.size())));
      box.rows.add(new Box.Row(Box.shorten(titleOf(group, Target::label)), group));
    }
  }

  private List<Arrow> arrows(List<Holding> holdings) {
    Map<Ends, Arrow> arrows = new LinkedHashMap<>();
    for (Holding holding : holdings) {
      Box from = boxOf.get(holding.holder());
      Place to = placeOf.get(holding.target());
      if (from != null && holding.target().kind() == Target.Kind.BOUND) {
        from.boundObjects.add(holding.target().label());
      } else if (from != null && to != null && !(holding.isOwner() && from.equals(to.box))) {
        // An owner needs no arrow to its own row.
        arrows
            .computeIfAbsent(new Ends(from, to), ends -> new Arrow(from, to.box, to.row))
            .holdings
            .add(holding);
      }
    }
    return List.copyOf(arrows.values());
  }

  private @Nullable Box homeOf(Target target) {
    return target.home() == null ? null : boxOf.get(target.home());
  }

  /** Groups of like things, in order of their first appearance. */
  private <T> List<List<T>> fold(List<T> things, Function<T, String> likeness, int limit) {
    List<List<T>> groups = new ArrayList<>();
    for (List<T> alike :
        things.stream().collect(groupingBy(likeness, LinkedHashMap::new, toList())).values()) {
      if (switches.folds() && alike.size() >= MANY) {
        groups.add(alike);
      } else {
        alike.forEach(thing -> groups.add(List.of(thing)));
      }
    }
    if (switches.folds() && groups.size() > limit) {
      List<List<T>> rest = groups.subList(limit - 1, groups.size());
      List<T> merged = rest.stream().flatMap(Collection::stream).toList();
      rest.clear();
      groups.add(merged);
    }
    return groups;
  }

  /** Names that differ only in their numbers are alike. */
  private static String stem(String name) {
    return name.replaceAll("\\d+", "*");
  }

  private static <T> String titleOf(List<T> group, Function<T, String> name) {
    List<String> names = group.stream().map(name).distinct().toList();
    List<String> stems = names.stream().map(Folding::stem).distinct().toList();
    return names.size() == 1 ? names.get(0) : stems.size() == 1 ? stems.get(0) : "all the others";
  }
}
