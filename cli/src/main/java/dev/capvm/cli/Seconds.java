package dev.capvm.cli;

import dev.capvm.common.text.Text;
import java.math.BigDecimal;
import java.time.Duration;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads an option's span of host time, such as {@code 10} or {@code 0.5}. */
final class Seconds implements ITypeConverter<Duration> {
  @Override
  public Duration convert(String text) {
    if (text.matches("(\\d{1,9}|\\d{0,9}\\.\\d{1,9})s?")) {
      long nanoseconds = new BigDecimal(text.replace("s", "")).movePointRight(9).longValueExact();
      if (nanoseconds > 0) {
        return Duration.ofNanos(nanoseconds);
      }
    }
    throw new TypeConversionException(
        Text.quote(text) + " is not a number of seconds above zero, such as 10 or 0.5");
  }
}
