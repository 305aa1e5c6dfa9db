"""Each model's side of its protocol, sharing no code with the product. `packets` takes SI units."""

import struct

import numpy as np

G = 9.80665
BATTERY = "00002a19-0000-1000-8000-00805f9b34fb"
hexes = bytes.fromhex


def i16(values):
    return np.clip(np.round(values), -32768, 32767).astype("<i2").tobytes()


def whole_batches(count, size):
    return [slice(first, first + size) for first in range(0, count - size + 1, size)]


class Device:
    name, service, data = "Kettle", "0000180a-0000-1000-8000-00805f9b34fb", None
    rate_hz, battery_percent, has_gyro = 50, None, True
    start_command = stop_command = None
    signal_dbm, demands_pairing, lost_its_key = -60, False, False
    pairing_question, pairing_asks_about = ("RequestAuthorization", "o"), None

    def __init__(self, address="AA:BB:CC:DD:EE:01"):
        self.address, self.advertised = address, []
        self.flags, self.values, self.writes = {}, {}, []
        self.connections, self.paired = 0, False
        self.on_disconnect()
        self.equip()

    def equip(self):
        self.flags[BATTERY], self.values[BATTERY], self.battery_percent = "read", bytes([81]), 81

    @property
    def streaming(self):
        return self.data in self.subscribed and self.started

    def on_disconnect(self):
        self.connected, self.subscribed, self.started = False, set(), self.start_command is None

    def on_write(self, uuid, value):
        if value in (self.start_command, self.stop_command):
            self.started = value == self.start_command


class PolarH10(Device):
    name, rate_hz, has_gyro = "Polar H10 0A1B2C3D", 200, False
    service, control, data = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
    start_command, stop_command = hexes("0202 0001c800 01011000 02010800"), hexes("0302")
    features, refusal = hexes("0f05"), None

    def equip(self):
        super().equip()
        self.flags |= {self.control: "read write indicate", self.data: "notify"}
        self.values[self.control] = self.features

    def on_write(self, uuid, value):
        if value == self.start_command and (self.started or self.refusal):
            self.reply(value, status=self.refusal or 6)
        else:
            self.answer(value)
            super().on_write(uuid, value)

    def answer(self, command):
        if command == hexes("0102"):
            self.reply(command, "0004 1900 3200 6400", more=1)
            self.reply(command, "c800 01011000 0203 0200 0400 0800")
        else:
            self.reply(command, "01", status=0 if command in (self.start_command, self.stop_command) else 5)

    def reply(self, command, settings="", status=0, more=0):
        self.notify(self.control, b"\xf0" + command[:2] + bytes([status, more]) + hexes(settings))

    def header(self, measurement, time_s, frame_type):
        return struct.pack("<BQB", measurement, 599616000000000000 + round(time_s * 1e9), frame_type)

    def packets(self, time_s, acc, gyro):
        return [self.header(2, time_s[b][-1], 1) + i16(acc[b] / G * 1000) for b in whole_batches(len(acc), 36)]


class VeritySense(PolarH10):
    name, rate_hz, has_gyro, features = "Polar Sense 0A1B2C3D", 208, True, hexes("0f6e")
    start_command = hexes("0202 0001d000 01011000 02010800 040103")
    gyro_command = hexes("0205 0001d000 01011000 0201d007 040103")

    def answer(self, command):
        rates = "0005 1a00 3400 6800 d000 a001" if hexes("0209") in self.writes else "0001 3400"
        replies = {
            hexes("0102"): f"{rates} 01011000 0204 0200 0400 0800 1000 040103",
            hexes("0105"): f"{rates} 01011000 0204 fa00 f401 e803 d007 040103",
            self.start_command: "0501 40da7f39",
            self.gyro_command: "0501" + struct.pack("<f", 0.07).hex(),
        }
        self.reply(command, replies.get(command, ""))

    @property
    def streaming(self):
        return super().streaming and self.gyro_command in self.writes

    def packets(self, time_s, acc, gyro):
        frames = []
        for measurement, size, values in ((2, 30, acc / G / 0.000244), (5, 20, np.degrees(gyro) / 0.07)):
            for b in whole_batches(len(acc), size):
                raw = np.round(values[b])
                body = i16(raw[0]) + bytes([16, size - 1]) + i16(np.diff(raw, axis=0))
                frames.append((time_s[b][-1], self.header(measurement, time_s[b][-1], 0x80) + body))
        return [frame for _, frame in sorted(frames)]


class VerityWithoutSdkMode(VeritySense):
    rate_hz, has_gyro, streaming = 52, False, Device.streaming
    start_command = hexes("0202 00013400 01011000 02010800 040103")

    def answer(self, command):
        if command == hexes("0209"):
            self.reply(command, status=3)
        else:
            self.reply(command, "00013400 01011000 02010800 040103" if command[0] == 1 else "0501 40da7f39")


class PolarOH1(VerityWithoutSdkMode):
    """Also stands for the 360 and the Loop: acceleration alone, at 50 Hz."""

    name, rate_hz, features = "Polar OH1 0A1B2C3D", 50, hexes("0f0e")
    start_command, packets = hexes("0202 00013200 01011000 02010800"), PolarH10.packets

    def answer(self, command):
        self.reply(command, "00013200 01011000 02010800" if command[0] == 1 else "")


class Movesense(Device):
    name, rate_hz, service = "Movesense 174630000192", 52, "34802252-7185-4d5d-b431-630e7050e8f0"
    command, data = (f"3480000{n}-7185-4d5d-b431-630e7050e8f0" for n in (1, 2))
    start_command, stop_command = b"\x01\x63/Meas/IMU6/52", b"\x02\x63"

    def equip(self):
        super().equip()
        self.flags |= {self.command: "write", self.data: "notify"}

    def packets(self, time_s, acc, gyro):
        return [
            struct.pack("<BBI", 2, 99, (round(time_s[b][0] * 1e3) - 500) % 2**32)
            + np.vstack([acc[b], np.degrees(gyro[b])]).astype("<f4").tobytes()
            for b in whole_batches(len(acc), 4)
        ]


class WitMotion(Device):
    name, battery_percent = "WT901BLE68", 50
    service, data, command = (f"0000ffe{n}-0000-1000-8000-00805f9a34fb" for n in (5, 4, 9))

    def equip(self):
        self.flags |= {self.command: "write-without-response", self.data: "notify"}

    @property
    def streaming(self):
        return self.data in self.subscribed and self.writes[:2] == [hexes("ffaa6988b5"), hexes("ffaa030800")]

    def on_write(self, uuid, value):
        if value == hexes("ffaa276400"):
            self.notify(self.data, hexes("55716400") + struct.pack("<H", 382) + bytes(14))

    def packets(self, time_s, acc, gyro):
        rows = np.hstack([acc / G / 16, np.degrees(gyro) / 2000, np.zeros_like(acc)]) * 32768
        return [b"".join(b"\x55\x61" + i16(row) for row in rows[b]) for b in whole_batches(len(acc), 2)]


class MovellaDot(Device):
    name, rate_hz, battery_percent = "Xsens DOT", 60, 64
    service, setup, control, data, battery = (
        f"1517{n}-4947-11e9-8646-d663bd873d93" for n in (2000, 1002, 2001, 2003, 3001)
    )
    start_command, stop_command = hexes("010115"), hexes("010015")

    def equip(self):
        self.flags |= {self.setup: "read write", self.control: "write", self.data: "notify", self.battery: "read"}
        self.values[self.battery] = bytes([64, 0])

    def packets(self, time_s, acc, gyro):
        return [
            struct.pack("<I6f12x", (round(t * 1e6) - 500_000) % 2**32, *a, *np.degrees(g))
            for t, a, g in zip(time_s, acc, gyro, strict=True)
        ]


class Microbit(Device):
    name, has_gyro = "BBC micro:bit [zotev]", False
    service, data, period = (f"e95d{n}-251d-470a-a062-fa1922dfa9a8" for n in ("0753", "ca4b", "fb24"))

    def equip(self):
        self.flags |= {self.period: "read write", self.data: "read notify"}
        self.values[self.period] = hexes("5000")

    def on_write(self, uuid, value):
        self.values[uuid] = value

    def packets(self, time_s, acc, gyro):
        return [i16(row / G * 1000) for row in acc]


class Thingy(Device):
    name = "Thingy"
    service, setup, data = (f"ef68040{n}-9b35-4933-9b10-52ffa9740042" for n in (0, 1, 6))
    start_command = hexes("e803f401f401320001")

    def equip(self):
        super().equip()
        self.flags |= {self.setup: "read write", self.data: "notify"}
        self.values[self.setup] = hexes("e803f401f4010a0001")

    def packets(self, time_s, acc, gyro):
        return [i16(row) + bytes(6) for row in np.hstack([acc / G * 1024, np.degrees(gyro) * 32])]


class UartBoard(Device):
    name, rate_hz = "my board", 25
    service, command, data = (f"6e40000{n}-b5a3-f393-e0a9-e50e24dcca9e" for n in (1, 2, 3))

    def equip(self):
        self.advertised = [self.service]
        self.flags |= {self.command: "write", self.data: "notify"}

    def packets(self, time_s, acc, gyro):
        lines = (",".join(f"{value:.3f}" for value in row) for row in np.column_stack([time_s * 1e3, acc, gyro]))
        text = "\r\n".join(["7,0.1,0.2,0.3", *lines, ""]).encode()
        return [text[first : first + 20] for first in range(0, len(text), 20)]


class MicrobitUart(UartBoard):
    command, data = UartBoard.data, UartBoard.command


SENSORS = (
    *(PolarH10, VeritySense, VerityWithoutSdkMode, Movesense, WitMotion),
    *(MovellaDot, Microbit, Thingy, UartBoard, MicrobitUart),
)
