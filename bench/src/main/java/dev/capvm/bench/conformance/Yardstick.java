package dev.capvm.bench.conformance;

import java.util.List;

/** A suite of tests, and the percentage of its cases that must pass. */
record Yardstick(String title, int wantedPercent, List<Trial> trials) {}
