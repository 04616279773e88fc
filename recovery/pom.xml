<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.walferry</groupId>
    <artifactId>walferry</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>walferry-recovery</artifactId>
  <description>From a backup to a running server: plan, lay out, replay, restore, drill, rejoin; verify and retention</description>

  <dependencies>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-cluster</artifactId>
    </dependency>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-core</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>ch.qos.logback</groupId>
      <artifactId>logback-classic</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
