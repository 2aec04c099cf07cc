package dev.capvm.replay.rules;

import dev.capvm.common.text.Text;
import dev.capvm.inspect.trace.MessageText;
import dev.capvm.kernel.event.Event;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.manifest.Rule;
import dev.capvm.schema.dynamic.Catalog;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A call that has not completed, linked to the call that its caller was serving. */
final class OpenCall {
  /** A longer chain keeps its first calls and its last, so that no guest can make it endless. */
  private static final int MAX_DEPTH = 12;

  /** A longer message is put into words at once, because the kernel no longer pays for it. */
  private static final int MAX_KEPT_BYTES = 256;

  final long id;
  final long time;
  final ProcessInfo caller;

  /** Those services with rules about calls on whose behalf it is made. */
  final Set<String> behalf;

  /** Whether it was made on a kernel object, and not on an endpoint, an object or a promise. */
  final boolean isOfKernel;

  /** The rules that it may break. Once its target is known, it does unless it is refused. */
  List<Rule> suspects = List.of();

  /** Null until a server has received it. */
  Event.@Nullable Received receipt;

  String target = "";

  private final long interfaceId;
  private final int method;
  private final byte[] message;
  private final @Nullable String words;
  private final @Nullable OpenCall enclosing;
  private final int depth;

  OpenCall(Event.Called call, Set<String> behalf, @Nullable OpenCall enclosing, Catalog catalog) {
    this.id = call.call();
    this.time = call.time();
    this.caller = call.process();
    this.isOfKernel = !call.toEndpoint();
    this.interfaceId = call.interfaceId();
    this.method = call.method();
    this.behalf = behalf;
    boolean isShort = call.message().length <= MAX_KEPT_BYTES;
    this.message = isShort ? call.message() : new byte[0];
    this.words = isShort ? null : MessageText.call(catalog, interfaceId, method, call.message());
    this.depth = enclosing == null ? 1 : Math.min(enclosing.depth, Integer.MAX_VALUE - 1) + 1;
    this.enclosing =
        enclosing != null && enclosing.depth >= MAX_DEPTH ? enclosing.enclosing : enclosing;
  }

  /** Such as {@code Store.get(key = "a")}. */
  String describe(Catalog catalog) {
    return words != null ? words : MessageText.call(catalog, interfaceId, method, message);
  }

  /** The calls that led to this one, and then this one. */
  List<Violation.Step> chain(Catalog catalog) {
    List<Violation.Step> steps = new ArrayList<>();
    for (OpenCall call = this; call != null; call = call.enclosing) {
      int omitted = call.enclosing == null ? 0 : call.depth - call.enclosing.depth - 1;
      String text =
          "%s%s%s calls %s on %s"
              .formatted(
                  omitted == 0 ? "" : "after " + omitted + " more calls, ",
                  call.enclosing == null ? "" : "to serve that, ",
                  Text.process(call.caller),
                  call.describe(catalog),
                  Text.safe(call.target));
      steps.add(new Violation.Step(call.time, call.caller.pid(), call.id, text));
    }
    Collections.reverse(steps);
    return steps;
  }
}
