<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- Written from what smbchargerd serves. dbus.md in its manual describes each member. -->
<node>
  <interface name="org.smbcharger.Battery1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Charger" type="o" access="read">
  </property>
    <property name="Present" type="b" access="read">
  </property>
    <property name="Usable" type="b" access="read">
  </property>
    <property name="Removable" type="b" access="read">
  </property>
    <property name="RemovableReason" type="s" access="read">
  </property>
    <property name="RemovableReasonId" type="s" access="read">
  </property>
    <property name="State" type="s" access="read">
  </property>
    <property name="ChargeOfDesignPercent" type="d" access="read">
  </property>
    <property name="ResistanceMohm" type="d" access="read">
  </property>
    <property name="Answering" type="i" access="read">
  </property>
    <property name="Manufacturer" type="s" access="read">
  </property>
    <property name="DeviceName" type="s" access="read">
  </property>
    <property name="Chemistry" type="s" access="read">
  </property>
    <property name="Serial" type="d" access="read">
  </property>
    <property name="ManufactureDate" type="s" access="read">
  </property>
    <property name="VoltageMv" type="d" access="read">
  </property>
    <property name="CurrentMa" type="d" access="read">
  </property>
    <property name="AverageCurrentMa" type="d" access="read">
  </property>
    <property name="TemperatureC" type="d" access="read">
  </property>
    <property name="ChargePercent" type="d" access="read">
  </property>
    <property name="AbsoluteChargePercent" type="d" access="read">
  </property>
    <property name="HealthPercent" type="d" access="read">
  </property>
    <property name="CycleCount" type="d" access="read">
  </property>
    <property name="MaxErrorPercent" type="d" access="read">
  </property>
    <property name="RemainingMah" type="d" access="read">
  </property>
    <property name="FullMah" type="d" access="read">
  </property>
    <property name="DesignMah" type="d" access="read">
  </property>
    <property name="RemainingMwh" type="d" access="read">
  </property>
    <property name="FullMwh" type="d" access="read">
  </property>
    <property name="DesignMwh" type="d" access="read">
  </property>
    <property name="DesignVoltageMv" type="d" access="read">
  </property>
    <property name="RequestedCurrentMa" type="d" access="read">
  </property>
    <property name="RequestedVoltageMv" type="d" access="read">
  </property>
    <property name="BatteryStatus" type="d" access="read">
  </property>
    <property name="CellCount" type="d" access="read">
  </property>
    <property name="CellMinVoltageMv" type="d" access="read">
  </property>
    <property name="CellMaxVoltageMv" type="d" access="read">
  </property>
    <property name="Failed" type="i" access="read">
  </property>
    <property name="ChargeTimedOut" type="i" access="read">
  </property>
    <property name="WantsLearning" type="i" access="read">
  </property>
    <property name="Broadcasting" type="i" access="read">
  </property>
    <property name="TimeToEmptyMin" type="d" access="read">
  </property>
    <property name="AverageTimeToEmptyMin" type="d" access="read">
  </property>
    <property name="AverageTimeToFullMin" type="d" access="read">
  </property>
    <property name="RemainingCapacityAlarmMah" type="d" access="read">
  </property>
    <property name="RemainingTimeAlarmMin" type="d" access="read">
  </property>
    <property name="RemainingCapacityAlarmMwh" type="d" access="read">
  </property>
    <property name="AtRateMa" type="d" access="read">
  </property>
    <property name="AtRateMw" type="d" access="read">
  </property>
    <property name="AtRateTimeToFullMin" type="d" access="read">
  </property>
    <property name="AtRateTimeToEmptyMin" type="d" access="read">
  </property>
    <property name="AtRateOk" type="i" access="read">
  </property>
    <property name="BatteryMode" type="d" access="read">
  </property>
    <property name="SpecificationInfo" type="d" access="read">
  </property>
    <property name="ManufacturerData" type="s" access="read">
  </property>
    <property name="Pec" type="i" access="read">
  </property>
    <property name="VoltageCounts" type="d" access="read">
  </property>
    <property name="ChargeCurrentCounts" type="d" access="read">
  </property>
    <property name="LoadCurrentCounts" type="d" access="read">
  </property>
    <property name="TemperatureCounts" type="d" access="read">
  </property>
    <property name="BayState" type="d" access="read">
  </property>
    <property name="BayReadErrors" type="d" access="read">
  </property>
    <property name="Cell1VoltageMv" type="d" access="read">
  </property>
    <property name="Cell2VoltageMv" type="d" access="read">
  </property>
    <property name="Cell3VoltageMv" type="d" access="read">
  </property>
    <property name="Cell4VoltageMv" type="d" access="read">
  </property>
    <property name="Firmware" type="s" access="read">
  </property>
    <property name="Sealed" type="i" access="read">
  </property>
    <property name="SafetyStatus" type="d" access="read">
  </property>
    <property name="FailureStatus" type="d" access="read">
  </property>
    <property name="OperationStatus" type="d" access="read">
  </property>
    <property name="ChargingStatus" type="d" access="read">
  </property>
    <property name="ChargeTimeoutMin" type="d" access="read">
  </property>
    <property name="GaugingStatus" type="d" access="read">
  </property>
    <property name="UpdateStatus" type="d" access="read">
  </property>
    <property name="ChemistryId" type="d" access="read">
  </property>
  </interface>
</node>
