"""The parts of a model under fit, each with analytic derivatives."""
