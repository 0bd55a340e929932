"""Sign-error LMS: ψ = θ + μ·u·sign(e). No impulse moves it farther than any other error."""

from sensornet.compiler.vectors import add_scaled
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import residual


def sign(node: StepNode) -> None:
    error = residual(node.sample, node.estimate)
    # Optimisation: np.sign branches, and the processor cannot predict which way.
    add_scaled(node.estimate, node.step * (int(error > 0) - int(error < 0)), node.regressor)
