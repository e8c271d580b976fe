<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no-cooling">
      <or>
        <basic-event name="tank"/>
        <gate name="no-power"/>
        <atleast min="2">
          <basic-event name="pump-a"/>
          <basic-event name="pump-b"/>
          <basic-event name="pump-c"/>
        </atleast>
      </or>
    </define-gate>
    <define-gate name="no-power">
      <and>
        <basic-event name="grid"/>
        <basic-event name="diesel"/>
      </and>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="tank">
      <label>water tank</label>
      <float value="0.0001"/>
    </define-basic-event>
    <define-basic-event name="grid">
      <label>grid supply</label>
      <float value="0.01"/>
    </define-basic-event>
    <define-basic-event name="diesel">
      <label>diesel generator</label>
      <float value="0.05"/>
    </define-basic-event>
    <define-basic-event name="pump-a">
      <label>pump A</label>
      <float value="0.02"/>
    </define-basic-event>
    <define-basic-event name="pump-b">
      <label>pump B</label>
      <float value="0.02"/>
    </define-basic-event>
    <define-basic-event name="pump-c">
      <label>pump C</label>
      <float value="0.03"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
