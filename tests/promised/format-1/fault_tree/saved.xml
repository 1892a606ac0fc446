<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <attributes>
    <attribute name="workbench-format" value="1" />
  </attributes>
  <define-fault-tree name="tree">
    <define-gate name="OverfillTripFails">
      <label>The inflow is not stopped at high level</label>
      <or>
        <gate name="LevelNotSensed" />
        <basic-event name="LogicSolver" />
        <gate name="InletStaysOpen" />
      </or>
    </define-gate>
    <define-gate name="InletStaysOpen">
      <label>Neither inlet valve closes</label>
      <and>
        <gate name="Valve1Open" />
        <gate name="Valve2Open" />
      </and>
    </define-gate>
    <define-gate name="Valve2Open">
      <label>The second valve does not close</label>
      <or>
        <basic-event name="Valve2" />
        <basic-event name="Solenoid2" />
        <basic-event name="VentBlocked" />
        <house-event name="Valve2Bypassed" />
      </or>
    </define-gate>
    <define-gate name="Valve1Open">
      <label>The first valve does not close</label>
      <or>
        <basic-event name="Valve1" />
        <basic-event name="Solenoid1" />
        <basic-event name="VentBlocked" />
      </or>
    </define-gate>
    <define-gate name="LevelNotSensed">
      <label>Two of the three level transmitters fail</label>
      <atleast min="2">
        <basic-event name="LevelA" />
        <basic-event name="LevelB" />
        <basic-event name="LevelC" />
      </atleast>
    </define-gate>
  </define-fault-tree>
  <define-CCF-group name="AllTransmitters" model="beta-factor">
    <members>
      <basic-event name="LevelA" />
      <basic-event name="LevelB" />
      <basic-event name="LevelC" />
    </members>
    <distribution>
      <periodic-test>
        <parameter name="transmitter-rate" />
        <parameter name="sensor-interval" />
        <parameter name="sensor-interval" />
        <system-mission-time />
      </periodic-test>
    </distribution>
    <factor level="3">
      <float value="0.05" />
    </factor>
  </define-CCF-group>
  <define-CCF-group name="BothValves" model="beta-factor">
    <members>
      <basic-event name="Valve1" />
      <basic-event name="Valve2" />
    </members>
    <distribution>
      <periodic-test>
        <parameter name="valve-rate" />
        <parameter name="valve-interval" />
        <parameter name="valve-interval" />
        <system-mission-time />
      </periodic-test>
    </distribution>
    <factor level="2">
      <float value="0.1" />
    </factor>
  </define-CCF-group>
  <model-data>
    <define-basic-event name="LogicSolver">
      <label>The logic solver has a detected fault</label>
      <GLM>
        <float value="0.0" />
        <parameter name="solver-rate" />
        <float value="0.125" />
        <system-mission-time />
      </GLM>
    </define-basic-event>
    <define-basic-event name="Solenoid1">
      <label>The first solenoid sticks</label>
      <periodic-test>
        <parameter name="solenoid-rate" />
        <parameter name="valve-interval" />
        <parameter name="valve-interval" />
        <system-mission-time />
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="VentBlocked">
      <label>The shared air vent is blocked</label>
      <float value="5e-05" />
    </define-basic-event>
    <define-basic-event name="Solenoid2">
      <label>The second solenoid sticks</label>
      <periodic-test>
        <parameter name="solenoid-rate" />
        <parameter name="valve-interval" />
        <parameter name="valve-interval" />
        <system-mission-time />
      </periodic-test>
    </define-basic-event>
    <define-house-event name="Valve2Bypassed">
      <label>The second valve is bypassed for repair</label>
      <constant value="false" />
    </define-house-event>
    <define-parameter name="transmitter-rate" unit="hours-1">
      <lognormal-deviate>
        <float value="1e-06" />
        <float value="3.0" />
        <float value="0.95" />
      </lognormal-deviate>
    </define-parameter>
    <define-parameter name="sensor-interval" unit="hours">
      <float value="8760.0" />
    </define-parameter>
    <define-parameter name="solver-rate" unit="hours-1">
      <lognormal-deviate>
        <float value="2e-06" />
        <float value="3.0" />
        <float value="0.95" />
      </lognormal-deviate>
    </define-parameter>
    <define-parameter name="valve-rate" unit="hours-1">
      <lognormal-deviate>
        <float value="2e-06" />
        <float value="5.0" />
        <float value="0.95" />
      </lognormal-deviate>
    </define-parameter>
    <define-parameter name="valve-interval" unit="hours">
      <float value="2190.0" />
    </define-parameter>
    <define-parameter name="solenoid-rate" unit="hours-1">
      <lognormal-deviate>
        <float value="8e-07" />
        <float value="3.0" />
        <float value="0.95" />
      </lognormal-deviate>
    </define-parameter>
  </model-data>
</opsa-mef>
