package dev.capvm.kernel.state;

import dev.capvm.kernel.state.SavedObjects.Walk;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Collection;
import java.util.Collections;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.UUID;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * How each kind of object is saved and restored.
 *
 * <p>Our own classes and our libraries' are copied field by field, by reflection. The JDK closes
 * its classes to reflection, so those that state may use are listed here and copied through their
 * public methods. Any other is refused.
 *
 * <p>A {@link HashMap} or {@link HashSet} gets its contents back, but perhaps not their order,
 * which depends on how large it has ever been. Where order matters, use a linked or a sorted one.
 */
final class Copiers {
  /** Saves one object, and tells the walk which others it refers to. */
  interface Copier {
    void save(Object object, Walk walk);
  }

  private static final int CRC32C_POLYNOMIAL = 0x82f63b78;

  private static final Copier SKIP = (object, walk) -> {};
  private static final Copier REFUSE =
      (object, walk) -> {
        throw walk.cannotCopy();
      };

  private static final Set<Class<?>> IMMUTABLE =
      Set.of(
          Object.class,
          String.class,
          Boolean.class,
          Character.class,
          Byte.class,
          Short.class,
          Integer.class,
          Long.class,
          Float.class,
          Double.class,
          BigInteger.class,
          BigDecimal.class,
          UUID.class,
          Class.class);
  private static final Set<Class<?>> COLLECTIONS =
      Set.of(
          ArrayList.class,
          ArrayDeque.class,
          PriorityQueue.class,
          HashSet.class,
          LinkedHashSet.class,
          TreeSet.class);
  private static final Set<Class<?>> MAPS =
      Set.of(
          HashMap.class, LinkedHashMap.class, TreeMap.class, EnumMap.class, IdentityHashMap.class);

  /** How the names begin of the classes behind {@code List.of} and its kin. */
  private static final List<String> UNMODIFIABLE =
      List.of(
          "java.util.ImmutableCollections$",
          "java.util.Collections$Unmodifiable",
          "java.util.Collections$Empty",
          "java.util.Collections$Singleton");

  private static final ClassValue<Copier> BY_CLASS =
      new ClassValue<>() {
        @Override
        protected Copier computeValue(Class<?> type) {
          return choose(type);
        }
      };

  private Copiers() {}

  static Copier of(Class<?> type) {
    return BY_CLASS.get(type);
  }

  static boolean skips(Class<?> type) {
    return of(type).equals(SKIP);
  }

  private static Copier choose(Class<?> type) {
    if (IMMUTABLE.contains(type) || Enum.class.isAssignableFrom(type) || isMarked(type)) {
      return SKIP;
    } else if (type.isArray()) {
      return Copiers::saveArray;
    } else if (COLLECTIONS.contains(type) || EnumSet.class.isAssignableFrom(type)) {
      return Copiers::saveCollection;
    } else if (MAPS.contains(type)) {
      return Copiers::saveMap;
    } else if (ByteBuffer.class.isAssignableFrom(type)) {
      return (object, walk) -> saveBuffer((ByteBuffer) object, walk);
    } else if (type == BitSet.class) {
      return (object, walk) -> saveBits((BitSet) object, walk);
    } else if (type == StringBuilder.class) {
      return (object, walk) -> saveText((StringBuilder) object, walk);
    } else if (type == CRC32C.class) {
      return (object, walk) -> saveChecksum((CRC32C) object, walk);
    } else if (type == Optional.class) {
      return (object, walk) -> ((Optional<?>) object).ifPresent(walk::follow);
    } else if (UNMODIFIABLE.stream().anyMatch(type.getName()::startsWith)) {
      return Copiers::followElements;
    }
    return fieldByField(type);
  }

  private static boolean isMarked(@Nullable Class<?> type) {
    return type != null
        && (type.isAnnotationPresent(NotCopied.class)
            || isMarked(type.getSuperclass())
            || Stream.of(type.getInterfaces()).anyMatch(Copiers::isMarked));
  }

  private static Copier fieldByField(Class<?> type) {
    List<Field> variables = new ArrayList<>();
    List<Field> finalReferences = new ArrayList<>();
    for (Class<?> owner = type; owner != null; owner = owner.getSuperclass()) {
      for (Field field : owner.getDeclaredFields()) {
        if (Modifier.isStatic(field.getModifiers()) || field.isAnnotationPresent(NotCopied.class)) {
          continue;
        }
        // The JDK's classes are refused even where a flag opens them, so that all JVMs agree.
        if (owner.getName().startsWith("java.") || !field.trySetAccessible()) {
          return REFUSE;
        }
        if (!Modifier.isFinal(field.getModifiers())) {
          variables.add(field);
        } else if (!field.getType().isPrimitive()) {
          finalReferences.add(field);
        }
      }
    }
    if (variables.isEmpty() && finalReferences.isEmpty()) {
      return SKIP;
    }
    Field[] saved = variables.toArray(Field[]::new);
    Field[] followed = finalReferences.toArray(Field[]::new);
    return (object, walk) -> {
      walk.followAll(read(object, followed));
      if (saved.length > 0) {
        @Nullable Object[] values = read(object, saved);
        walk.followAll(values);
        walk.onRestore(bytesOf(values), () -> write(object, saved, values));
      }
    };
  }

  private static @Nullable Object[] read(Object object, Field[] fields) {
    @Nullable Object[] values = new Object[fields.length];
    try {
      for (int i = 0; i < fields.length; i++) {
        values[i] = fields[i].get(object);
      }
    } catch (IllegalAccessException e) {
      throw new LinkageError("a field that was opened cannot be read", e);
    }
    return values;
  }

  private static void write(Object object, Field[] fields, @Nullable Object[] values) {
    try {
      for (int i = 0; i < fields.length; i++) {
        fields[i].set(object, values[i]);
      }
    } catch (IllegalAccessException e) {
      throw new LinkageError("a field that was opened cannot be written", e);
    }
  }

  private static void saveArray(Object array, Walk walk) {
    int length = Array.getLength(array);
    Object copy = Array.newInstance(array.getClass().getComponentType(), length);
    System.arraycopy(array, 0, copy, 0, length);
    if (copy instanceof Object[] elements) {
      walk.followAll(elements);
    }
    long each = array instanceof byte[] ? 1 : array instanceof int[] ? Integer.BYTES : Long.BYTES;
    walk.onRestore(each * length, () -> System.arraycopy(copy, 0, array, 0, length));
  }

  @SuppressWarnings("unchecked") // it gets back only the elements that it held
  private static void saveCollection(Object object, Walk walk) {
    Collection<Object> collection = (Collection<Object>) object;
    Object[] elements = collection.toArray();
    walk.followAll(elements);
    Runnable refill =
        () -> {
          collection.clear();
          Collections.addAll(collection, elements);
        };
    if (collection instanceof List || collection instanceof ArrayDeque) {
      walk.onRestore(bytesOf(elements), refill);
    } else {
      walk.onRestoreOfKeys(bytesOf(elements), refill);
    }
  }

  @SuppressWarnings("unchecked") // it gets back only the entries that it held
  private static void saveMap(Object object, Walk walk) {
    Map<Object, Object> map = (Map<Object, Object>) object;
    Object[] keys = map.keySet().toArray();
    Object[] values = map.values().toArray();
    walk.followAll(keys);
    walk.followAll(values);
    walk.onRestoreOfKeys(
        bytesOf(keys) + bytesOf(values),
        () -> {
          map.clear();
          for (int i = 0; i < keys.length; i++) {
            map.put(keys[i], values[i]);
          }
        });
  }

  private static void followElements(Object object, Walk walk) {
    if (object instanceof Map<?, ?> map) {
      map.keySet().forEach(walk::follow);
      map.values().forEach(walk::follow);
    } else if (object instanceof Collection<?> collection) {
      collection.forEach(walk::follow);
    } else {
      throw walk.cannotCopy();
    }
  }

  @SuppressWarnings("ByteBufferBackingArray") // the whole array is saved, whatever part is in view
  private static void saveBuffer(ByteBuffer buffer, Walk walk) {
    int position = buffer.position();
    int limit = buffer.limit();
    ByteOrder order = buffer.order();
    walk.onRestore(0, () -> buffer.order(order).limit(limit).position(position));
    if (buffer.hasArray()) {
      walk.follow(buffer.array());
    } else if (!buffer.isReadOnly()) {
      ByteBuffer whole = buffer.duplicate().clear();
      byte[] contents = new byte[whole.capacity()];
      whole.get(0, contents);
      walk.onRestore(contents.length, () -> whole.put(0, contents));
    }
  }

  private static void saveBits(BitSet bits, Walk walk) {
    BitSet copy = (BitSet) bits.clone();
    walk.onRestore(
        copy.size() / Byte.SIZE,
        () -> {
          bits.clear();
          bits.or(copy);
        });
  }

  private static void saveText(StringBuilder text, Walk walk) {
    String copy = text.toString();
    walk.onRestore(copy.length(), () -> text.replace(0, text.length(), copy));
  }

  /** A CRC cannot be set. Running it backward finds the four bytes that bring a new one to it. */
  private static void saveChecksum(CRC32C checksum, Walk walk) {
    int register = ~(int) checksum.getValue();
    for (int bit = 0; bit < Integer.SIZE; bit++) {
      register = register < 0 ? ((register ^ CRC32C_POLYNOMIAL) << 1) | 1 : register << 1;
    }
    byte[] input =
        ByteBuffer.allocate(Integer.BYTES).putInt(Integer.reverseBytes(~register)).array();
    walk.onRestore(
        input.length,
        () -> {
          checksum.reset();
          checksum.update(input);
        });
  }

  private static long bytesOf(@Nullable Object[] references) {
    return (long) Long.BYTES * references.length;
  }
}
