"""The engine's process. It reads requests and writes replies, one JSON object a line.

It ends the moment that its input closes, which the system sees to however the session dies.
"""

import json
import os
import threading
from queue import SimpleQueue
from typing import IO, Any


def _listen(requests: IO[bytes], inbox: "SimpleQueue[dict[str, Any]]") -> None:
    try:
        for line in requests:
            inbox.put(json.loads(line))
    finally:
        os._exit(0)


def main() -> None:
    # Private copies of the pipes, so that nothing a library prints or reads can reach them.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[dict[str, Any]] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def reply(**message: Any) -> None:
        data = json.dumps(message, default=lambda scalar: scalar.item()).encode() + b"\n"
        try:
            while data:
                data = data[os.write(replies, data) :]
        except OSError:
            os._exit(0)

    # Imported only now, so that a session that dies during the import is noticed.
    from nest_lab.session.service import serve

    serve(inbox, reply)


if __name__ == "__main__":
    try:
        main()
    except Exception:
        import traceback

        traceback.print_exc()
    # An ordinary exit would wait for the thread that is blocked on the input.
    os._exit(1)
