<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- Written from what smbchargerd serves. dbus.md in its manual describes each member. -->
<node>
  <interface name="org.smbcharger.Charger1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Model" type="s" access="read">
  </property>
    <property name="Online" type="b" access="read">
  </property>
    <property name="Reason" type="s" access="read">
  </property>
    <property name="ReasonId" type="s" access="read">
  </property>
    <property name="Mains" type="i" access="read">
  </property>
    <property name="Inhibited" type="i" access="read">
  </property>
    <property name="Polling" type="i" access="read">
  </property>
    <property name="InputVoltageMv" type="d" access="read">
  </property>
    <property name="InputCurrentMa" type="d" access="read">
  </property>
    <property name="InputPowerMw" type="d" access="read">
  </property>
    <property name="TemperatureC" type="d" access="read">
  </property>
    <property name="SetpointVoltageMv" type="d" access="read">
  </property>
    <property name="SetpointCurrentMa" type="d" access="read">
  </property>
    <property name="InputConnected" type="i" access="read">
  </property>
    <property name="Pec" type="i" access="read">
  </property>
    <property name="AlarmWarning" type="d" access="read">
  </property>
    <property name="Answering" type="i" access="read">
  </property>
    <property name="ChargerStatus" type="d" access="read">
  </property>
    <property name="Level" type="d" access="read">
  </property>
    <property name="InputType" type="s" access="read">
  </property>
    <property name="InputLimitMa" type="d" access="read">
  </property>
    <property name="TemperatureZone" type="s" access="read">
  </property>
    <property name="InputVoltageCounts" type="d" access="read">
  </property>
    <property name="InputCurrentCounts" type="d" access="read">
  </property>
    <property name="SystemVoltageMv" type="d" access="read">
  </property>
    <property name="BatteryVoltageMv" type="d" access="read">
  </property>
    <property name="ChargeCurrentMa" type="d" access="read">
  </property>
    <property name="DischargeCurrentMa" type="d" access="read">
  </property>
  </interface>
</node>
