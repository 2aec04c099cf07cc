package dev.capvm.schema.model;

import dev.capvm.schema.wire.AnyStruct;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.capnproto.DecodeException;
import org.capnproto.StructList;

/** The nodes and doc comments of a request. A node is handed out once, so no walk can loop. */
final class Nodes {
  private final Map<Long, AnyStruct> untaken = new LinkedHashMap<>();
  private final Map<Long, AnyStruct> sourceInfo = new HashMap<>();

  Nodes(AnyStruct request) {
    for (AnyStruct node : RequestLayout.REQUEST_NODES.list(request)) {
      untaken.put(RequestLayout.NODE_ID.number(node), node);
    }
    for (AnyStruct info : RequestLayout.REQUEST_SOURCE_INFO.list(request)) {
      sourceInfo.put(RequestLayout.SOURCE_ID.number(info), info);
    }
  }

  /** The nodes that are left, in the request's order. */
  List<AnyStruct> remaining() {
    return List.copyOf(untaken.values());
  }

  Optional<AnyStruct> peek(long id) {
    return Optional.ofNullable(untaken.get(id));
  }

  AnyStruct take(long id) {
    AnyStruct node = untaken.remove(id);
    if (node == null) {
      throw new DecodeException("node @0x%x is missing or used twice".formatted(id));
    }
    return node;
  }

  String doc(long id) {
    AnyStruct info = sourceInfo.get(id);
    return info == null ? "" : RequestLayout.SOURCE_DOC.text(info).stripTrailing();
  }

  /** The doc comment of a field, enumerant or method, by its index in the node. */
  String doc(long id, int member) {
    AnyStruct info = sourceInfo.get(id);
    if (info == null) {
      return "";
    }
    StructList.Reader<AnyStruct> members = RequestLayout.SOURCE_MEMBERS.list(info);
    return member < members.size()
        ? RequestLayout.MEMBER_DOC.text(members.get(member)).stripTrailing()
        : "";
  }
}
