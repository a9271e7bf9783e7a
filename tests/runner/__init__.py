"""Runs the scenarios in a Debian guest under plain QEMU."""
