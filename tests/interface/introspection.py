"""Holds the installed introspection XML to what the daemon serves. SMBCHARGER_PROMISE=1 writes it anew."""

import os
from xml.etree import ElementTree

from harness import SOURCE

HEAD = """<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!-- Written from what smbchargerd serves. dbus.md in its manual describes each member. -->
"""


def hold_xml(interface):
    file = SOURCE / f"conf/dbus/{interface.get('name')}.xml"
    node = ElementTree.Element("node")
    node.append(interface)
    ElementTree.indent(node)
    served = HEAD + ElementTree.tostring(node, encoding="unicode") + "\n"
    if os.environ.get("SMBCHARGER_PROMISE"):
        file.write_text(served)
    assert file.read_text() == served, f"{file.name} is not what is served; run with SMBCHARGER_PROMISE=1"
