<!-- The tests provoke faults by the thousand, and assert on what comes of them rather than on the log. -->
<configuration>
  <root level="OFF"/>
</configuration>
