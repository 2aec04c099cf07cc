<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.capvm</groupId>
    <artifactId>capvm-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>capvm-manifest</artifactId>
  <description>From TOML to a boot image; keys; the static authority graph</description>

  <dependencies>
    <dependency>
      <groupId>dev.capvm</groupId>
      <artifactId>capvm-common</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>dev.capvm</groupId>
      <artifactId>capvm-userland</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.tomlj</groupId>
      <artifactId>tomlj</artifactId>
      <version>1.1.1</version>
    </dependency>
  </dependencies>

  <build>
    <resources>
      <resource>
        <directory>../../schema/capnp</directory>
        <targetPath>dev/capvm/manifest/capvm</targetPath>
      </resource>
      <resource>
        <directory>../../userland/schema</directory>
        <includes>
          <include>files.capnp</include>
          <include>network.capnp</include>
        </includes>
        <targetPath>dev/capvm/manifest/capvm</targetPath>
      </resource>
    </resources>
  </build>
</project>
