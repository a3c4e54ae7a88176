"""A child's end of the socket pair to its supervisor. Each message is a line."""

import contextlib
import os
import threading
from collections import deque
from concurrent.futures import Future

LIFELINE_VARIABLE = "SHOAL_LIFELINE"  # holds the descriptor


class Lifeline:
    def __init__(self) -> None:
        self._descriptor = -1
        self._questions: deque[Future[str]] = deque()

    @property
    def is_held(self) -> bool:
        return self._descriptor >= 0

    def hold(self, descriptor: int) -> None:
        self._descriptor = descriptor
        os.set_inheritable(descriptor, False)
        threading.Thread(target=self._listen, daemon=True).start()

    def tell(self, message: str) -> None:
        if self.is_held:
            os.write(self._descriptor, f"{message}\n".encode())

    def ask(self, question: str) -> Future[str]:
        answer: Future[str] = Future()
        answer.set_running_or_notify_cancel()
        self._questions.append(answer)
        self.tell(question)
        return answer

    def _listen(self) -> None:
        """Exit at once with the supervisor, so that the folder is free for the next start."""
        with contextlib.suppress(OSError), open(self._descriptor, "rb", 0, closefd=False) as lines:
            for line in lines:
                self._questions.popleft().set_result(line.decode().strip())
        os._exit(1)  # What was acknowledged is synced.


LIFELINE = Lifeline()
