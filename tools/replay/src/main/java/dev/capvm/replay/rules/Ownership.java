package dev.capvm.replay.rules;

import dev.capvm.kernel.cap.Origin;
import dev.capvm.kernel.event.ProcessInfo;
import dev.capvm.kernel.ipc.Endpoint;
import dev.capvm.replay.rules.RuleSet.EndpointName;
import java.util.HashMap;
import java.util.Map;

/**
 * Which service each process and each endpoint belongs to.
 *
 * <p>The kernel knows nothing of services. A service's process is one that init spawned under its
 * name, and its descendants belong to it whatever they are called and whoever adopts them. An
 * endpoint gets its name from the grant by which init gives it to a service.
 */
final class Ownership {
  /** The service of init, and of any child of init that the manifest does not list. */
  static final String NO_SERVICE = "";

  private static final int INIT_PID = 1;
  private static final int MIN_SWEEP = 64;

  private final RuleSet rules;
  private final Map<Integer, String> services = new HashMap<>();
  private final Map<Long, EndpointName> names = new HashMap<>();
  private final Map<Endpoint, String> creators = new HashMap<>();
  private int sweepAt = MIN_SWEEP;

  Ownership(RuleSet rules) {
    this.rules = rules;
  }

  void started(ProcessInfo process) {
    boolean isService = process.parentPid() == INIT_PID && rules.isService(process.name());
    services.put(process.pid(), isService ? process.name() : serviceOf(process.parentPid()));
  }

  void ended(ProcessInfo process) {
    services.remove(process.pid());
  }

  /** A process of {@code service} has got a capability to the endpoint. */
  void acquired(String service, Endpoint endpoint, Origin origin) {
    if (origin.how() == Origin.How.GRANTED && origin.pid() == INIT_PID) {
      EndpointName name = rules.endpointOf(service, origin.name());
      if (name != null) {
        names.putIfAbsent(endpoint.number(), name);
      }
    } else if (origin.how() == Origin.How.CREATED && !service.equals(NO_SERVICE)) {
      creators.putIfAbsent(endpoint, service);
      forgetClosedEndpoints();
    }
  }

  private void forgetClosedEndpoints() {
    if (creators.size() >= sweepAt) {
      creators.keySet().removeIf(endpoint -> endpoint.owners() == 0);
      sweepAt = MIN_SWEEP + 2 * creators.size();
    }
  }

  String serviceOf(int pid) {
    return services.getOrDefault(pid, NO_SERVICE);
  }

  String serviceOf(Endpoint endpoint) {
    EndpointName name = names.get(endpoint.number());
    return name != null ? name.service() : creators.getOrDefault(endpoint, NO_SERVICE);
  }

  /** Such as {@code store.requests}, or {@code endpoint 7} if the manifest does not declare it. */
  String describe(long endpoint) {
    EndpointName name = names.get(endpoint);
    return name == null ? "endpoint " + endpoint : name.toString();
  }
}
