<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.capvm</groupId>
    <artifactId>capvm-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>capvm-replay</artifactId>
  <description>Repeating a run: its conditions, recordings and exploration</description>

  <dependencies>
    <dependency>
      <groupId>dev.capvm</groupId>
      <artifactId>capvm-inspect</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.capvm</groupId>
      <artifactId>capvm-manifest</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>
</project>
