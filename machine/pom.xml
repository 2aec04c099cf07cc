<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.capvm</groupId>
    <artifactId>capvm-parent</artifactId>
    <version>0.1.0</version>
    <relativePath>../pom.xml</relativePath>
  </parent>

  <artifactId>capvm-machine</artifactId>
  <description>The virtual x86-64 machine: CPU, RAM and page tables</description>
</project>
