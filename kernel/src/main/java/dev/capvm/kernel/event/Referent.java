package dev.capvm.kernel.event;

/**
 * What a capability refers to, as an observer is told.
 *
 * @param description a few words, such as "object 7" or "client of endpoint 2"
 * @param interfaceId zero if any will do
 * @param object the number of a server's object, which is unique in the run, or zero for all else
 * @param endpoint the number of the endpoint that its calls go through, or zero
 */
public record Referent(
    String description, long interfaceId, long badge, long object, long endpoint) {}
