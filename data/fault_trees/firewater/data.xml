<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: illustrative probabilities on demand for logic.xml. -->
<opsa-mef>
  <model-data>
    <define-basic-event name="DelugeValve">
      <label>The deluge valve stays shut</label>
      <float value="0.004"/>
    </define-basic-event>
    <define-basic-event name="Intake">
      <label>The sea water intake is blocked</label>
      <float value="0.0005"/>
    </define-basic-event>
    <define-basic-event name="DieselPump">
      <label>The diesel pump does not start</label>
      <float value="0.03"/>
    </define-basic-event>
    <define-basic-event name="Motor">
      <label>The motor does not start</label>
      <float value="0.005"/>
    </define-basic-event>
    <define-basic-event name="Power">
      <label>Power is lost in the fire</label>
      <float value="0.05"/>
    </define-basic-event>
    <define-basic-event name="DosingPump">
      <label>The dosing pump does not start</label>
      <float value="0.01"/>
    </define-basic-event>
  </model-data>
</opsa-mef>
