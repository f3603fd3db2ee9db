"""An Ethernet hub that loses frames, as not every kernel has netem. It runs in a test's namespace.

Arguments: the share of frames to lose, and the interfaces. The first loses none. SIGUSR1 cuts the
last off from all but the first, or joins it again. At the end it prints how many frames it lost.
"""

import random
import select
import signal
import socket
import sys
from contextlib import suppress

_ALL_PROTOCOLS, _IP, _HEADER = 3, b"\x08\x00", 14

loss, ports, cuts, lost = float(sys.argv[1]), [], [], 0
for name in sys.argv[2:]:
    ports.append(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ALL_PROTOCOLS)))
    ports[-1].bind((name, 0))
signal.signal(signal.SIGUSR1, lambda number, _frame: cuts.append(number))
# A run in the background inherits an ignored SIGINT.
signal.signal(signal.SIGINT, signal.default_int_handler)
chance, owners = random.Random(0).random, {}
with suppress(KeyboardInterrupt):
    while True:
        for source in select.select(ports, [], [])[0]:
            frame = bytearray(source.recv(65535))
            owners[bytes(frame[6:12])], is_ip = source, frame[12:14] == _IP
            first_fragment = not int.from_bytes(frame[20:22], "big") & 0x1FFF
            if is_ip and frame[23] == socket.IPPROTO_UDP and first_fragment:
                # A veth leaves checksums to hardware that is not there. Zero means none.
                start = _HEADER + 4 * (frame[_HEADER] & 15) + 6
                frame[start : start + 2] = b"\0\0"
            receiver = owners.get(bytes(frame[:6]))
            for port in [receiver] if receiver else set(ports) - {source}:
                cut = len(cuts) % 2 and ports[-1] in (source, port)
                if is_ip and ports[0] not in (source, port) and (cut or chance() < loss):
                    lost += 1
                else:
                    port.send(frame)
print(lost)
