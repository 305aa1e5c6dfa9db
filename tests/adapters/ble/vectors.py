"""Packets from vendors and from real devices, each with its source."""

# Polar's specification
H10_START = bytes.fromhex("02ea54a2428b4552080145ffe4ffb50345ffe4ffb803")
# polar-ble-sdk, AccDataTest.kt
H10_FULL = bytes.fromhex(
    "02009435770000000001f7ffffffe703f8fffeffe503f9ffffffe503faffffffe603fafffeffe603f9ffffffe503f8ffffffe603f8ff"
    "feffe603faffffffe503faffffffe703faffffffe503f8ffffffe603f7ffffffe603f8fffeffe603f9fffeffe703f9ff0000e603f9ff"
    "ffffe603f7fffeffe503f9ffffffe503f9ffffffe503faff0000e603f9fffeffe603f8ffffffe603f8ffffffe503f9ffffffe603f9ff"
    "ffffe503faffffffe603f9ffffffe503f9ffffffe503f8fffeffe603f9ffffffe603f9ffffffe603f9ff0000e503f9fffeffe603f8ff"
    "feffe603f7fffeffe603"
)
# a Verity Sense, from polar-ble-sdk's issue tracker
VERITY = bytes.fromhex(
    "02965b065deeab7f09808ef1b9fb34fb081d2a1a1d2beee5eddbf19902fba7f0d7eb0bd70419d70638e73412105b0c3624072f22e757"
    "def31bf21f07e405f4f4f4e7fc11fa0ffcf31a12042ffd1425e81b15173c01f432baff1306faf6dbfae4acf8c0aefebca0e1e00a0aeb"
    "e3df3ef4edcb2080fdfa3300810732e4ffbe12da079148fcee4762c00a3fc4af42fefea300080aec1d06e72afee720c3e322ffd00fe9"
    "2bf4010d1701d00834e7fa53caba010a0dbd270041ebeabf6f77f7b45facfbe7e133df7c09ed5f3f0bfc1be462bf02472400021336d8"
    "4f0110d713f102ee3f88e03e"
)
# sensein/movesense-py, fixture.json, after a header added here
MOVESENSE_IMU6 = bytes.fromhex(
    "0263aca1020094b578bf399b8840cdb20d4155ff7cbf6a60884092c70c4182627cbfa2e988405da00c418bf871bf71248940c38c0c41"
    "48e17abf713daabf3333b3bec3f568bf713daabf3e0ad7beae4721bff628bcbf3e0ad7beae4721bf3333b3bf3e0ad7be"
)
# synthetic: no capture was found
DOT = bytes.fromhex("40420f000000003f000080be00001d410000c03f0000f0c100000000000000000000000000000000")
