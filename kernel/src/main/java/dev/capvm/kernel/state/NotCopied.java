package dev.capvm.kernel.state;

import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Keeps something out of checkpoints, because it never changes or lies outside the machine.
 *
 * <p>A marked field is neither followed nor restored. An object of a marked class, or of a class or
 * lambda that implements a marked interface, is never looked into.
 */
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.FIELD, ElementType.TYPE})
public @interface NotCopied {
  /** Why a restore is right without it. */
  String value();
}
