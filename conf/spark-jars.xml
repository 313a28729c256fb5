<!-- What `make jars` asks Maven for: Delta, as named by -Ddelta.artifact and -Ddelta.version. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>sublin-spark</groupId>
  <artifactId>delta-jars</artifactId>
  <version>0</version>
  <packaging>pom</packaging>
  <properties>
    <!-- Delta's other dependencies are older copies of libraries that Spark has. -->
    <includeGroupIds>io.delta,io.unitycatalog</includeGroupIds>
  </properties>
  <dependencies>
    <dependency>
      <groupId>io.delta</groupId>
      <artifactId>${delta.artifact}</artifactId>
      <version>${delta.version}</version>
    </dependency>
  </dependencies>
</project>
