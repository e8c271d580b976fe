<opsa-mef>
  <define-gate name="top"><or><event name="a"/><event name="b"/></or></define-gate>
  <define-basic-event name="a"><float value="0.1"/></define-basic-event>
  <define-basic-event name="b"><exponential><float value="0.001"/><system-mission-time/></exponential></define-basic-event>
</opsa-mef>
