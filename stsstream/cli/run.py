"""`stsstream run`."""

from ..adapters.mqtt.address import BrokerAddress
from ..adapters.mqtt.topics import DEFAULT_PREFIX, Topics
from .options import BrokerOption, PlacementOption, PrefixOption


def run(placement: PlacementOption, broker: BrokerOption, prefix: PrefixOption = DEFAULT_PREFIX) -> None:
    """Turn live samples on an MQTT broker into events."""
    address, topics = BrokerAddress.parse(broker), Topics(prefix)

    from ..service.broker_service import serve_broker
    from .process import log_to_stderr, run_until_signalled
    from .progress import compile_kernels

    log_to_stderr()
    compile_kernels()
    run_until_signalled(serve_broker(placement, address, topics))
