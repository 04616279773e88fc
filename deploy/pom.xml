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
    <generated>${project.build.directory}/debian</generated>
    <deb.architecture>amd64</deb.architecture>
    <deb.natives>x86_64</deb.natives>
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
                <delete dir="${generated}"/>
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
                <!-- Or a library that a later build drops would still be packed. -->
                <delete dir="${jars}"/>
                <copy file="src/bin/walferry" todir="${stage}/bin"/>
                <chmod file="${stage}/bin/walferry" perm="755"/>
                <copy todir="${stage}">
                  <fileset dir=".." includes="README.md,docs/**"/>
                  <fileset dir="." includes="monitoring/**"/>
                </copy>

                <java sourcefile="src/debian/Describe.java" fork="true" failonerror="true">
                  <classpath>
                    <fileset dir="${stage}/lib" includes="*.jar"/>
                  </classpath>
                  <jvmarg value="-XX:TieredStopAtLevel=1"/>
                  <jvmarg value="-Dpicocli.ansi=false"/>
                  <arg value="${generated}"/>
                  <arg value="${project.version}"/>
                </java>
                <copy todir="${generated}/native">
                  <fileset dir="${stage}/lib/native/${deb.natives}"/>
                </copy>
                <!-- Without binutils the package still works, and only lintian minds. -->
                <apply executable="strip" failifexecutionfails="false">
                  <arg value="--strip-unneeded"/>
                  <fileset dir="${generated}/native"/>
                </apply>
                <!-- Debian wants the best compression, which Ant's gzip task does not offer. -->
                <copy file="src/debian/changelog" todir="${generated}"/>
                <exec executable="gzip" dir="${generated}" failonerror="true">
                  <arg line="-9 -n -f changelog walferry.1"/>
                </exec>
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
      <plugin>
        <groupId>org.vafer</groupId>
        <artifactId>jdeb</artifactId>
        <version>1.15</version>
        <executions>
          <execution>
            <phase>package</phase>
            <goals>
              <goal>jdeb</goal>
            </goals>
            <configuration>
              <skipPOMs>false</skipPOMs>
              <attach>false</attach>
              <deb>${project.build.directory}/walferry_${project.version}_${deb.architecture}.deb</deb>
              <controlDir>${project.basedir}/src/debian/control</controlDir>
              <dataSet>
                <data>
                  <src>${stage}/lib</src>
                  <type>directory</type>
                  <includes>*.jar</includes>
                  <mapper>
                    <type>perm</type>
                    <prefix>/usr/share/walferry/lib</prefix>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${stage}/bin</src>
                  <type>directory</type>
                  <mapper>
                    <type>perm</type>
                    <prefix>/usr/share/walferry/bin</prefix>
                    <filemode>755</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${stage}</src>
                  <type>directory</type>
                  <includes>README.md,docs/**,monitoring/**</includes>
                  <mapper>
                    <type>perm</type>
                    <prefix>/usr/share/doc/walferry</prefix>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${project.basedir}/src/debian/copyright</src>
                  <type>file</type>
                  <dst>/usr/share/doc/walferry/copyright</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${generated}/changelog.gz</src>
                  <type>file</type>
                  <dst>/usr/share/doc/walferry/changelog.gz</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${generated}/walferry.1.gz</src>
                  <type>file</type>
                  <dst>/usr/share/man/man1/walferry.1.gz</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${generated}/walferry.bash</src>
                  <type>file</type>
                  <dst>/usr/share/bash-completion/completions/walferry</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${project.basedir}/src/systemd/system</src>
                  <type>directory</type>
                  <mapper>
                    <type>perm</type>
                    <prefix>/lib/systemd/system</prefix>
                    <filemode>644</filemode>
                    <dirmode>755</dirmode>
                  </mapper>
                </data>
                <data>
                  <src>${project.basedir}/src/systemd/walferry.rules</src>
                  <type>file</type>
                  <dst>/usr/share/polkit-1/rules.d/60-walferry.rules</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <src>${project.basedir}/src/systemd/no-sudo.conf</src>
                  <type>file</type>
                  <dst>/usr/share/walferry/no-sudo.conf</dst>
                  <mapper>
                    <type>perm</type>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <type>link</type>
                  <linkName>/usr/bin/walferry</linkName>
                  <linkTarget>../share/walferry/bin/walferry</linkTarget>
                </data>
                <data>
                  <src>${generated}/native</src>
                  <type>directory</type>
                  <mapper>
                    <type>perm</type>
                    <prefix>/usr/lib/walferry/${deb.natives}</prefix>
                    <filemode>644</filemode>
                  </mapper>
                </data>
                <data>
                  <type>link</type>
                  <linkName>/usr/share/walferry/lib/native</linkName>
                  <linkTarget>../../../lib/walferry</linkTarget>
                </data>
              </dataSet>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <id>arm</id>
      <activation>
        <os>
          <arch>aarch64</arch>
        </os>
      </activation>
      <properties>
        <deb.architecture>arm64</deb.architecture>
        <deb.natives>aarch64</deb.natives>
      </properties>
    </profile>
  </profiles>
</project>
