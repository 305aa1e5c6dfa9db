"""Run by Home Assistant's own Python: its schemas, then its core on the test's broker. Reads a job on stdin."""

import asyncio
import importlib
import json
import logging
import re
import sys
import time
from datetime import UTC, datetime

from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import mqtt
from homeassistant.components.mqtt import schemas
from homeassistant.setup import async_setup_component
from homeassistant.util.yaml import parse_yaml

JOB = json.load(sys.stdin)
PATIENCE_S = 60
complaints = []


class Complaints(logging.Handler):
    def emit(self, record):
        # Home Assistant's discovery says this of itself when it happens to load two platforms at once.
        if "without awaiting async_forward_entry_setups" not in record.getMessage():
            complaints.append(self.format(record))


def check_schemas(device):
    schemas.DEVICE_DISCOVERY_SCHEMA(device)
    shared = {key: device[key] for key in (*schemas.SHARED_OPTIONS, "device", "origin") if key in device}
    for component in device["components"].values():
        config = shared | component
        platform = importlib.import_module(f"homeassistant.components.mqtt.{config.pop('platform')}")
        dropped = set(config) - set(platform.DISCOVERY_SCHEMA(config))
        assert not dropped, dropped


async def until(condition, what):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, (what, complaints)
        await asyncio.sleep(0.01)


async def start():
    hass = core.HomeAssistant(JOB["folder"])
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    # Marked as loaded, so that no web server opens.
    hass.config.components.update({"http", "file_upload", "websocket_api"})
    automations = [rule for block in re.findall(r"```yaml\n(.*?)```", JOB["docs"], re.S) for rule in parse_yaml(block)]
    assert await async_setup_component(hass, "automation", {"automation": automations})
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    flow = await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": JOB["port"]})
    assert await mqtt.async_wait_for_mqtt_client(hass), (flow, complaints)
    return hass


async def set_hour(hass, hour):
    await hass.config.async_set_time_zone(f"Etc/GMT{(datetime.now(UTC).hour - hour + 12) % 24 - 12:+d}")


async def check(hass):
    calls = []
    for domain, service in (("light", "turn_on"), ("light", "turn_off"), ("notify", "notify"), ("tts", "speak")):
        hass.services.async_register(domain, service, core.callback(lambda call: calls.append(dict(call.data))))

    async def shows(states):
        for entity, state in states.items():
            await until(lambda e=entity, s=state: hass.states.is_state(e, s), (entity, state))
        await asyncio.sleep(0.1)

    async def send(topic, payload, retain=True):
        await mqtt.async_publish(hass, topic, payload if isinstance(payload, str) else json.dumps(payload), 1, retain)

    async def send_event(kind, age_s):
        event = JOB["event"] | {"event_type": kind, "end_s": time.time() - age_s, "late": age_s > 5}
        await send("stsstream/belt/event", event, retain=False)
        await until(lambda: hass.states.get("event.belt_transition").attributes.get("end_s") == event["end_s"], kind)
        await asyncio.sleep(0.1)

    await set_hour(hass, 12)
    for topic, device in JOB["devices"].items():
        check_schemas(device)
        await send(topic, device)
    await send("stsstream/status", "online")
    await send("stsstream/belt/status", "online")
    await send("stsstream/belt/state", JOB["blank_state"])
    await shows({"sensor.belt_rises_today": "0", "binary_sensor.belt_problem": "off"})
    await shows({f"sensor.belt_{name}": "unknown" for name in ("posture", "battery", "last_rise_duration")})
    entities = sum(len(device["components"]) for device in JOB["devices"].values())
    await until(
        lambda: len(hass.states.async_all(("sensor", "binary_sensor", "event", "button"))) == entities, "all entities"
    )
    for entity in re.findall(r"(?:sensor|binary_sensor|event|button)\.belt_\w+", JOB["docs"]):
        assert hass.states.get(entity), entity

    await send("stsstream/belt/state", JOB["full_state"])
    await shows(
        {
            "sensor.belt_posture": "sitting",
            "sensor.belt_rises_today": "7",
            "sensor.belt_time_seated": "61.0",
            "sensor.belt_time_seated_today": "120.0",
            "sensor.belt_last_rise_duration": "1.5",
            "sensor.belt_battery": "80",
            "sensor.belt_30_second_test": "12",
            "sensor.belt_five_times_test": "11.5",
            "binary_sensor.belt_sitting_too_long": "on",
            "binary_sensor.belt_worn": "on",
            "binary_sensor.belt_problem": "on",
            "binary_sensor.belt_connected": "on",
        }
    )
    assert hass.states.get("binary_sensor.belt_problem").attributes["reason"] == JOB["full_state"]["problem"]
    assert hass.states.get("sensor.belt_time_seated_today").attributes["last_reset"].startswith("2030-01-01T00:00:00")
    await send("stsstream/belt/status", "offline")
    await shows({"sensor.belt_posture": "unavailable", "sensor.belt_rises_today": "7"})
    await send("stsstream/belt/status", "online")
    await shows({"binary_sensor.belt_sitting_too_long": "on"})
    assert calls == [{"message": "You have sat for 61 minutes. Time to move?"}], calls
    calls.clear()
    await send("stsstream/belt/state", dict.fromkeys(JOB["full_state"]))
    await shows({"binary_sensor.belt_sitting_too_long": "unknown", "sensor.belt_time_seated": "unknown"})

    await send_event("sit_to_stand", 1)  # by day
    await set_hour(hass, 2)
    for kind, age_s in (
        ("stand_to_sit", 1),
        ("sit_to_lie", 1),
        ("stand_to_lie", 1),
        ("sit_to_stand", 600),
    ):
        await send_event(kind, age_s)
    await send("stsstream/status", "offline")
    await shows({"event.belt_transition": "unavailable", "sensor.belt_rises_today": "unavailable"})
    await send("stsstream/status", "online")
    await shows({"binary_sensor.belt_connected": "on"})
    assert calls == [], calls
    for kind in ("lie_to_sit", "lie_to_stand", "sit_to_stand"):
        await send_event(kind, 1)
        await send_event(kind, 2)
        assert calls == [{"entity_id": ["light.hallway"], "brightness_pct": 15}], (kind, calls)
        calls.clear()
        for switch in ("turn_off", "turn_on"):  # ends the wait for the light to go out
            await hass.services.async_call("automation", switch, {"entity_id": "automation.night_light"}, blocking=True)

    commands = []
    await mqtt.async_subscribe(
        hass, "stsstream/belt/command", core.callback(lambda sent: commands.append(sent.payload))
    )
    await asyncio.sleep(1)  # Home Assistant gathers subscriptions before it sends them
    for button in ("start_30_second_test", "start_five_times_test", "cancel_chair_test"):
        await hass.services.async_call("button", "press", {"entity_id": f"button.belt_{button}"}, blocking=True)
    await until(lambda: commands == ["30s", "5x", "cancel"], commands)
    for instruction, count in (("Go.", 0), ("Go.", 0), ("Go.", 1), ("Stop.", 1)):
        await send("stsstream/belt/chair_test", {"instruction": instruction, "repetitions": count}, retain=False)
        await shows({"sensor.belt_chair_test_step": instruction, "sensor.belt_chair_test_count": str(count)})
    assert [str(call["message"]) for call in calls] == ["Go.", "1", "Stop."], calls

    for topic in JOB["devices"]:
        await send(topic, "")
    await until(lambda: not hass.states.async_all("sensor"), "the devices' removal")
    assert not complaints, complaints


async def main():
    logging.getLogger("homeassistant").addHandler(Complaints(logging.WARNING))
    hass = await start()
    try:
        await check(hass)
    finally:
        await hass.async_stop(force=True)


asyncio.run(main())
