<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.walferry</groupId>
    <artifactId>walferry</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>walferry-deploy</artifactId>
  <packaging>pom</packaging>
  <description>The tarball and the Debian package</description>

  <properties>
    <!-- The installed tree, from which both packages are made. -->
    <stage>${project.build.directory}/walferry-${project.version}</stage>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-cli</artifactId>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <executions>
          <execution>
            <phase>prepare-package</phase>
            <goals>
              <goal>copy-dependencies</goal>
            </goals>
            <configuration>
              <includeScope>runtime</includeScope>
              <stripVersion>true</stripVersion>
              <overWriteReleases>true</overWriteReleases>
              <outputDirectory>${project.build.directory}/jars</outputDirectory>
              <silent>true</silent>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-antrun-plugin</artifactId>
        <executions>
          <execution>
            <id>stage</id>
            <phase>package</phase>
            <goals>
              <goal>run</goal>
            </goals>
            <configuration>
              <target>
                <property name="jars" location="${project.build.directory}/jars"/>
                <delete dir="${stage}"/>
                <copy todir="${stage}/lib">
                  <fileset dir="${jars}" excludes="netty-tcnative-boringssl-static*"/>
                </copy>
                <macrodef name="natives">
                  <attribute name="host"/>
                  <attribute name="zstd"/>
                  <attribute name="netty"/>
                  <sequential>
                    <unzip dest="${stage}/lib/native/@{host}">
                      <fileset dir="${jars}" includes="zstd-jni.jar,netty-tcnative-boringssl-static-linux-*"/>
                      <patternset includes="linux/@{zstd}/*.so,**/*_linux_@{netty}.so"/>
                      <flattenmapper/>
                    </unzip>
                  </sequential>
                </macrodef>
                <natives host="x86_64" zstd="amd64" netty="x86_64"/>
                <natives host="aarch64" zstd="aarch64" netty="aarch_64"/>
                <copy file="src/bin/walferry" todir="${stage}/bin"/>
                <chmod file="${stage}/bin/walferry" perm="755"/>
                <copy todir="${stage}">
                  <fileset dir=".." includes="README.md,docs/**"/>
                </copy>
              </target>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-assembly-plugin</artifactId>
        <executions>
          <execution>
            <phase>package</phase>
            <goals>
              <goal>single</goal>
            </goals>
            <configuration>
              <descriptors>
                <descriptor>src/assembly/distribution.xml</descriptor>
              </descriptors>
              <finalName>walferry-${project.version}</finalName>
              <appendAssemblyId>false</appendAssemblyId>
              <attach>false</attach>
              <tarLongFileMode>posix</tarLongFileMode>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
