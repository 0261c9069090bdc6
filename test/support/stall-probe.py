"""A guest's program that reports, as JSON, what it can tell of its guest's stalls.

`spin SEC` and `sleep SEC` read the clock, without rest or every millisecond, and list the gaps and
the run before each. A third argument is the shortest gap that counts, in ms.
`wait SEC` blocks that long in each call that signal(7) lists as failing after a stop.
"""
import ctypes
import errno
import json
import select
import signal
import socket
import struct
import sys
import threading
import time

mode, duration_sec = sys.argv[1], float(sys.argv[2])
least_gap_sec = (float(sys.argv[3]) if sys.argv[3:] else 10) / 1000


def watch_clock(rest_sec):
    gaps_ms, runs_ms = [], []
    began = resumed = last = time.monotonic()
    cpu_before = time.process_time()
    while last - began < duration_sec:
        if rest_sec:
            time.sleep(rest_sec)
        now = time.monotonic()
        if now - last > least_gap_sec:
            gaps_ms.append(round((now - last) * 1000, 3))
            runs_ms.append(round((last - resumed) * 1000, 3))
            resumed = now
        last = now
    share = (time.process_time() - cpu_before) / (last - began)
    return {'gapsMs': gaps_ms, 'runsMs': runs_ms, 'share': share}


def wait_in_every_call():
    # Python's own wrappers would try again after EINTR, so these go straight to the C library.
    libc = ctypes.CDLL(None, use_errno=True)
    seconds, fraction = divmod(duration_sec, 1)
    timeval = struct.pack('ll', int(seconds), int(fraction * 1e6))
    timespec = struct.pack('ll', int(seconds), int(fraction * 1e9))
    millis = int(duration_sec * 1000)
    data = ctypes.create_string_buffer(64)
    piece = struct.pack('PL', ctypes.addressof(data), 1)
    message = struct.pack('PIPLPLi4xI4x', 0, 0, ctypes.cast(piece, ctypes.c_void_p).value, 1, 0, 0, 0, 0)
    kept = []

    def timed(sock):
        for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:
            sock.setsockopt(socket.SOL_SOCKET, option, timeval)
        kept.append(sock)
        return sock.fileno()

    def empty():
        return timed(socket.socket(type=socket.SOCK_DGRAM))

    def full():
        near, far = socket.socketpair()
        kept.append(far)
        try:
            while True:
                near.send(bytes(4096), socket.MSG_DONTWAIT)
        except BlockingIOError:
            return timed(near)

    def listener(backlog):
        sock = socket.socket(socket.AF_UNIX)
        sock.bind('')
        sock.listen(backlog)
        return sock

    busy = listener(0)
    first = socket.socket(socket.AF_UNIX)
    first.connect(busy.getsockname())
    address = struct.pack('H', socket.AF_UNIX) + busy.getsockname()
    poller = select.epoll()
    semaphores = libc.semget(0, 2, 0o600)
    take = [struct.pack('Hhh', number, -1, 0) for number in (0, 1)]
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1, signal.SIGUSR2])
    only = lambda number: (1 << number - 1).to_bytes(128, 'little')

    calls = {
        'accept': (timed(listener(1)), None, None),
        'recv': (empty(), data, 1, 0),
        'recvfrom': (empty(), data, 1, 0, None, None),
        'recvmsg': (empty(), ctypes.create_string_buffer(message), 0),
        'recvmmsg': (empty(), ctypes.create_string_buffer(message), 1, 0, None),
        'read': (empty(), data, 1),
        'connect': (timed(socket.socket(socket.AF_UNIX)), address, len(address)),
        'send': (full(), data, 1, 0),
        'sendto': (full(), data, 1, 0, None, 0),
        'sendmsg': (full(), ctypes.create_string_buffer(message), 0),
        'epoll_wait': (poller.fileno(), data, 1, millis),
        'epoll_pwait': (poller.fileno(), data, 1, millis, None),
        'semop': (semaphores, take[0], 1),
        'semtimedop': (semaphores, take[1], 1, timespec),
        'sigtimedwait': (only(signal.SIGUSR1), None, timespec),
        'sigwaitinfo': (only(signal.SIGUSR2), None),
    }
    outcomes = {}

    def call(name, arguments):
        failed = getattr(libc, name)(*arguments) < 0
        outcomes[name] = errno.errorcode[ctypes.get_errno()] if failed else 'ok'

    threads = {name: threading.Thread(target=call, args=(name, calls[name])) for name in calls}
    for thread in threads.values():
        thread.start()
    time.sleep(duration_sec)
    # These two have no timeout.
    libc.semop(semaphores, struct.pack('Hhh', 0, 1, 0), 1)
    if threads['sigwaitinfo'].is_alive():
        signal.pthread_kill(threads['sigwaitinfo'].ident, signal.SIGUSR2)
    for thread in threads.values():
        thread.join()
    return outcomes


print(json.dumps(wait_in_every_call() if mode == 'wait' else watch_clock(0.001 * (mode == 'sleep'))))
