<?xml version="1.0" encoding="UTF-8"?>
<!-- Synthetic: a firewater system with two top gates. Its data are in data.xml. -->
<opsa-mef>
  <define-fault-tree name="Firewater">
    <define-gate name="NoDeluge">
      <label>No water reaches the deluge nozzles</label>
      <or>
        <gate name="NoWater"/>
        <basic-event name="DelugeValve"/>
      </or>
    </define-gate>
    <define-gate name="NoFoam">
      <label>No foam reaches the bund</label>
      <or>
        <gate name="NoWater"/>
        <gate name="NoConcentrate"/>
      </or>
    </define-gate>
    <define-gate name="NoWater">
      <label>The ring main has no pressure</label>
      <or>
        <basic-event name="Intake"/>
        <gate name="BothPumps"/>
      </or>
    </define-gate>
    <define-gate name="BothPumps">
      <label>Neither fire pump runs</label>
      <and>
        <gate name="ElectricPump"/>
        <basic-event name="DieselPump"/>
      </and>
    </define-gate>
    <define-gate name="ElectricPump">
      <label>The electric pump does not run</label>
      <or>
        <basic-event name="Motor"/>
        <basic-event name="Power"/>
      </or>
    </define-gate>
    <define-gate name="NoConcentrate">
      <label>No foam concentrate is dosed</label>
      <or>
        <basic-event name="DosingPump"/>
        <basic-event name="Power"/>
      </or>
    </define-gate>
  </define-fault-tree>
</opsa-mef>
