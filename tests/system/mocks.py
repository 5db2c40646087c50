"""Stand-ins for logind, systemd and polkit on a world's bus. They answer while the test waits."""

import dbus.lowlevel


class Service:
    """Records calls as (method, arguments...). `behaviour` is "agree", "refuse" or "hang"."""

    def __init__(self, world, name, behaviour="agree"):
        self.calls = []
        self.behaviour = behaviour
        self.connection = world.connect()
        self.connection.add_message_filter(self._take)
        self.connection.request_name(name)

    def fill(self, reply):
        """Appends what a successful reply carries."""

    def _take(self, connection, message):
        if not isinstance(message, dbus.lowlevel.MethodCallMessage):
            return dbus.lowlevel.HANDLER_RESULT_NOT_YET_HANDLED
        self.calls.append((message.get_member(), *message.get_args_list()))
        if self.behaviour == "agree":
            reply = dbus.lowlevel.MethodReturnMessage(message)
            self.fill(reply)
            connection.send_message(reply)
        elif self.behaviour == "refuse":
            connection.send_message(dbus.lowlevel.ErrorMessage(
                message, "org.freedesktop.DBus.Error.AccessDenied", "Operation inhibited"))
        return dbus.lowlevel.HANDLER_RESULT_HANDLED


def logind(world, behaviour="agree"):
    return Service(world, "org.freedesktop.login1", behaviour)


def systemd(world):
    return Service(world, "org.freedesktop.systemd1")


class Polkit(Service):
    def __init__(self, world):
        super().__init__(world, "org.freedesktop.PolicyKit1")
        self.authorized = False

    def fill(self, reply):
        reply.append((self.authorized, False, {}), signature="(bba{ss})")
