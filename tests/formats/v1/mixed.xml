<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="lost"><or><basic-event name="fan"/></or></define-gate>
    <define-basic-event name="fan"><exponential><float value="0.002"/><system-mission-time/></exponential></define-basic-event>
  </define-fault-tree>
</opsa-mef>
