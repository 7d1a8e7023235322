"""What every control law offers to the tuning that holds it."""

from collections.abc import Callable
from typing import ClassVar

import msgspec

from phlock_core import Kernel, Spline
from phlock_edge.schema import Record


class Law(Record, frozen=True, tag_field="kind"):
    """The linear part of a controller. It works between the two inverse curves."""

    kernel_type: ClassVar[Callable[..., Kernel]]  # takes the law's fields as keywords

    def kernel(
        self,
        sample_time: float,
        output_range: tuple[float, float],
        input_curve: Spline | None,
        output_curve: Spline | None,
    ) -> Kernel:
        """The C controller. Raises ValueError for settings that it cannot run."""
        return type(self).kernel_type(
            sample_time=sample_time,
            output_range=output_range,
            input_curve=input_curve,
            output_curve=output_curve,
            **msgspec.structs.asdict(self),
        )

    @property
    def direction(self) -> int:
        """+1 where it takes more output to raise the measurement, -1 where that lowers it."""
        raise NotImplementedError

    def advisories(self, kernel: Kernel) -> tuple[str, ...]:
        """What an operator should know about the state of a kernel that this law made."""
        return ()
