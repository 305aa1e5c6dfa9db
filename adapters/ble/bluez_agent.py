"""Pairing on Linux. BlueZ asks an agent to confirm it; a machine with no desktop has none, and bleak brings none."""

from functools import partial

from bleak.backends.bluezdbus.utils import assert_reply, get_dbus_authenticator
from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

BLUEZ, AGENT_PATH = "org.bluez", "/stsstream/agent"
JUST_WORKS = "NoInputNoOutput"
CONFIRMATIONS = ("RequestAuthorization", "RequestConfirmation")
NOTICES = ("Release", "Cancel")


async def pair_with_agent(device_path: str) -> None:
    """BlueZ asks the agent of whichever connection calls Pair, so a desktop's own stays the default.

    Closing the connection withdraws the agent, and ends a pairing that is still under way.
    """
    bus = MessageBus(bus_type=BusType.SYSTEM, auth=get_dbus_authenticator())
    try:
        await bus.connect()
        bus.add_message_handler(partial(_answer, device_path))
        agent = [AGENT_PATH, JUST_WORKS]
        register = Message(BLUEZ, "/org/bluez", f"{BLUEZ}.AgentManager1", "RegisterAgent", signature="os", body=agent)
        assert_reply(await bus.call(register))
        reply = await bus.call(Message(BLUEZ, device_path, f"{BLUEZ}.Device1", "Pair"))
        if reply.error_name != f"{BLUEZ}.Error.AlreadyExists":
            assert_reply(reply)
    finally:
        bus.disconnect()


def _answer(device_path: str, call: Message) -> Message | None:
    """As the only agent it hears of other devices too, and lets none of them in."""
    if (call.message_type, call.path, call.interface) != (MessageType.METHOD_CALL, AGENT_PATH, f"{BLUEZ}.Agent1"):
        return None
    if call.member in NOTICES or (call.member in CONFIRMATIONS and call.body[:1] == [device_path]):
        return Message.new_method_return(call)
    return Message.new_error(call, f"{BLUEZ}.Error.Rejected", "only the chosen sensor is paired, and without a code")
