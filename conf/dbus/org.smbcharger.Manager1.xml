<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- Written from what smbchargerd serves. dbus.md in its manual describes each member. -->
<node>
  <interface name="org.smbcharger.Manager1">
    <method name="GetStatus">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetSettings">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetChargeTimers">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetBalance">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetPins">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetHistory">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetLongHistory">
      <arg type="q" name="days" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetPacks">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetOutages">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GetEvents">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Set">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="setting" direction="in" />
      <arg type="s" name="value" direction="in" />
      <arg type="b" name="confirmed" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Unset">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="setting" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Charge">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="action" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Reset">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Reload">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Ship">
      <arg type="s" name="battery" direction="in" />
      <arg type="b" name="poweroff" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="ShipForTransport">
      <arg type="s" name="battery" direction="in" />
      <arg type="b" name="poweroff" direction="in" />
      <arg type="q" name="max_percent" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Discharge">
      <arg type="s" name="battery" direction="in" />
      <arg type="q" name="percent" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="AcceptanceTest">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Wake">
      <arg type="s" name="battery" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="ResetChargeTimers">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="SelfTest">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="ForceSelfTest">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Unplug">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Cancel">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Mute">
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Detect">
      <arg type="s" name="bus" direction="in" />
      <arg type="s" name="muxes" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Dump">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeInfo">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeUnseal">
      <arg type="s" name="charger" direction="in" />
      <arg type="q" name="first" direction="in" />
      <arg type="q" name="second" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeSeal">
      <arg type="s" name="charger" direction="in" />
      <arg type="b" name="confirmed" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeRead">
      <arg type="s" name="charger" direction="in" />
      <arg type="q" name="address" direction="in" />
      <arg type="q" name="size" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeWrite">
      <arg type="s" name="charger" direction="in" />
      <arg type="q" name="address" direction="in" />
      <arg type="s" name="old_bytes" direction="in" />
      <arg type="s" name="new_bytes" direction="in" />
      <arg type="b" name="confirmed" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeAllowBroadcasts">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="GaugeEnableGauging">
      <arg type="s" name="charger" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="PlanLearning">
      <arg type="s" name="battery" direction="in" />
      <arg type="b" name="bench" direction="in" />
      <arg type="q" name="rest_s" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <method name="Learn">
      <arg type="s" name="battery" direction="in" />
      <arg type="b" name="bench" direction="in" />
      <arg type="q" name="rest_s" direction="in" />
      <arg type="s" name="json" direction="out" />
    </method>
    <signal name="Event">
      <arg type="s" name="event" />
      <arg type="s" name="subject" />
      <arg type="s" name="json" />
    </signal>
    <property name="OnBattery" type="b" access="read">
  </property>
    <property name="Power" type="s" access="read">
  </property>
    <property name="Protected" type="b" access="read">
  </property>
    <property name="NotProtected" type="as" access="read">
  </property>
    <property name="BatteryLow" type="b" access="read">
  </property>
    <property name="ChargePercent" type="d" access="read">
  </property>
    <property name="RuntimeSeconds" type="d" access="read">
  </property>
    <property name="ExpectedRuntimeSeconds" type="d" access="read">
  </property>
    <property name="ChargedRuntimeSeconds" type="d" access="read">
  </property>
    <property name="TimeToFullSeconds" type="d" access="read">
  </property>
    <property name="Level" type="s" access="read">
  </property>
    <property name="ShutdownPending" type="b" access="read">
  </property>
    <property name="ShutdownInSeconds" type="d" access="read">
  </property>
    <property name="SwapNext" type="s" access="read">
  </property>
    <property name="Usage" type="s" access="read">
  </property>
    <property name="Procedure" type="s" access="read">
  </property>
    <property name="Muted" type="b" access="read">
  </property>
    <property name="Alerts" type="a(ssss)" access="read">
  </property>
    <property name="Version" type="s" access="read">
  </property>
  </interface>
</node>
