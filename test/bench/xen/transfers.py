"""Transfers of 100 KB as they were timed on Xen: from connect to the reading of the last byte.

`receive` serves them. `send NAME COUNT LEAST_PAUSE_SEC` prints the time of each after NAME.
Both guests read one monotonic clock.
"""
import random
import socket
import struct
import sys
import time

PORT = 5001
SETTLING_SEC = 0.4


def receive():
    listener = socket.create_server(('', PORT))
    buffer = bytearray(65536)
    while True:
        sender, _ = listener.accept()
        last_read = 0
        while sender.recv_into(buffer):
            last_read = time.monotonic()
        # The answer leaves with the FIN, and so wakes dom0 no more often than a bare FIN would.
        sender.send(struct.pack('d', last_read), socket.MSG_MORE)
        sender.close()


def send(name, count, least_pause_sec):
    address = socket.gethostbyname('peer'), PORT
    payload = bytes(100_000)
    times_ms = []
    time.sleep(SETTLING_SEC)
    for _ in range(count):
        if least_pause_sec:
            time.sleep(random.uniform(1, 3) * least_pause_sec)
        connection = socket.socket()
        began = time.monotonic()
        connection.connect(address)
        connection.sendall(payload)
        connection.shutdown(socket.SHUT_WR)
        [last_read] = struct.unpack('d', connection.recv(8, socket.MSG_WAITALL))
        connection.close()
        times_ms.append((last_read - began) * 1000)
    print('\n'.join(f'{name} {ms:.3f}' for ms in times_ms))


if sys.argv[1] == 'receive':
    receive()
else:
    send(sys.argv[2], int(sys.argv[3]), float(sys.argv[4]))
