"""The settings that several of these steps take."""

from typing import Annotated

from sensornet.steps.declare import NonNegative, Positive

Gamma = Annotated[NonNegative, "the threshold's strength γ. A larger one sets more entries to zero"]
Rho = Annotated[NonNegative, "the strength ρ of the pull, which the step size multiplies"]
Epsilon = Annotated[Positive, "the constant ε in each entry's weight, 1 / (ε + its magnitude)"]
