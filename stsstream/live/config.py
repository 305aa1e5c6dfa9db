"""What `run` is to do: the settings file with the flags laid over it, checked before anything starts."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from ..adapters.ble._proxy_address import KEY_FILE_VARIABLE, ProxyAddress
from ..adapters.ble.address import parse_address
from ..adapters.files.private import is_open_to_all
from ..adapters.mqtt.address import NO_LOGIN, PASSWORD_FILE_VARIABLE, BrokerAddress
from ..adapters.mqtt.address import Login as Login
from ..adapters.mqtt.topics import Topics, check_sensor_name
from ..errors import InputError
from ..events import Placement
from ..people.profile import SensorProfile
from ..people.settings import RetentionSettings
from ._phones.address import PhoneAddress
from ._settings_file import SettingsFile as SettingsFile
from .config_file import BrokerTable, PhoneTable, SensorTable, expanded
from .web.address import HttpAddress

PhoneFlags = PhoneTable  # there is a flag for each key

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Flags:
    """None leaves the choice to the file."""

    placement: Placement | None = None
    broker: str | None = None
    ble: Sequence[str] = ()
    data_dir: Path | None = None
    prefix: str | None = None
    record: bool | None = None
    http: str | None = None
    time_zone: str | None = None
    login: Login = NO_LOGIN
    phone: PhoneFlags = field(default_factory=PhoneFlags)
    ble_proxies: Sequence[str] = ()
    ble_proxy_key_file: Path | None = None


@dataclass(frozen=True, slots=True)
class BrokerConfig:
    address: BrokerAddress
    topics: Topics
    phone_topic: str | None
    discovery_prefix: str | None  # None: tell Home Assistant nothing


@dataclass(frozen=True, slots=True)
class Config:
    profiles: Mapping[str, SensorProfile]
    other_sensors: SensorProfile | None  # None: refuse them
    ble_names: Mapping[str, str]  # by address
    phone_names: Mapping[str, str]  # by the app's device id, in lower case
    broker: BrokerConfig | None
    http: HttpAddress | None
    data_dir: Path
    record: bool
    time_zone: ZoneInfo
    retention: RetentionSettings = field(default_factory=RetentionSettings)
    wearers: Mapping[str | None, SensorProfile] = field(default_factory=dict)  # None is anyone else
    phone: PhoneAddress = field(default_factory=PhoneAddress)
    ble_proxies: Sequence[ProxyAddress] = ()

    def profile_of(self, sensor: str) -> SensorProfile:
        profile = self.profiles.get(sensor, self.other_sensors)
        if profile is None:
            raise InputError("the settings file does not name it; add it to a wearer, or give --placement")
        return profile


def load_config(path: Path | None, flags: Flags, in_fleet: bool = False) -> Config:
    settings = SettingsFile(path)
    file, sensors = settings.tables, settings.sensors
    profiles, others = _profiles(settings, flags.placement), settings.profile(None, flags.placement, None)
    listen = file.http.listen if flags.http is None else flags.http
    config = Config(
        profiles=profiles,
        other_sensors=others,
        ble_names=_ble_names(sensors, flags.ble),
        phone_names=_names_by_id([(table.phone.lower(), name) for name, table in sensors.items() if table.phone]),
        broker=None if in_fleet and not (flags.broker or file.broker.url) else broker_config(settings, flags),
        http=None if listen == "off" else HttpAddress.parse(listen, settings.token),
        data_dir=settings.data_dir(flags.data_dir),
        record=file.record if flags.record is None else flags.record,
        time_zone=settings.time_zone(flags.time_zone),
        retention=RetentionSettings(file.keep_days, file.keep_recordings_days),
        wearers={name: one for name in (None, *file.wearers) if (one := settings.profile(None, Placement.CHEST, name))},
        phone=PhoneAddress.of(file.phone, flags.phone),
        ble_proxies=settings.ble_proxies(flags.ble_proxies, flags.ble_proxy_key_file),
    )
    if (flags.ble_proxies or flags.ble_proxy_key_file) and not (config.ble_names and config.ble_proxies):
        raise InputError("a Bluetooth proxy needs its address and a sensor to reach; give both --ble-proxy and --ble")
    if others is None and not ((profiles or config.phone.open) and set(config.ble_names.values()) <= set(profiles)):
        raise InputError(
            f"where is the sensor worn? Give --placement ({', '.join(Placement)}), or --phone, "
            "or name it in a --config file"
        )
    if not (in_fleet or config.broker or config.http or config.ble_names or config.phone.open):
        raise InputError("with HTTP off, no samples can arrive; give --broker or --ble, or leave HTTP on")
    secrets = (file.broker.password_file, file.broker.key_file, file.http.token_file, config.phone.key_file)
    given = (flags.login.password_file, flags.login.key_file, os.environ.get(PASSWORD_FILE_VARIABLE))
    keys = {table.key_file for table in file.ble_proxies.values()} | {flags.ble_proxy_key_file}
    for secret in (*secrets, *map(expanded, (*given, *keys, os.environ.get(KEY_FILE_VARIABLE)))):
        if secret and secret.is_file() and is_open_to_all(secret):
            log.warning("Any user of this machine can read the secret in %r; run chmod o= on it", str(secret))
    return config


def _profiles(settings: SettingsFile, usual_placement: Placement | None) -> dict[str, SensorProfile]:
    profiles: dict[str, SensorProfile] = {}
    for wearer, table in settings.tables.wearers.items():
        for name, sensor in table.sensors.items():
            if check_sensor_name(name) in profiles:
                raise InputError(f"two wearers have a sensor named {name!r}; give each sensor a name of its own")
            if sensor.ble and sensor.phone:
                raise InputError(f"sensor {name!r} has both ble and phone; keep one")
            if (profile := settings.profile(name, usual_placement, wearer)) is None:
                raise InputError(f"sensor {name!r} has no placement; set it to one of {', '.join(Placement)}")
            profiles[name] = profile
    return profiles


def _names_by_id(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    names: dict[str, str] = {}
    for device, name in pairs:
        if names.setdefault(device, name) != name:
            raise InputError(f"sensors {names[device]!r} and {name!r} are the same device, {device!r}; keep one")
    return names


def _ble_names(sensors: Mapping[str, SensorTable], asked: Sequence[str]) -> dict[str, str]:
    named = _names_by_id([(parse_address(table.ble), name) for name, table in sensors.items() if table.ble])
    chosen = [parse_address(address) for address in asked] or list(named)
    return {address: named.get(address) or check_sensor_name(address.replace(":", "").lower()) for address in chosen}


def broker_config(settings: SettingsFile, flags: Flags) -> BrokerConfig | None:
    table = settings.tables.broker
    topics = Topics(table.prefix if flags.prefix is None else flags.prefix)
    url = table.url if flags.broker is None else flags.broker
    if url is None:
        if table != BrokerTable():
            raise InputError('[broker] has no url; add url = "mqtt://HOST:PORT", or give --broker')
        if flags.login != NO_LOGIN:
            raise InputError("a login or certificate is given without a broker; add --broker")
        return None
    address = BrokerAddress.parse(url, settings.login(flags.login))
    phone_topic = _plain_topic("phone_topic", table.phone_topic) if table.phone_topic else None
    discovery_prefix = _plain_topic("discovery_prefix", table.discovery_prefix) if table.home_assistant else None
    return BrokerConfig(address, topics, phone_topic, discovery_prefix)


def _plain_topic(key: str, topic: str) -> str:
    try:
        return Topics(topic).prefix
    except InputError as error:
        raise InputError(f"broker.{key} cannot be {topic!r}; use a topic without +, # or a leading $") from error
