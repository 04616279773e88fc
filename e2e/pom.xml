<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.walferry</groupId>
    <artifactId>walferry</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>walferry-e2e</artifactId>
  <description>Tests on real servers, through the packaged command</description>

  <properties>
    <!-- One or two for each capability, so that the usual run stays under ten minutes on two cores. -Pthorough runs all. -->
    <server.tests>
      AgentOutOfActionIT, BadInputIT, DrillIT, FaultRunIT, FirstDayIT, HarnessIT, LiveReplayIT, MembersOnlyIT,
      PromotionIT, RestoreIT, StoredFilesIT, SyncTailIT, TwoPrimariesIT, WarmStandbyIT
    </server.tests>
    <!-- These run alone: they boot hosts with systemd, which takes root, or depend on a lease. -->
    <host.tests>**/hosts/**/*IT.java, **/autofailover/*IT.java, **/e2e/failover/*IT.java</host.tests>
    <deb.architecture>amd64</deb.architecture>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-deploy</artifactId>
      <version>${project.version}</version>
      <type>pom</type>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-cli</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.tukaani</groupId>
      <artifactId>xz</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.walferry</groupId>
      <artifactId>walferry-core</artifactId>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-jar-plugin</artifactId>
        <configuration>
          <skipIfEmpty>true</skipIfEmpty>
        </configuration>
      </plugin>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <executions>
          <execution>
            <id>embedded-postgres</id>
            <phase>pre-integration-test</phase>
            <goals>
              <goal>copy</goal>
            </goals>
            <configuration>
              <outputDirectory>${project.build.directory}/postgres</outputDirectory>
              <artifactItems>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>14.25.0</version>
                  <destFileName>14.jar</destFileName>
                </artifactItem>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>15.18.0</version>
                  <destFileName>15.jar</destFileName>
                </artifactItem>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>16.16.0</version>
                  <destFileName>16.jar</destFileName>
                </artifactItem>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>17.12.0</version>
                  <destFileName>17.jar</destFileName>
                </artifactItem>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>18.7.0</version>
                  <destFileName>18.jar</destFileName>
                </artifactItem>
                <artifactItem>
                  <groupId>io.zonky.test.postgres</groupId>
                  <artifactId>${postgres.binaries}</artifactId>
                  <version>19.0.0</version>
                  <destFileName>19.jar</destFileName>
                </artifactItem>
              </artifactItems>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-failsafe-plugin</artifactId>
        <configuration>
          <argLine>-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Dwalferry.maven.offline=${settings.offline}</argLine>
          <failIfNoSpecifiedTests>true</failIfNoSpecifiedTests>
          <!-- A test names files with accents, whatever the caller's locale. -->
          <environmentVariables>
            <LC_ALL>C.UTF-8</LC_ALL>
          </environmentVariables>
          <systemPropertyVariables>
            <walferry.distribution>${project.basedir}/../deploy/target/walferry-${project.version}.tar.gz</walferry.distribution>
            <walferry.embedded>${project.build.directory}/postgres</walferry.embedded>
            <walferry.package>${project.basedir}/../deploy/target/walferry_${project.version}_${deb.architecture}.deb</walferry.package>
            <!-- The last release is built as this build was: by the same Maven, settings and repository. -->
            <walferry.maven>${maven.home}/bin/mvn</walferry.maven>
            <walferry.maven.settings>${session.request.userSettingsFile.path}</walferry.maven.settings>
            <walferry.maven.repository>${settings.localRepository}</walferry.maven.repository>
          </systemPropertyVariables>
        </configuration>
        <executions>
          <execution>
            <id>servers</id>
            <goals>
              <goal>integration-test</goal>
              <goal>verify</goal>
            </goals>
            <configuration>
              <!-- These tests wait about as much as they compute. -->
              <forkCount>2</forkCount>
              <!-- A fixed order, in which the long fault run does not come last. -->
              <runOrder>alphabetical</runOrder>
              <includes>
                <include>${server.tests}</include>
              </includes>
              <excludes>
                <exclude>${host.tests}</exclude>
              </excludes>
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
      </properties>
    </profile>
    <!-- Every test. To run just one, name it in -Dit.test and leave this profile off. -->
    <profile>
      <id>thorough</id>
      <properties>
        <server.tests>**/*IT.java</server.tests>
      </properties>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-failsafe-plugin</artifactId>
            <executions>
              <!-- After the others, and alone: two booted hosts need the whole machine. -->
              <execution>
                <id>hosts</id>
                <goals>
                  <goal>integration-test</goal>
                  <goal>verify</goal>
                </goals>
                <configuration>
                  <forkCount>1</forkCount>
                  <includes>
                    <include>${host.tests}</include>
                  </includes>
                  <summaryFile>${project.build.directory}/failsafe-reports/failsafe-summary-hosts.xml</summaryFile>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
