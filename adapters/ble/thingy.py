"""Nordic Thingy:52, through the motion service of NordicSemiconductor/Nordic-Thingy52-FW."""

from .sensor import MS2_PER_G, RAD_PER_DEGREE, Readings, Sensor, cut_short, triples

UUID = "ef68{}-9b35-4933-9b10-52ffa9740042"
CONFIGURATION, RAW_DATA = UUID.format("0401"), UUID.format("0406")
RATE_HZ = 50


def decode(packet: bytes) -> Readings:
    if len(packet) != 18:
        raise cut_short(len(packet))
    vectors = triples(packet, "<i2")
    return Readings(vectors[0:1] * (MS2_PER_G / 1024), vectors[1:2] * (RAD_PER_DEGREE / 32))


class Thingy(Sensor):
    model = "Thingy:52"
    service = UUID.format("0400")
    name_pattern = r"^Thingy"
    rate_hz = RATE_HZ

    async def start(self) -> None:
        current = await self.gatt.read(CONFIGURATION)
        wanted = current[:6] + RATE_HZ.to_bytes(2, "little") + current[8:]
        if wanted != current:
            await self.gatt.write(CONFIGURATION, wanted)
        await self.gatt.stream(RAW_DATA)

    def read(self, packet: bytes) -> list[Readings]:
        return [decode(packet)]
