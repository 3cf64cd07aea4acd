from collections.abc import Callable

class Monitor:
    def __init__(
        self, seconds: float, threads: int, on_tick: Callable[[float, float], bool]
    ) -> None: ...
    @property
    def stopped(self) -> bool: ...
