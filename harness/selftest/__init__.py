"""Trying the drivers on a lab's own instruments, with no panel: contracts, measurements and their transcript."""
