"""What a probe's millivolts and a pump's speed amount to, and how that is measured."""
