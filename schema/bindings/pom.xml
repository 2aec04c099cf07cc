<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>dev.capvm</groupId>
    <artifactId>capvm-parent</artifactId>
    <version>0.2.0</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>capvm-bindings</artifactId>
  <description>The Java bindings of capvm's own schemas</description>

  <dependencies>
    <dependency>
      <groupId>dev.capvm</groupId>
      <artifactId>capvm-generator</artifactId>
      <version>${project.version}</version>
    </dependency>
  </dependencies>

  <properties>
    <abi.sources>${project.build.directory}/generated-sources/capnp</abi.sources>
    <abi.resources>${project.build.directory}/generated-resources</abi.resources>
    <sink.sources>${project.build.directory}/generated-test-sources/capnp</sink.sources>
  </properties>

  <build>
    <resources>
      <resource>
        <directory>${abi.resources}</directory>
      </resource>
    </resources>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <configuration>
          <mainClass>dev.capvm.schema.build.GenerateJava</mainClass>
        </configuration>
        <executions>
          <execution>
            <id>abi</id>
            <phase>generate-sources</phase>
            <goals>
              <goal>java</goal>
            </goals>
            <configuration>
              <arguments>
                <argument>${project.basedir}/../capnp</argument>
                <argument>dev.capvm.schema.abi</argument>
                <argument>${abi.sources}</argument>
                <argument>${abi.resources}/dev/capvm/schema/abi/schemas.bin</argument>
                <argument>${project.build.directory}/interfaces.md</argument>
              </arguments>
              <sourceRoot>${abi.sources}</sourceRoot>
            </configuration>
          </execution>
          <!-- The generator cannot run before it is built, so its output is tested here. -->
          <execution>
            <id>sink</id>
            <phase>generate-test-sources</phase>
            <goals>
              <goal>java</goal>
            </goals>
            <configuration>
              <skip>${maven.test.skip}</skip>
              <arguments>
                <argument>${project.basedir}/../generator/src/test/capnp</argument>
                <argument>dev.capvm.schema.sink</argument>
                <argument>${sink.sources}</argument>
              </arguments>
              <testSourceRoot>${sink.sources}</testSourceRoot>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
