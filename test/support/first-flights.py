"""Prints how many segments new connections send before their first ACK. Usage: first-flights.py server|KIND...

The link must have a delay, so that no ACK comes between a write and the count.
"""

import socket
import struct
import sys
import threading
import time

ADDRESS = ("receiver", 7000)
UNACKED_OFFSET = 24  # of tcpi_unacked in struct tcp_info
DATA = bytes(80_000)


def serve(connection):
    with connection:
        count = sum(map(len, iter(lambda: connection.recv(65536), b"")))
        connection.sendall(b"%d" % count)


def choose_reno(connection):
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")


def play(kind):
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 200_000)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sent = 0
    if kind == "chooses-first":
        choose_reno(connection)
    if kind == "fast-open":
        sent = connection.sendto(b"first", socket.MSG_FASTOPEN, ADDRESS)
    else:
        connection.connect(ADDRESS)
    # By then dom0's window update, which follows the SYN-ACK, has come.
    time.sleep(1 if kind == "idles" else 0.15 if kind == "fast-open" else 0.03)
    if kind == "restarts":
        # The window grows, and must be small again after a pause (RFC 5681 §4.1).
        connection.sendall(4 * DATA)
        sent += 4 * len(DATA)
        time.sleep(2)
    if kind == "chooses-later":
        choose_reno(connection)
    for piece in [bytes(20)] * 200 if kind == "small-writes" else [DATA]:
        sent += connection.send(piece)
    info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 64)
    connection.shutdown(socket.SHUT_WR)
    assert int(connection.recv(64)) == sent
    sys.stdout.write(f"{kind} {struct.unpack_from('I', info, UNACKED_OFFSET)[0]}\n")


if sys.argv[1] == "server":
    listener = socket.create_server(("", ADDRESS[1]))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_FASTOPEN, 8)
    while True:
        threading.Thread(target=serve, args=(listener.accept()[0],)).start()
for kind in sys.argv[1:]:
    play(kind)
