<opsa-mef>
  <define-gate name="top"><and><event name="a"/><event name="b"/></and></define-gate>
  <define-CCF-group name="pumps" model="beta-factor">
    <members><basic-event name="a"/><basic-event name="b"/></members>
    <distribution><mul><float value="2"/><float value="0.05"/></mul></distribution>
    <factor><float value="0.2"/></factor>
  </define-CCF-group>
</opsa-mef>
